"""Resolving the graph flags into a graph of vertex types and edge types, and checking them."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.graph.communities import AUTO
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.history import History
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.presets.presets import overlay
from kron_spark.core.spec import rules
from kron_spark.core.spec.flags import PARSERS, TIME_FLAGS, Flags
from kron_spark.core.spec.schema import EDGE_FLAGS, SHARED_FLAGS, EdgeSchema, VertexSchema

# The flags that a typed graph takes at its top, besides the defaults for its edge types
TOP_LEVEL_FLAGS = ("seed", "scramble", "drop_isolated", *TIME_FLAGS, "vertex", "edge")


def resolve(flags: Flags) -> Graph:
    """The graph that some flags describe. Raises `BadInput` if they do not go together."""
    if flags.is_typed:
        return _typed_graph(flags)
    rules.check_community_flags(flags, is_bipartite=False)
    rules.check_homophily(flags.vertex_property, has_communities=bool(flags.communities))
    return plain_graph(flags)


def flags_of_edge_type(top: Flags, schema: EdgeSchema, counts: tuple[int, int]) -> Flags:
    """One edge type's flags: its own keys, over the defaults at the top of a typed graph.

    `counts` has the number of vertices at each end.
    """
    own = dict(schema.flags)
    defaults = {name: getattr(top, name) for name in top.given() if name in SHARED_FLAGS}
    if schema.source != schema.target:
        defaults.pop("self_loops", None)
        if own.get("undirected") or own.get("stars") or own.get("self_loops") == "drop":
            raise BadInput("undirected, stars and self-loops need from and to to be one type")
    is_exact = bool(own.get("stars") or own.get("factors"))
    if own.get("model") == "exact" and not is_exact:
        raise BadInput("an exact edge type needs stars or factors; give one of them")
    if is_exact or own.get("model") == "bernoulli":
        defaults.pop("duplicates", None)
        defaults.pop("edge_factor", None)
    if "edges" in own:  # `--scale-factor` may have taken the number out of its range.
        parsers.parsed("edges", PARSERS["edges"], own["edges"])
    values = overlay(defaults, own) | {"edge_property": schema.properties}
    if not is_exact:
        values["vertices"] = max(counts)
    return Flags.with_implied(values)


@contextmanager
def naming_table(kind: str, name: str) -> Iterator[None]:
    """Starts any `BadInput` with a type's table, and spells its flags as that table's keys."""
    try:
        yield
    except BadInput as problem:
        if not name:
            raise
        keys = "|".join(key.replace("_", "-") for key in (*EDGE_FLAGS, "first_id"))
        message = re.sub(rf"--(?={keys})", "", str(problem))
        message = re.sub(r"--(vertex|edge)-property", "properties", message)
        message = re.sub(r"--(scale|vertices)", "count", message)
        raise BadInput(f"[{kind}.{name}] {message}") from None


def plain_graph(flags: Flags) -> Graph:
    """A graph without types, after every check but those of communities and reciprocity."""
    rules.check_edge_flags(flags, flags.vertex_count)
    schema = VertexSchema("", flags.vertex_count, flags.first_id, flags.vertex_property)
    vertex_type = _vertex_type(flags, schema)
    edge_type = _edge_type(flags, "", flags, vertex_type, vertex_type)
    vertex_type = replace(vertex_type, communities=edge_type.community_layout)
    edge_type = replace(edge_type, source=vertex_type, target=vertex_type)
    rules.check_last_id(vertex_type)
    rules.check_column_names(vertex_type, edge_type)
    return Graph({"": vertex_type}, {"": edge_type}, _history(flags), flags.drop_isolated)


def _typed_graph(flags: Flags) -> Graph:
    _check_top_level(flags)
    vertex_types = {schema.name: _vertex_type(flags, schema) for schema in flags.vertex}
    for name, edge_type in _edge_types_that_give_communities(flags, vertex_types).items():
        vertex_types[name] = replace(vertex_types[name], communities=edge_type.community_layout)
    for name, vertex_type in vertex_types.items():
        with naming_table("vertex", name):
            rules.check_homophily(vertex_type.properties, vertex_type.communities is not None)
            rules.check_last_id(vertex_type)
            rules.check_column_names(vertex_type, None)
    edge_types = {}
    for schema in flags.edge:
        with naming_table("edge", schema.name):
            edge_types[schema.name] = _typed_edge_type(flags, schema, vertex_types)
    return Graph(vertex_types, edge_types, _history(flags), flags.drop_isolated)


def _check_top_level(flags: Flags) -> None:
    """Raises `BadInput` for a flag that belongs in a type's table, or for clashing type names."""
    misplaced = flags.given() - {*TOP_LEVEL_FLAGS, *SHARED_FLAGS}
    rules.refuse(flags, "types", dict.fromkeys(misplaced, "each type's table says that for itself"))
    if not flags.vertex:
        raise BadInput("[edge] tables need vertex types; add one like [vertex.Person]")
    tables = [(schema.name, f"[vertex.{schema.name}]") for schema in flags.vertex]
    tables += [(schema.name, f"[edge.{schema.name}]") for schema in flags.edge]
    first_with_name: dict[str, str] = {}
    for name, table in tables:
        other = first_with_name.setdefault(name.lower(), table)
        if other != table:
            raise BadInput(f"{table} and {other} have one name, apart from case; rename one")


def _edge_types_that_give_communities(
    flags: Flags, vertex_types: Mapping[str, VertexType]
) -> dict[str, EdgeType]:
    """Each vertex type's first edge type with communities. Any later one must have the same."""
    # The vertices' properties can be checked only when their communities are known.
    bare_types = {name: replace(each, properties=()) for name, each in vertex_types.items()}
    firsts: dict[str, EdgeType] = {}
    for schema in flags.edge:
        if not dict(schema.flags).get("communities"):
            continue
        with naming_table("edge", schema.name):
            edge_type = _typed_edge_type(flags, schema, bare_types)
            first = firsts.setdefault(schema.source, edge_type)
            if first is not edge_type and not _have_same_communities(first, edge_type):
                raise BadInput(
                    f"has other communities than [edge.{first.name}]; the edge types of "
                    f"{schema.source} must share their sizes, and only one may have {AUTO}"
                )
    return firsts


def _have_same_communities(one: EdgeType, other: EdgeType) -> bool:
    sizes = [layer.size for layer in one.communities]
    return (
        all(sizes)  # A size of `auto` follows one edge type's draws.
        and sizes == [layer.size for layer in other.communities]
        and len(one.initiator) == len(other.initiator)
        and one.smooth == other.smooth
    )


def _typed_edge_type(
    top: Flags, schema: EdgeSchema, vertex_types: Mapping[str, VertexType]
) -> EdgeType:
    """The edge type that one `[edge.TYPE]` table describes, checked."""
    for key, name in {"from": schema.source, "to": schema.target}.items():
        if name not in vertex_types:
            raise BadInput(f"{key} = {name} is no vertex type; {suggestion(name, vertex_types)}")
    source = vertex_types[schema.source]
    target = vertex_types[schema.target]
    flags = flags_of_edge_type(top, schema, (source.count, target.count))
    rules.check_community_flags(flags, is_bipartite=schema.source != schema.target)
    rules.check_edge_flags(flags, source.count)
    edge_type = _edge_type(top, schema.name, flags, source, target)
    rules.check_column_names(source, edge_type)
    if not edge_type.model.is_random:
        size = math.prod(factor.size for factor in edge_type.factors)
        if not size == source.count == target.count:
            raise BadInput("is an exact product, so the count at both ends must be its size")
    has_even_ends = flags.levels_for(source.count) == flags.levels_for(target.count)
    if edge_type.model.flips_coins and not has_even_ends:
        raise BadInput("model bernoulli needs ends with the same number of levels")
    if edge_type.history and edge_type.model.draws_by_source:
        # Such edges keep step with their sources, whatever the other edge types do.
        return replace(edge_type, history=replace(edge_type.history, densification=None))
    return edge_type


def _vertex_type(top: Flags, schema: VertexSchema) -> VertexType:
    """A vertex type, so far without communities."""
    return VertexType(
        name=schema.name,
        count=schema.count,
        first_id=schema.first_id,
        properties=schema.properties,
        seed=_seed(top, schema.name),
        scramble=top.scramble,
        drop_isolated=top.drop_isolated,
        history=_history(top),
        communities=None,
        is_cut_by_bytes=top.is_typed,
    )


def _edge_type(
    top: Flags, name: str, flags: Flags, source: VertexType, target: VertexType
) -> EdgeType:
    """The edge type with these checked `flags`. An untyped graph's are the top-level flags."""
    sets_draws = flags.given() & {"edges", "edge_factor", "out_degree"}
    return EdgeType(
        name=name,
        source=source,
        target=target,
        properties=flags.edge_property,
        seed=_seed(top, name),
        history=_history(top),
        hashes_identity_first=top.is_typed,
        model=flags.traits,
        initiator=flags.initiator,
        levels=flags.levels,
        draws=rules.draws_of(flags, source.count),
        draws_follow_initiator=not sets_draws and not flags.sums_to_one,
        undirected=flags.undirected,
        duplicates=flags.duplicates,
        self_loops=flags.self_loops,
        noise=flags.noise,
        noise_mode=flags.noise_mode,
        smooth=flags.smooth,
        factors=() if flags.traits.is_random else flags.exact_factors,
        is_product_of_stars=bool(flags.stars),
        out_degree=flags.out_degree,
        communities=flags.communities,
        community_density=flags.community_density,
        community_skew=flags.community_skew,
        reciprocity=flags.reciprocity,
    )


def _seed(top: Flags, type_name: str) -> int:
    """The seed of a type's random streams, which depend on no other type.

    An untyped graph's two types take the graph's seed as it is.
    """
    if not top.is_typed:
        return top.seed
    import hashlib  # `--help` loads this file, and hashlib is slow to load.

    digest = hashlib.blake2b(f"{top.seed}\0type\0{type_name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def _history(top: Flags) -> History | None:
    if not top.time:
        return None
    start, stop = top.time
    return History(
        start, stop, top.densification, top.edge_deletes, top.vertex_deletes, top.updates, top.as_of
    )
