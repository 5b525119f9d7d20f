"""Each model's rules, and the checks that a graph's flags go together."""

import math
from collections.abc import Callable, Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from kron_spark.core.errors import BadInput
from kron_spark.core.graph import model
from kron_spark.core.graph.communities import AUTO
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.sizes import MAX_DRAWS, MAX_ID, MAX_LEVELS, MAX_VERTICES, initiator_sum
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.parsers import Matrix, dashed
from kron_spark.core.properties.column import CREATED, Column
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.communities import ROUNDING
from kron_spark.core.spec.flags import TIME_FLAGS, Flags
from kron_spark.core.tables import list_column
from kron_spark.core.timestamps import iso_time

MAX_PLANNED_VERTICES = 10**100
DEFAULT_EDGE_FACTOR = 16


class Rules(NamedTuple):
    """One model's check and its count of draws, given the flags and the number of sources."""

    check: Callable[[Flags, int], None]  # raises BadInput
    draws: Callable[[Flags, int], int]


def _draws_by_source(flags: Flags, sources: int) -> int:
    return (flags.out_degree or 0) * sources


def _random_draws(flags: Flags, sources: int) -> int:
    if flags.edges is not None:
        return flags.edges
    if flags.edge_factor is not None:
        return round(Fraction(flags.edge_factor) * sources)
    if flags.sums_to_one:
        return DEFAULT_EDGE_FACTOR * sources
    # A resampled level counts as log(size) / log(n) levels. Decimals round alike everywhere.
    context = Context(prec=50)
    extra = context.divide(context.ln(math.prod(flags.smooth)), context.ln(len(flags.initiator)))
    return round(context.power(Decimal(flags.initiator_sum), context.add(flags.levels, extra)))


def _exact_edges(flags: Flags, sources: int) -> int:
    """The number of edges of an exact product, with any loops that are to be dropped."""
    entries = math.prod(len(factor.cells) for factor in flags.exact_factors)
    loops = math.prod(len(factor.loops) for factor in flags.exact_factors)
    return (entries + loops) // 2 if flags.undirected else entries


def _check_random(flags: Flags, sources: int) -> None:
    """Checks the flags that every random model shares, and the graph's size."""
    exact_only = dict.fromkeys(("stars", "factors"), "that is an exact product; leave out --model")
    refuse(flags, f"--model {flags.model}", exact_only)
    if flags.scale is None and flags.vertices is None:
        raise BadInput("the graph has no size; give --scale, such as --scale 20, or --vertices")
    if flags.scale not in (None, flags.levels):
        raise BadInput(
            f"--vertices {flags.vertices} takes scale {flags.levels}, not {flags.scale}; "
            "leave out --scale"
        )
    if flags.edges is not None and flags.edge_factor is not None:
        raise BadInput("--edges and --edge-factor both set the number of draws; give one")
    if flags.out_degree is not None:
        reasons = dict.fromkeys(("edges", "edge_factor"), "both set the number of draws")
        refuse(flags, "--out-degree", reasons | {"undirected": "it has no sources"})
    if flags.side(flags.levels) > MAX_VERTICES:
        fitting = [scale for scale in range(flags.levels) if flags.side(scale) <= MAX_VERTICES]
        advice = f"the most for this initiator is {fitting[-1]}" if fitting else "shorten --smooth"
        raise BadInput(
            f"scale {flags.levels} gives more than 2^{MAX_LEVELS} vertices; {advice}. "
            "For a number of vertices use --vertices"
        )
    count_draws = _random_draws if flags.out_degree is None else _draws_by_source
    if count_draws(flags, sources) > MAX_DRAWS:
        raise BadInput(f"that is more than 2^{MAX_LEVELS} draws; ask for fewer with --edges")


def refuse(flags: Flags, rival: str, reasons: dict[str, str]) -> None:
    """Raises `BadInput` if any flag is given that has a reason not to go with the `rival`."""
    if conflicts := reasons.keys() & flags.given():
        name = min(conflicts)
        raise BadInput(f"{dashed(name)} does not go with {rival}: {reasons[name]}")


def _check_bernoulli(flags: Flags, sources: int) -> None:
    _check_random(flags, sources)
    coins_decide = "the coins decide how many edges there are; change --initiator instead"
    reasons = {
        "edges": coins_decide,
        "edge_factor": coins_decide,
        "out_degree": coins_decide,
        "duplicates": "each possible edge is decided once, so there are no duplicates",
        "smooth": "smoothing shuffles the levels for each draw, and this model has no draws",
    }
    refuse(flags, "--model bernoulli", reasons)
    if max(map(max, flags.initiator)) > 1:
        raise BadInput("--model bernoulli takes the initiator's entries as chances; 1 is the most")
    if flags.sums_to_one and flags.levels:
        raise BadInput(
            "--model bernoulli gives about sum^K edges, and this initiator sums to 1, which is "
            'one edge; give one like --initiator "0.9 0.6; 0.6 0.2"'
        )
    _require_symmetry(flags, "--model bernoulli flips one coin for each undirected pair")


def _check_exact(flags: Flags, sources: int) -> None:
    random_only = (
        "edges",
        "edge_factor",
        "out_degree",
        "duplicates",
        "noise",
        "smooth",
        "vertices",
    )
    refuse(flags, "an exact product", dict.fromkeys(random_only, "its factors decide every edge"))
    if flags.stars or flags.factors:
        one_way = "give the factors in one way only"
        if flags.stars:
            refuse(flags, "--stars", dict.fromkeys(("scale", "initiator", "factors"), one_way))
        else:
            refuse(flags, "--factors", dict.fromkeys(("scale", "initiator"), one_way))
        if flags.stars and not flags.undirected:
            raise BadInput("a product of --stars is always undirected; leave out --no-undirected")
        if sources > MAX_PLANNED_VERTICES:
            raise BadInput("this product has over 10^100 vertices; give fewer factors")
    elif flags.scale is None or not {entry for row in flags.initiator for entry in row} <= {0, 1}:
        raise BadInput(
            "--model exact needs --stars, --factors, or an --initiator of 0s and 1s with a --scale"
        )
    else:
        _require_symmetry(flags, "an undirected power keeps one triangle of its matrix")


def _require_symmetry(flags: Flags, reason: str) -> None:
    if flags.undirected and flags.initiator != tuple(zip(*flags.initiator, strict=True)):
        raise BadInput(
            f"{reason}, so it needs a symmetric initiator; give one, or leave out --undirected"
        )


RULES = {
    model.DESCENT.name: Rules(_check_random, _random_draws),
    model.BERNOULLI.name: Rules(_check_bernoulli, _random_draws),
    model.EXACT.name: Rules(_check_exact, _exact_edges),
    model.OUT_DEGREE.name: Rules(_check_random, _draws_by_source),
}


def draws_of(flags: Flags, sources: int) -> int:
    """The number of draws of an edge type with `sources` source vertices."""
    return RULES[flags.traits.name].draws(flags, sources)


def check_edge_flags(flags: Flags, sources: int) -> None:
    """Raises `BadInput` if the flags of an untyped graph or of an edge type do not go together."""
    if flags.star_loops != "none" and not flags.stars:
        raise BadInput("--star-loops needs --stars, such as --stars 3,4,5")
    RULES[flags.traits.name].check(flags, sources)
    if flags.noise:
        _check_noise(flags)


def _check_noise(flags: Flags) -> None:
    if len(flags.initiator) != 2:
        raise BadInput("--noise is defined for 2×2 initiators only; for this one use --smooth")
    most = max_noise(flags.initiator, flags.traits.flips_coins)
    if flags.noise > most:
        raise BadInput(
            f"--noise {flags.noise:g} is too large for this initiator; "
            f"the most it allows is {int(most * 1e6) / 1e6:g}"
        )


def max_noise(initiator: Matrix, flips_coins: bool) -> float:
    """The largest `--noise` that leaves every level's entries valid, for a 2×2 initiator."""
    (top_left, top_right), (bottom_left, bottom_right) = initiator
    diagonal = top_left + bottom_right
    limits = [diagonal / 2, top_right, bottom_left]
    if flips_coins and diagonal:  # No chance may pass 1.
        limits += [1 - top_right, 1 - bottom_left]
        limits.append((1 / max(top_left, bottom_right) - 1) * diagonal / 2)
    return min(limits) / initiator_sum(initiator) + ROUNDING


def check_time(flags: Flags) -> None:
    """Raises `BadInput` if a flag of time lacks a span, or lies outside the span."""
    if not flags.time:
        given = flags.given()
        if needing_span := [name for name in TIME_FLAGS if name in given]:
            raise BadInput(
                f"{dashed(needing_span[0])} needs --time, such as --time 2024-01-01,2025-01-01"
            )
        return
    start, stop = flags.time
    if flags.as_of and not start <= flags.as_of <= stop:
        raise BadInput(
            f"--as-of {iso_time(flags.as_of)} is outside --time; give a time from "
            f"{iso_time(start)} to {iso_time(stop)}"
        )


def check_community_flags(flags: Flags, is_bipartite: bool) -> None:
    """Raises `BadInput` if communities or reciprocity have no meaning for some edges."""
    given = flags.given()
    if "community_skew" in given and not flags.communities:
        raise BadInput("--community-skew needs --communities, such as --communities 64:0.5")
    if "community_density" in given and all(layer.size for layer in flags.communities):
        raise BadInput(
            f"--community-density needs a size of {AUTO}, as in --communities {AUTO}:0.5"
        )
    both = ("communities", "reciprocity")
    if not flags.traits.has_draws:
        no_draws = dict.fromkeys(both, "this model has no draws to place")
        refuse(flags, f"--model {flags.model}", no_draws)
    if flags.out_degree is not None:
        refuse(flags, "--out-degree", dict.fromkeys(both, "that decides every source's draws"))
    if is_bipartite:
        refuse(flags, "two types", dict.fromkeys(both, "from and to must be the same"))
    if flags.undirected:
        refuse(flags, "--undirected", {"reciprocity": "such edges have no reverse"})
    if names := [prop.name for prop in flags.edge_property if prop.homophily]:
        raise BadInput(f"--edge-property {names[0]} has homophily, which is for vertices")


def check_homophily(vertex_properties: Sequence[Property], has_communities: bool) -> None:
    """Raises `BadInput` if vertices without communities have a property with homophily."""
    names = [prop.name for prop in vertex_properties if prop.homophily]
    if names and not has_communities:
        raise BadInput(f"--vertex-property {names[0]} has homophily, which needs --communities")


def check_last_id(vertex_type: VertexType) -> None:
    """Raises `BadInput` if `first_id` takes a stored id past 64 bits."""
    if vertex_type.first_id and vertex_type.ids.stop - 1 > MAX_ID:
        raise BadInput(
            f"--first-id {vertex_type.first_id} takes the last id past 64 bits; give a lower one"
        )


def check_column_names(vertex_type: VertexType, edge_type: EdgeType | None) -> None:
    """Raises `BadInput` if a table of these types, adjacency included, would repeat a name."""
    if edge_type is not None:
        _check_distinct("--edge-property", edge_type.columns, taken=())
        edge_columns = edge_type.value_columns
    else:
        edge_columns = (CREATED,) if vertex_type.history else ()
    lists = [list_column(column.name) for column in edge_columns]
    _check_distinct("--vertex-property", vertex_type.columns, ("neighbors", "in_neighbors", *lists))


def _check_distinct(flag: str, columns: Iterable[Column], taken: Iterable[str]) -> None:
    """Raises `BadInput` if two columns have one name, ignoring case as Spark and SQL do."""
    seen = {name.lower() for name in taken}
    for column in columns:
        if column.name.lower() in seen:
            raise BadInput(
                f"{flag} {column.drawn_from}: another column is named {column.name}; "
                "rename this one"
            )
        seen.add(column.name.lower())
