"""Which graph flags go together, and what the user should know about those that do."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed
from kron_spark.core.properties.kinds import check_names

if TYPE_CHECKING:
    from kron_spark.core.spec import Spec

MAX_LEVELS = 62
MAX_VERTICES = MAX_DRAWS = 2**MAX_LEVELS
MAX_PLANNED_VERTICES = 10**100
ROUNDING = 1e-12


def check(spec: "Spec") -> None:
    if spec.star_loops != "none" and not spec.stars:
        raise BadInput("--star-loops needs --stars, such as --stars 3,4,5")
    if spec.model == "exact":
        _check_exact(spec)
    else:
        exact_only = dict.fromkeys(
            ("stars", "factors"), "that is an exact product; leave out --model"
        )
        _refuse(spec, f"--model {spec.model}", exact_only)
        _check_size(spec)
    if spec.model == "bernoulli":
        _check_bernoulli(spec)
    _check_noise(spec)
    check_names("--edge-property", spec.edge_property, ("src", "dst"))
    lists = (f"edge_{prop.name}" for prop in spec.edge_property)
    taken = ("id", "neighbors", "in_neighbors", *lists)
    check_names("--vertex-property", spec.vertex_property, taken)


def spec_warnings(spec: "Spec") -> Iterator[str]:
    """Flags that are valid, but will hardly do what was meant."""
    if spec.noise and spec.noise_mode == "edge":
        yield (
            "--noise-mode edge does not smooth the degrees: noise drawn for every edge averages "
            "out, and gives the same graph as no noise. Use --noise-mode level"
        )
    order, powers = len(spec.initiator), range(1, 11)
    for size in sorted(set(spec.smooth)):
        if any(size**one == order**other for one in powers for other in powers):
            yield (
                f"--smooth {size} cannot smooth a {order}×{order} initiator: its grid lines up "
                f"with the initiator's own. Use a size such as {3 if order % 3 else 2}"
            )
    if spec.noise_mode != "level" and not spec.noise:
        yield f"--noise-mode {spec.noise_mode} does nothing without --noise, such as --noise 0.1"
    if spec.model == "exact" or spec.edges is not None or spec.edge_factor is not None:
        return
    total, ids = spec.initiator_sum, spec.vertex_count
    if spec.draws == 0:
        yield f"the initiator sums to {total:g}, so at this scale expect no edges"
    elif spec.model == "descent" and not spec.sums_to_one and not ids / 20 <= spec.draws <= ids**2:
        yield (
            f"the initiator sums to {total:g} and not to 1, so its sum^K decides the draws: "
            f"{spec.draws:,} for {ids:,} vertices. --edge-factor or --edges sets another number"
        )


def _check_size(spec: "Spec") -> None:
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


def _refuse(spec: "Spec", model: str, reasons: dict[str, str]) -> None:
    for name in sorted(reasons.keys() & spec.flags().keys()):
        raise BadInput(f"{dashed(name)} does not go with {model}: {reasons[name]}")


def _check_bernoulli(spec: "Spec") -> None:
    coins_decide = "the coins decide how many edges there are; change --initiator instead"
    reasons = {
        "edges": coins_decide,
        "edge_factor": coins_decide,
        "duplicates": "a cell has one coin, so there are no duplicates",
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


def _check_exact(spec: "Spec") -> None:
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


def _require_symmetry(spec: "Spec", reason: str) -> None:
    if spec.undirected and spec.initiator != tuple(zip(*spec.initiator, strict=True)):
        raise BadInput(
            f"{reason}, so it needs a symmetric initiator; give one, or leave out --undirected"
        )


def _check_noise(spec: "Spec") -> None:
    if not spec.noise:
        return
    if len(spec.initiator) != 2:
        raise BadInput("--noise is defined for 2×2 initiators only; for this one use --smooth")
    if spec.noise > (most := max_noise(spec)):
        raise BadInput(
            f"--noise {spec.noise:g} is too large for this initiator; "
            f"the most it allows is {int(most * 1e6) / 1e6:g}"
        )


def max_noise(spec: "Spec") -> float:
    (top_left, top_right), (bottom_left, bottom_right) = spec.initiator
    diagonal = top_left + bottom_right
    limits = [diagonal / 2, top_right, bottom_left]
    if spec.model == "bernoulli" and diagonal:  # No chance may pass 1.
        limits += [1 - top_right, 1 - bottom_left]
        limits.append((1 / max(top_left, bottom_right) - 1) * diagonal / 2)
    return min(limits) / spec.initiator_sum + ROUNDING
