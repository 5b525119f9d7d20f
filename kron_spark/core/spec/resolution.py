"""The spec of one type of a typed graph, which the samplers and jobs take like any other."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.presets.presets import overlay
from kron_spark.core.spec.communities import AUTO
from kron_spark.core.spec.rules import refuse
from kron_spark.core.spec.schema import EDGE_FLAGS, SHARED_FLAGS, EdgeType, VertexType, seed_of
from kron_spark.core.spec.spec import Spec
from kron_spark.core.spec.time import TIME_FLAGS

OF_THE_WHOLE = ("seed", "scramble", "drop_isolated", *TIME_FLAGS, "vertex", "edge")


@dataclass(frozen=True, init=False, repr=False)
class TypeSpec(Spec):
    """An edge type, whose vertices are its sources; or a vertex type, as a graph without edges."""

    name: str = ""
    ends: tuple[VertexType, ...] = ()
    graph_seed: int = 0
    grouping: Spec | None = None  # the edge type that gives the sources their communities

    def __init__(
        self,
        whole: Spec,
        name: str,
        ends: tuple[VertexType, ...],
        grouping: Spec | None,
        **flags: Any,
    ) -> None:
        vars(self).update(name=name, ends=ends, graph_seed=whole.seed, grouping=grouping)
        flags |= {"scramble": whole.scramble, "drop_isolated": whole.drop_isolated}
        flags |= {"first_id": ends[0].first_id, "vertex_property": ends[0].properties}
        flags |= {name: getattr(whole, name) for name in TIME_FLAGS}
        if flags.get("out_degree") is not None:  # Such edges keep step with their sources.
            del flags["densification"]
        super().__init__(seed=seed_of(whole.seed, name), **flags)

    @property
    def type_name(self) -> str:
        return self.name

    @property
    def source(self) -> VertexType:
        return self.ends[0]

    @property
    def target(self) -> VertexType:
        return self.ends[1]

    @property
    def vertex_count(self) -> int:
        return self.source.count

    @property
    def grouped_by(self) -> Spec | None:
        return self.grouping

    def seed_of(self, vertices: VertexType) -> int:
        return seed_of(self.graph_seed, vertices.name)

    def from_zero(self) -> "TypeSpec":
        return self.changed(first_id=0, ends=tuple(replace(end, first_id=0) for end in self.ends))


def type_specs(whole: Spec) -> tuple[dict[str, Spec], dict[str, Spec]]:
    """The spec of each vertex type and of each edge type, by name."""
    known = {each.name: each for each in whole.vertex}
    shared = {name: value for name, value in whole.flags().items() if name in SHARED_FLAGS}
    groupings = _groupings(whole, shared)
    vertex_specs: dict[str, Spec] = {}
    for name, vertices in known.items():
        with naming_table("vertex", name):
            vertex_specs[name] = TypeSpec(
                whole,
                name,
                (vertices, vertices),
                groupings.get(name),
                vertices=vertices.count,
                edges=0,
            )
    edge_specs: dict[str, Spec] = {}
    for edges in whole.edge:
        with naming_table("edge", edges.name):
            grouping = groupings.get(edges.source)
            edge_specs[edges.name] = _edge_spec(whole, edges, known, shared, grouping)
    return vertex_specs, edge_specs


def check_types(whole: Spec) -> None:
    """Raises `BadInput` unless the types and the flags at the top make a graph."""
    misplaced = whole.flags().keys() - {*OF_THE_WHOLE, *SHARED_FLAGS}
    refuse(whole, "types", dict.fromkeys(misplaced, "each type's table says that for itself"))
    if not whole.vertex:
        raise BadInput("[edge] tables need vertex types; add one like [vertex.Person]")
    seen: dict[str, str] = {}
    tables = [("vertex", v.name) for v in whole.vertex] + [("edge", e.name) for e in whole.edge]
    for kind, name in tables:
        if (other := seen.setdefault(name.lower(), table := f"[{kind}.{name}]")) != table:
            raise BadInput(f"{table} and {other} have one name, apart from case; rename one")
    _ = whole.vertex_types, whole.edge_types


def scaled(whole: Spec, factor: float) -> dict[str, Any]:
    """The flags that `--scale-factor` changes, multiplied by it."""

    def times(count: int, least: int) -> int:
        return max(least, round(Fraction(factor) * count))

    if not whole.is_typed:
        if not whole.traits.has_draws:
            raise BadInput(f"--scale-factor does not go with --model {whole.model}; change --scale")
        edges = {} if whole.edge_factor or whole.out_degree else {"edges": times(whole.draws, 0)}
        return {"scale": None, "vertices": times(whole.vertex_count, 1)} | edges
    vertex = (v if v.fixed else replace(v, count=times(v.count, 1)) for v in whole.vertex)
    edge = (
        replace(e, flags=tuple((k, times(v, 0) if k == "edges" else v) for k, v in e.flags))
        for e in whole.edge
    )
    return {"vertex": tuple(vertex), "edge": tuple(edge)}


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
        raise BadInput(
            f"[{kind}.{name}] {re.sub('--(scale|vertices)', 'count', message)}"
        ) from None


def _groupings(whole: Spec, shared: Mapping[str, Any]) -> dict[str, Spec]:
    """Each vertex type's first edge type with communities. Any other must have the same."""
    bare = {each.name: replace(each, properties=()) for each in whole.vertex}
    groupings: dict[str, Spec] = {}
    for edges in whole.edge:
        if not dict(edges.flags).get("communities"):
            continue
        with naming_table("edge", edges.name):
            own = _edge_spec(whole, edges, bare, shared, None).pairs
            first = groupings.setdefault(edges.source, own)
            if _blocks(first) != _blocks(own):
                raise BadInput(
                    f"has other communities than [edge.{first.type_name}]; the edge types of "
                    f"{edges.source} must share their sizes, and only one may have {AUTO}"
                )
    return groupings


def _blocks(spec: Spec) -> object:
    """All that decides which vertices share a community."""
    sizes = [layer.size for layer in spec.communities]
    return (sizes, len(spec.initiator), spec.smooth) if all(sizes) else spec.type_name


def _edge_spec(
    whole: Spec,
    edges: EdgeType,
    known: Mapping[str, VertexType],
    defaults: Mapping[str, Any],
    grouping: Spec | None,
) -> TypeSpec:
    for key, name in {"from": edges.source, "to": edges.target}.items():
        if name not in known:
            raise BadInput(f"{key} = {name} is no vertex type; {suggestion(name, known)}")
    ends, own = (known[edges.source], known[edges.target]), dict(edges.flags)
    shared = dict(defaults)
    if edges.source != edges.target:
        shared.pop("self_loops", None)
        if own.get("undirected") or own.get("stars") or own.get("self_loops") == "drop":
            raise BadInput("undirected, stars and self-loops need from and to to be one type")
    is_exact = own.get("stars") or own.get("factors") or own.get("model") == "exact"
    if is_exact or own.get("model") == "bernoulli":
        shared.pop("duplicates", None), shared.pop("edge_factor", None)
    size = {} if is_exact else {"vertices": max(end.count for end in ends)}
    spec = TypeSpec(
        whole,
        edges.name,
        ends,
        grouping,
        edge_property=edges.properties,
        **size,
        **overlay(shared, own),
    )
    if is_exact and {math.prod(f.size for f in spec.exact_factors)} != {end.count for end in ends}:
        raise BadInput("is an exact product, so the count at both ends must be its size")
    if spec.traits.flips_coins and spec.levels_for(ends[0].count) != spec.levels_for(ends[1].count):
        raise BadInput("model bernoulli needs ends with the same number of levels")
    return spec
