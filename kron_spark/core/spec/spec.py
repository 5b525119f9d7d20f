"""The spec: the graph flags, parsed and checked. A graph is a function of it.

Nothing here imports NumPy, so that bad input and `--help` are answered at once.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeVar

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.factors import Factor, parse_factor, star
from kron_spark.core.presets.presets import PRESETS, SCHEMAS, overlay
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.communities import COMMUNITY, check_communities
from kron_spark.core.spec.flags import LATER_FLAGS, Flags
from kron_spark.core.spec.rules import MAX_LEVELS, MAX_VERTICES, MODELS, Model, check
from kron_spark.core.spec.schema import (
    EDGE_FLAGS,
    EdgeType,
    VertexType,
    parse_edge_types,
    parse_vertex_types,
)
from kron_spark.core.spec.spelling import as_json, edges_as_json
from kron_spark.core.spec.time import CREATED, TIME_FLAGS, check_time
from kron_spark.core.tables import TABLES, Role, table_name

Self = TypeVar("Self", bound="Spec")

# Published initiators are rounded to two or three digits, and still meant to sum to 1.
SUM_TOLERANCE = 0.005


@dataclass(frozen=True, init=False, repr=False)
class Spec(Flags):
    """The graph flags, parsed and checked, and what follows from them."""

    def __init__(self, *, preset: str | None = None, **flags: Any) -> None:
        known = {flag.name: flag for flag in fields(Spec)}
        for name in sorted(flags.keys() - known.keys()):
            raise BadInput(f"{name} is not a graph flag; {suggestion(name, known)}")
        if preset is not None:
            flags = overlay(
                PRESETS[parsers.parsed("preset", parsers.one_of(*PRESETS, *SCHEMAS), preset)], flags
            )
        parses = {name: flag.metadata["parse"] for name, flag in known.items() if flag.metadata}
        for name, parse in parses.items():
            given = flags.get(name)
            vars(self)[name] = (
                known[name].default if given is None else parsers.parsed(name, parse, given)
            )
        vars(self)["vertex"] = parse_vertex_types(flags.get("vertex") or ())
        vars(self)["edge"] = parse_edge_types(flags.get("edge") or (), parses)
        implied: dict[str, Any] = {"model": "exact"} if self.stars or self.factors else {}
        if self.stars:
            implied["undirected"] = True
            object.__setattr__(self, "self_loops", "drop")
        for name, value in implied.items():
            if flags.get(name) is None:
                object.__setattr__(self, name, value)
        self._settle()

    def _settle(self) -> None:
        """Works the scale factor into the counts, and checks the flags."""
        from kron_spark.core.spec import types

        check_time(self)
        if self.as_of in self.time[1:]:
            vars(self)["as_of"] = None
        factor, vars(self)["scale_factor"] = self.scale_factor, 1.0
        if factor != 1:
            if not self.is_typed:
                check(self.changed())  # on a copy, so that nothing unscaled is cached
            vars(self).update(types.scaled(self, factor))
            if max((each.count for each in self.vertex), default=self.vertices or 0) > MAX_VERTICES:
                raise BadInput(f"--scale-factor {factor:g} gives more than 2^{MAX_LEVELS} vertices")
        for each in [types.check_types] if self.is_typed else [check_communities, check]:
            each(self)

    def changed(self: Self, **values: Any) -> Self:
        """A copy with other values, which are neither parsed nor checked."""
        other = copy.copy(self)
        vars(other).update(values)
        return other

    def from_zero(self) -> Spec:
        """The same graph with ids that start from 0."""
        return self.changed(first_id=0)

    def carrying(self, columns: tuple[Property, ...]) -> Spec:
        """A graph of about this shape whose only columns are these, on its edges. For sizing."""
        without = {name: getattr(Flags, name) for name in (*TIME_FLAGS, "communities")}
        return self.changed(vertex_property=(), edge_property=columns, grouping=None, **without)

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
        return self.levels_for(self.vertices)

    def levels_for(self, count: int) -> int:
        return next(levels for levels in range(MAX_LEVELS + 1) if self.side(levels) >= count)

    @property
    def is_typed(self) -> bool:
        return bool(self.vertex or self.edge)

    @property
    def type_name(self) -> str:
        """Empty unless this is the spec of one type."""
        return ""

    @cached_property
    def _types(self) -> tuple[dict[str, Spec], dict[str, Spec]]:
        from kron_spark.core.spec import types

        return types.type_specs(self)

    @property
    def vertex_types(self) -> dict[str, Spec]:
        """Each vertex type's spec. A plain graph is its own only type, without a name."""
        return self._types[0] if self.is_typed else {self.type_name: self}

    @property
    def edge_types(self) -> dict[str, Spec]:
        return self._types[1] if self.is_typed else {self.type_name: self}

    @cached_property
    def tables(self) -> Mapping[str, Spec]:
        """The name of every table, in order, with the spec of its type."""
        of_role = zip(TABLES, (self.vertex_types, self.edge_types, self.edge_types), strict=True)
        return {table_name(r, name): spec for r, types in of_role for name, spec in types.items()}

    def of_type(self, name: str | None, role: Role = Role.EDGES) -> Spec:
        """The spec of a type. The name may be left out if there is only one."""
        types, kind = (
            (self.vertex_types, "vertex") if role is Role.VERTICES else (self.edge_types, "edge")
        )
        if name is None and len(types) == 1:
            return next(iter(types.values()))
        if name is None:
            raise BadInput(
                f"this graph has {len(types)} {kind} types; give --type: {suggestion('', types)}"
            )
        if name not in types:
            advice = suggestion(str(name), types) if self.is_typed else "this graph has no types"
            raise BadInput(f"--type {name} is no {kind} type; {advice}")
        return types[name]

    def ends_at(self, vertex_type: str) -> list[tuple[Spec, int]]:
        """The edge types that touch a vertex type: with 0 at sources, and 1 at targets."""
        return list(self._ends.get(vertex_type, ()))

    @cached_property
    def _ends(self) -> dict[str, list[tuple[Spec, int]]]:
        ends: dict[str, list[tuple[Spec, int]]] = {}
        for edges in self.edge_types.values():
            for side, end in enumerate((edges.source, edges.target)):
                ends.setdefault(end.name, []).append((edges, side))
        return ends

    @property
    def source(self) -> VertexType:
        """The vertices at which the edges start, which are those of the adjacency records."""
        return VertexType("", self.vertex_count, self.first_id, self.vertex_property)

    @property
    def target(self) -> VertexType:
        return self.source

    @property
    def is_bipartite(self) -> bool:
        """Whether the ends are of two types, so that no edge is a loop."""
        return self.source.name != self.target.name

    @property
    def has_in_neighbors(self) -> bool:
        """Whether a record's vertex has in-neighbours that its `neighbors` do not list."""
        return not (self.undirected or self.is_bipartite)

    def seed_of(self, vertices: VertexType) -> int:
        """The seed that scrambles some vertices and gives their properties."""
        return self.seed

    @property
    def grouped_by(self) -> Spec | None:
        """The spec whose communities the vertices are in, if there are any."""
        return self.pairs if self.communities else None

    @property
    def mutual_share(self) -> float:
        """The share of the pairs that `reciprocity` joins in both directions."""
        return self.reciprocity / (2 - self.reciprocity) if self.reciprocity else 0.0

    @cached_property
    def pairs(self) -> Spec:
        """The undirected graph whose edges `reciprocity` gives directions; or else this one."""
        if self.reciprocity is None:
            return self
        draws = round(self.draws / (1 + self.mutual_share))
        return self.changed(undirected=True, reciprocity=None, edges=draws, edge_factor=None)

    @cached_property
    def vertex_columns(self) -> tuple[Property, ...]:
        """The columns after `id`: those that flags add, and then the properties."""
        community = [Property(COMMUNITY, "long", (0, self.vertex_count))] if self.grouped_by else []
        return (*self._created(), *community, *self.vertex_property)

    @cached_property
    def edge_columns(self) -> tuple[Property, ...]:
        return (*self._created(), *self.edge_property)

    def _created(self) -> list[Property]:
        return [Property(CREATED, "timestamp", self.time)] if self.time else []

    @property
    def is_partial(self) -> bool:
        """Whether some rows are not there at `as_of`, being unborn or deleted."""
        return bool(self.as_of or self.edge_deletes or self.vertex_deletes)

    @property
    def has_gaps(self) -> bool:
        """Whether some ids may have no row in the vertices table."""
        return bool(self.drop_isolated or self.as_of or self.vertex_deletes)

    @property
    def format_version(self) -> int:
        properties = (*self.vertex_property, *self.edge_property)
        is_later = any(getattr(self, name) != getattr(Flags, name) for name in LATER_FLAGS)
        return max((prop.format_version for prop in properties), default=1) if not is_later else 2

    @property
    def vertex_count(self) -> int:
        if self.is_typed:
            return sum(each.count for each in self.vertex)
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
        return self.target.count

    @property
    def fits_int64(self) -> bool:
        """Whether the graph can be generated. An exact product may be too large for that."""
        return self.is_typed or bool(max(self.vertex_count, self.draws) <= MAX_VERTICES)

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
        if self.is_typed:
            return sum(spec.draws for spec in self.edge_types.values())
        return self.traits.draws(self)

    def flags(self) -> dict[str, Any]:
        """The flags that differ from their defaults, as JSON holds them."""
        given = (flag.name for flag in fields(Spec) if getattr(self, flag.name) != flag.default)
        return {name: as_json(getattr(self, name)) for name in given}

    def resolved(self) -> dict[str, Any]:
        """Every flag, with the sizes worked out: equal for two spellings of one request."""
        given = self.flags()
        if self.is_typed:
            edge = {e.name: _resolved_edges(e, self.edge_types[e.name]) for e in self.edge}
            whole_graph = {n: getattr(self, n) for n in ("seed", "scramble", "drop_isolated")}
            whole_graph |= {name: given[name] for name in TIME_FLAGS if name in given}
            return whole_graph | {"vertex": given["vertex"], "edge": edge}
        names = (f.name for f in fields(Spec) if f.name not in LATER_FLAGS or f.name in given)
        flags = {name: as_json(getattr(self, name)) for name in names}
        whole = self.vertex_count == self.side(self.levels)
        return flags | {
            "scale": None if self.stars or self.factors else self.levels,
            "vertices": None if whole else self.vertices,
            "edge_factor": None,
            "edges": self.draws if self.traits.has_draws and self.out_degree is None else None,
        }


def _resolved_edges(edges: EdgeType, spec: Spec) -> dict[str, Any]:
    flags = {name: value for name, value in spec.resolved().items() if name in EDGE_FLAGS}
    return edges_as_json(edges, flags)
