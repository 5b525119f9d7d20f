"""The spec: the graph flags, their checks, and each model's rules. A graph is a function of it.

Each field carries its own parser and help, from which the command line and the config reader
are built. Nothing here imports NumPy, so that bad input and `--help` are answered at once.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.factors import MAX_POINTS, Factor, parse_factor, star
from kron_spark.core.parsers import Matrix, dashed
from kron_spark.core.presets import PRESETS, overlay
from kron_spark.core.properties.kinds import KINDS, Property, check_names, parse_properties
from kron_spark.core.tables import list_column

T = TypeVar("T")

MAX_LEVELS = 62
MAX_VERTICES = MAX_DRAWS = 2**MAX_LEVELS
MAX_PLANNED_VERTICES = 10**100
ROUNDING = 1e-12
GRAPH500: Matrix = ((0.57, 0.19), (0.19, 0.05))
DEFAULT_EDGE_FACTOR = 16
MAX_RESAMPLING = 1024
# Published initiators are rounded to two or three digits, and still meant to sum to 1.
SUM_TOLERANCE = 0.005


def _flag(default: T, parse: Callable[[Any], Any], metavar: str, meaning: str) -> T:
    return field(default=default, metadata={"parse": parse, "metavar": metavar, "help": meaning})


def _switch(meaning: str) -> bool:
    return _flag(False, parsers.switch, "", meaning)


def _choice(words: str, meaning: str) -> str:
    """A flag that takes one of the words; the first is its default."""
    choices = words.split("|")
    return _flag(choices[0], parsers.one_of(*choices), words, f"{meaning} (default: {choices[0]})")


def _properties(meaning: str) -> tuple[Property, ...]:
    return _flag((), parse_properties, "NAME:KIND", meaning)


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
    _refuse(spec, f"--model {spec.model}", exact_only)
    if spec.scale is None and spec.vertices is None:
        raise BadInput("the graph has no size; give --scale, such as --scale 20, or --vertices")
    if spec.scale not in (None, spec.levels):
        raise BadInput(
            f"--vertices {spec.vertices} takes scale {spec.levels}, not {spec.scale}; "
            "leave out --scale"
        )
    if spec.edges is not None and spec.edge_factor is not None:
        raise BadInput("--edges and --edge-factor both set the number of draws; give one")
    if spec.side(spec.levels) > MAX_VERTICES:
        fitting = [scale for scale in range(spec.levels) if spec.side(scale) <= MAX_VERTICES]
        raise BadInput(
            f"scale {spec.levels} gives more than 2^{MAX_LEVELS} vertices; "
            + (f"the most for this initiator is {fitting[-1]}" if fitting else "shorten --smooth")
            + ". For a number of vertices use --vertices"
        )
    if spec.draws > MAX_DRAWS:
        raise BadInput(f"that is more than 2^{MAX_LEVELS} draws; ask for fewer with --edges")


def _refuse(spec: Spec, model: str, reasons: dict[str, str]) -> None:
    for name in sorted(reasons.keys() & spec.flags().keys()):
        raise BadInput(f"{dashed(name)} does not go with {model}: {reasons[name]}")


def _check_bernoulli(spec: Spec) -> None:
    _check_random(spec)
    coins_decide = "the coins decide how many edges there are; change --initiator instead"
    reasons = {
        "edges": coins_decide,
        "edge_factor": coins_decide,
        "duplicates": "each possible edge is decided once, so there are no duplicates",
        "smooth": "smoothing shuffles the levels for each draw, and this model has no draws",
    }
    _refuse(spec, "--model bernoulli", reasons)
    if max(map(max, spec.initiator)) > 1:
        raise BadInput("--model bernoulli takes the initiator's entries as chances; 1 is the most")
    if spec.sums_to_one and spec.levels:
        raise BadInput(
            "--model bernoulli gives about sum^K edges, and this initiator sums to 1, which is "
            'one edge; give one like --initiator "0.9 0.6; 0.6 0.2"'
        )
    _require_symmetry(spec, "--model bernoulli flips one coin for each undirected pair")


def _check_exact(spec: Spec) -> None:
    random_only = ("edges", "edge_factor", "duplicates", "noise", "smooth", "vertices")
    _refuse(spec, "an exact product", dict.fromkeys(random_only, "its factors decide every edge"))
    if spec.stars or spec.factors:
        others = ("scale", "initiator", *(["factors"] if spec.stars else []))
        given = "--stars" if spec.stars else "--factors"
        _refuse(spec, given, dict.fromkeys(others, "give the factors in one way only"))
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


@dataclass(frozen=True, init=False, repr=False)
class Spec:
    """The graph flags, parsed and checked. The fields are the manifest's keys, in this order."""

    initiator: Matrix = _flag(
        GRAPH500,
        parsers.initiator,
        '"A B; C D"',
        "any n×n matrix; row = source, column = destination (default: 0.57 0.19; 0.19 0.05)",
    )
    scale: int | None = _flag(
        None,
        parsers.whole(0, MAX_LEVELS, ". It counts levels; for a number of vertices use --vertices"),
        "K",
        "number of levels, for n^K vertices",
    )
    edge_factor: float | None = _flag(
        None,
        parsers.non_negative,
        "F",
        "draws per vertex (default: 16 if the initiator sums to 1, else its sum^K draws in all)",
    )
    edges: int | None = _flag(None, parsers.whole(0, MAX_DRAWS), "M", "draws in all")
    seed: int = _flag(0, parsers.whole(0, 2**64 - 1), "S", "0 to 2^64-1 (default: 0)")
    undirected: bool = _switch("store each edge once, with src <= dst")
    duplicates: str = _choice(
        "drop|keep|redraw", "drop repeats, keep them, or draw on to exactly M edges"
    )
    self_loops: str = _choice("keep|drop", "what becomes of an edge from a vertex to itself")
    scramble: bool = _switch("relabel the vertices by a seeded permutation")
    drop_isolated: bool = _switch("leave vertices with no edge out of vertices and adjacency")
    vertices: int | None = _flag(
        None, parsers.whole(1, MAX_VERTICES), "N", "any vertex count: the model on ids below N"
    )
    noise: float = _flag(0.0, parsers.non_negative, "B", "noisy Kronecker; 0.1 suits most graphs")
    noise_mode: str = _choice("level|ramp|edge", "how each level's noise is chosen")
    smooth: tuple[int, ...] = _flag(
        (),
        lambda given: tuple(sorted(parsers.each(parsers.whole(2, MAX_RESAMPLING))(given))),
        "3,3,5",
        "smooth Kronecker: add one resampled level of each size",
    )
    model: str = _choice(
        "|".join(MODELS), "; ".join(f"{name} {model.summary}" for name, model in MODELS.items())
    )
    stars: tuple[int, ...] = _flag(
        (), parsers.each(parsers.whole(1, MAX_POINTS)), "3,4,5", "exact product of stars"
    )
    star_loops: str = _choice("none|center|leaf", "where each star has a loop")
    factors: tuple[Factor, ...] = _flag(
        (), parsers.each(parse_factor), "A.mtx,B.txt", "exact product of your own small graphs"
    )
    vertex_property: tuple[Property, ...] = _properties(
        f"repeatable; KIND is one of {', '.join(kind.usage for kind in KINDS.values())}"
    )
    edge_property: tuple[Property, ...] = _properties("repeatable; the same kinds")

    def __init__(self, *, preset: str | None = None, **flags: Any) -> None:
        known = {flag.name: flag for flag in fields(self)}
        for name in sorted(flags.keys() - known.keys()):
            raise BadInput(f"{name} is not a graph flag; {suggestion(name, known)}")
        if preset is not None:
            flags = overlay(
                PRESETS[parsers.parsed("preset", parsers.one_of(*PRESETS), preset)], flags
            )
        for name, flag in known.items():
            given = flags.get(name)
            parse = flag.metadata["parse"]
            value = flag.default if given is None else parsers.parsed(name, parse, given)
            object.__setattr__(self, name, value)
        implied: dict[str, Any] = {"model": "exact"} if self.stars or self.factors else {}
        if self.stars:
            implied["undirected"] = True
            object.__setattr__(self, "self_loops", "drop")
        for name, value in implied.items():
            if flags.get(name) is None:
                object.__setattr__(self, name, value)
        _check(self)

    def __getstate__(self) -> dict[str, Any]:
        return {flag.name: getattr(self, flag.name) for flag in fields(self)}

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.flags().items())
        return f"{type(self).__name__}({', '.join(given)})"

    def side(self, levels: int) -> int:
        """The side of the adjacency matrix with this many levels of the initiator."""
        return int(len(self.initiator) ** levels * math.prod(self.smooth))

    @property
    def levels(self) -> int:
        if self.vertices is None:
            return self.scale or 0
        return next(k for k in range(MAX_LEVELS + 1) if self.side(k) >= self.vertices)

    @property
    def vertex_count(self) -> int:
        if self.stars or self.factors:
            return math.prod(factor.size for factor in self.exact_factors)
        return self.vertices or self.side(self.levels)

    @property
    def src_count(self) -> int:
        """The number of rows of the adjacency matrix."""
        return self.vertex_count

    @property
    def dst_count(self) -> int:
        """The number of columns of the adjacency matrix."""
        return self.vertex_count

    @property
    def fits_int64(self) -> bool:
        """Whether the graph can be generated. An exact product may be too large for that."""
        return bool(max(self.vertex_count, self.draws) <= MAX_VERTICES)

    @property
    def traits(self) -> Model:
        return MODELS[self.model]

    @cached_property
    def exact_factors(self) -> tuple[Factor, ...]:
        if self.stars:
            return tuple(star(points, self.star_loops) for points in self.stars)
        factors = self.factors or (parse_factor(self.initiator),) * self.levels
        return tuple(factor.symmetrised() for factor in factors) if self.undirected else factors

    @property
    def initiator_sum(self) -> float:
        return math.fsum(entry for row in self.initiator for entry in row)

    @property
    def sums_to_one(self) -> bool:
        return abs(self.initiator_sum - 1) <= SUM_TOLERANCE

    @property
    def draws(self) -> int:
        """The number of draws.

        For coin flips it is the directed matrix's expected edges, and for an exact product its
        edges.
        """
        return self.traits.draws(self)

    def flags(self) -> dict[str, Any]:
        """The flags that differ from their defaults, as JSON holds them."""
        given = (flag.name for flag in fields(self) if getattr(self, flag.name) != flag.default)
        return {name: _plain(getattr(self, name)) for name in given}

    def resolved(self) -> dict[str, Any]:
        """Every flag, with the sizes worked out: equal for two spellings of one request."""
        flags = {flag.name: _plain(getattr(self, flag.name)) for flag in fields(self)}
        whole = self.vertex_count == self.side(self.levels)
        return flags | {
            "scale": None if self.stars or self.factors else self.levels,
            "vertices": None if whole else self.vertices,
            "edge_factor": None,
            "edges": self.draws if self.traits.has_draws else None,
        }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(member) for member in value]
    if isinstance(value, Factor):
        return value.to_json()
    return str(value) if isinstance(value, Property) else value


def _check(spec: Spec) -> None:
    """Raises `BadInput` if the flags do not go together."""
    if spec.star_loops != "none" and not spec.stars:
        raise BadInput("--star-loops needs --stars, such as --stars 3,4,5")
    spec.traits.check(spec)
    _check_noise(spec)
    check_names("--edge-property", spec.edge_property, ("src", "dst"))
    lists = (list_column(prop.name) for prop in spec.edge_property)
    taken = ("id", "neighbors", "in_neighbors", *lists)
    check_names("--vertex-property", spec.vertex_property, taken)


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
