"""Each model's rules, and the checks that a graph's flags go together."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed
from kron_spark.core.properties.property import check_names
from kron_spark.core.tables import list_column

if TYPE_CHECKING:
    from kron_spark.core.spec.spec import Spec

MAX_LEVELS = 62
MAX_VERTICES = MAX_DRAWS = 2**MAX_LEVELS
MAX_PLANNED_VERTICES = 10**100
MAX_ID = 2**63 - 2
ROUNDING = 1e-12
DEFAULT_EDGE_FACTOR = 16


@dataclass(frozen=True)
class Model:
    """The rules of one `--model`, and the facts about it that other code may test.

    Its sampler is in `core.models.SAMPLERS`, and its predictor in `theory.plan.PREDICTORS`.
    """

    summary: str
    check: Callable[[Spec], None]  # raises BadInput
    draws: Callable[[Spec], int]
    is_random: bool = True
    has_draws: bool = False  # It places a set number of independent draws, which may repeat.
    flips_coins: bool = False  # A cell's weight is its own chance of being an edge.


def _random_draws(spec: Spec) -> int:
    if spec.out_degree is not None:
        return spec.out_degree * spec.src_count
    if spec.edges is not None:
        return spec.edges
    if spec.edge_factor is not None:
        return round(Fraction(spec.edge_factor) * spec.src_count)
    if spec.sums_to_one:
        return DEFAULT_EDGE_FACTOR * spec.src_count
    # A resampled level counts as log(size) / log(n) levels. Decimals round alike everywhere.
    context = Context(prec=50)
    extra = context.divide(context.ln(math.prod(spec.smooth)), context.ln(len(spec.initiator)))
    return round(context.power(Decimal(spec.initiator_sum), context.add(spec.levels, extra)))


def _exact_edges(spec: Spec) -> int:
    entries = math.prod(len(factor.cells) for factor in spec.exact_factors)
    loops = math.prod(len(factor.loops) for factor in spec.exact_factors)
    return (entries + loops) // 2 if spec.undirected else entries


def _check_random(spec: Spec) -> None:
    """Checks the flags that every random model shares, and the graph's size."""
    exact_only = dict.fromkeys(("stars", "factors"), "that is an exact product; leave out --model")
    refuse(spec, f"--model {spec.model}", exact_only)
    if spec.scale is None and spec.vertices is None:
        raise BadInput("the graph has no size; give --scale, such as --scale 20, or --vertices")
    if spec.scale not in (None, spec.levels):
        raise BadInput(
            f"--vertices {spec.vertices} takes scale {spec.levels}, not {spec.scale}; "
            "leave out --scale"
        )
    if spec.edges is not None and spec.edge_factor is not None:
        raise BadInput("--edges and --edge-factor both set the number of draws; give one")
    if spec.out_degree is not None:
        reasons = dict.fromkeys(("edges", "edge_factor"), "both set the number of draws")
        refuse(spec, "--out-degree", reasons | {"undirected": "it has no sources"})
    if spec.side(spec.levels) > MAX_VERTICES:
        fitting = [scale for scale in range(spec.levels) if spec.side(scale) <= MAX_VERTICES]
        raise BadInput(
            f"scale {spec.levels} gives more than 2^{MAX_LEVELS} vertices; "
            + (f"the most for this initiator is {fitting[-1]}" if fitting else "shorten --smooth")
            + ". For a number of vertices use --vertices"
        )
    if spec.draws > MAX_DRAWS:
        raise BadInput(f"that is more than 2^{MAX_LEVELS} draws; ask for fewer with --edges")


def refuse(spec: Spec, model: str, reasons: dict[str, str]) -> None:
    for name in sorted(reasons.keys() & spec.flags().keys()):
        raise BadInput(f"{dashed(name)} does not go with {model}: {reasons[name]}")


def _check_bernoulli(spec: Spec) -> None:
    _check_random(spec)
    coins_decide = "the coins decide how many edges there are; change --initiator instead"
    reasons = {
        "edges": coins_decide,
        "edge_factor": coins_decide,
        "out_degree": coins_decide,
        "duplicates": "each possible edge is decided once, so there are no duplicates",
        "smooth": "smoothing shuffles the levels for each draw, and this model has no draws",
    }
    refuse(spec, "--model bernoulli", reasons)
    if max(map(max, spec.initiator)) > 1:
        raise BadInput("--model bernoulli takes the initiator's entries as chances; 1 is the most")
    if spec.sums_to_one and spec.levels:
        raise BadInput(
            "--model bernoulli gives about sum^K edges, and this initiator sums to 1, which is "
            'one edge; give one like --initiator "0.9 0.6; 0.6 0.2"'
        )
    _require_symmetry(spec, "--model bernoulli flips one coin for each undirected pair")


def _check_exact(spec: Spec) -> None:
    random_only = (
        "edges",
        "edge_factor",
        "out_degree",
        "duplicates",
        "noise",
        "smooth",
        "vertices",
    )
    refuse(spec, "an exact product", dict.fromkeys(random_only, "its factors decide every edge"))
    if spec.stars or spec.factors:
        others = ("scale", "initiator", *(["factors"] if spec.stars else []))
        given = "--stars" if spec.stars else "--factors"
        refuse(spec, given, dict.fromkeys(others, "give the factors in one way only"))
        if spec.stars and not spec.undirected:
            raise BadInput("a product of --stars is always undirected; leave out --no-undirected")
        if spec.vertex_count > MAX_PLANNED_VERTICES:
            raise BadInput("this product has over 10^100 vertices; give fewer factors")
    elif spec.scale is None or not {entry for row in spec.initiator for entry in row} <= {0, 1}:
        raise BadInput(
            "--model exact needs --stars, --factors, or an --initiator of 0s and 1s with a --scale"
        )
    else:
        _require_symmetry(spec, "an undirected power keeps one triangle of its matrix")


def _require_symmetry(spec: Spec, reason: str) -> None:
    if spec.undirected and spec.initiator != tuple(zip(*spec.initiator, strict=True)):
        raise BadInput(
            f"{reason}, so it needs a symmetric initiator; give one, or leave out --undirected"
        )


MODELS = {
    "descent": Model("places M draws", _check_random, _random_draws, has_draws=True),
    "bernoulli": Model("flips a coin per cell", _check_bernoulli, _random_draws, flips_coins=True),
    "exact": Model("multiplies 0/1 matrices", _check_exact, _exact_edges, is_random=False),
}


def check(spec: Spec) -> None:
    """Raises `BadInput` if the flags do not go together."""
    if spec.star_loops != "none" and not spec.stars:
        raise BadInput("--star-loops needs --stars, such as --stars 3,4,5")
    spec.traits.check(spec)
    _check_noise(spec)
    if spec.first_id and spec.first_id + spec.vertex_count - 1 > MAX_ID:
        raise BadInput(
            f"--first-id {spec.first_id} takes the last id past 64 bits; give a lower one"
        )
    check_names("--edge-property", spec.edge_columns, ("src", "dst"))
    lists = (list_column(prop.name) for prop in spec.edge_columns)
    taken = ("id", "neighbors", "in_neighbors", *lists)
    check_names("--vertex-property", spec.vertex_columns, taken)


def _check_noise(spec: Spec) -> None:
    if not spec.noise:
        return
    if len(spec.initiator) != 2:
        raise BadInput("--noise is defined for 2×2 initiators only; for this one use --smooth")
    if spec.noise > (most := max_noise(spec)):
        raise BadInput(
            f"--noise {spec.noise:g} is too large for this initiator; "
            f"the most it allows is {int(most * 1e6) / 1e6:g}"
        )


def max_noise(spec: Spec) -> float:
    """The largest `--noise` that leaves every level's entries valid."""
    (top_left, top_right), (bottom_left, bottom_right) = spec.initiator
    diagonal = top_left + bottom_right
    limits = [diagonal / 2, top_right, bottom_left]
    if spec.traits.flips_coins and diagonal:  # No chance may pass 1.
        limits += [1 - top_right, 1 - bottom_left]
        limits.append((1 / max(top_left, bottom_right) - 1) * diagonal / 2)
    return min(limits) / spec.initiator_sum + ROUNDING
