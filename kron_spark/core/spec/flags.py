"""The graph flags. Each field carries its own parser and help.

The command line and the config reader are built from the fields.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar

from kron_spark.core import parsers
from kron_spark.core.factors import MAX_POINTS, Factor, parse_factor, star
from kron_spark.core.graph import sizes
from kron_spark.core.graph.communities import Layer
from kron_spark.core.graph.model import BERNOULLI, DESCENT, EXACT, MODELS, OUT_DEGREE, Model
from kron_spark.core.graph.sizes import MAX_DRAWS, MAX_ID, MAX_LEVELS, MAX_VERTICES
from kron_spark.core.parsers import Matrix
from kron_spark.core.properties.kinds import KINDS
from kron_spark.core.properties.property import Property, parse_properties
from kron_spark.core.spec.communities import COMMUNITY_FLAGS, parse_layers, parse_skew
from kron_spark.core.spec.schema import EdgeSchema, VertexSchema
from kron_spark.core.spec.spelling import as_json
from kron_spark.core.spec.time import parse_span, parse_updates

T = TypeVar("T")

GRAPH500: Matrix = ((0.57, 0.19), (0.19, 0.05))
MAX_RESAMPLING = 1024
MAX_OUT_DEGREE = 10**6
# Published initiators are rounded to two or three digits, and still meant to sum to 1.
SUM_TOLERANCE = 0.005
NAMED_MODELS = (DESCENT, BERNOULLI, EXACT)  # by `--model`; `--out-degree` picks the fourth
TIME_FLAGS = ("time", "densification", "edge_deletes", "vertex_deletes", "updates", "as_of")
# The flags that format version 1 lacks. A manifest has only those that are given.
LATER_FLAGS = (
    "first_id",
    "out_degree",
    "scale_factor",
    *TIME_FLAGS,
    *COMMUNITY_FLAGS,
    "vertex",
    "edge",
)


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


@dataclass(frozen=True, repr=False)
class Flags:
    """The parsed values of the graph flags, which may not go together yet.

    They are those of a whole graph, or those that apply to one edge type. The fields are the
    manifest's keys, in this order.
    """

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
        "|".join(model.name for model in NAMED_MODELS),
        "; ".join(f"{model.name} {model.summary}" for model in NAMED_MODELS),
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
    first_id: int = _flag(0, parsers.whole(0, MAX_ID), "N", "the lowest id (default: 0)")
    out_degree: int | None = _flag(
        None, parsers.whole(0, MAX_OUT_DEGREE), "D", "exactly this many draws for each source"
    )
    scale_factor: float = _flag(1.0, parsers.positive, "X", "multiply the vertex and edge counts")
    time: tuple[datetime, ...] = _flag(
        (), parse_span, "FROM,TO", "grow over this span; rows get the column created"
    )
    densification: float | None = _flag(
        None,
        parsers.finite,
        "A",
        "edges grow as vertices^A (default: 1.2, or the least that the initiator allows)",
    )
    edge_deletes: float = _flag(0.0, parsers.share, "P", "the share of edges deleted before TO")
    vertex_deletes: float = _flag(0.0, parsers.share, "P", "that of vertices, with their edges")
    updates: float = _flag(0.0, parse_updates, "R", "the mean changes to a row's properties")
    as_of: datetime | None = _flag(
        None, parsers.moment, "TIME", "the graph as it stands at this time (default: TO)"
    )
    communities: tuple[Layer, ...] = _flag(
        (),
        parse_layers,
        "64:0.5,4096:0.2",
        "SIZE:SHARE of the draws; a size of auto follows the degrees",
    )
    community_density: float = _flag(
        0.25,
        parsers.positive,
        "D",
        "the draws per cell at which auto stops dividing (default: 0.25)",
    )
    community_skew: tuple[float, ...] = _flag(
        (0.6, 0.6),
        parse_skew,
        "AMONG,WITHIN",
        "the heavier half's share of those draws (default: 0.6)",
    )
    reciprocity: float | None = _flag(None, parsers.share, "P", "the share of edges with a reverse")
    vertex: tuple[VertexSchema, ...] = ()  # These two are a config file's tables, and have no flag.
    edge: tuple[EdgeSchema, ...] = ()

    @staticmethod
    def with_implied(values: Mapping[str, Any]) -> "Flags":
        """The flags that have these parsed values, with those that stars or factors imply."""
        values = dict(values)
        if values.get("stars") or values.get("factors"):
            values.setdefault("model", EXACT.name)
        if values.get("stars"):
            values.setdefault("undirected", True)
            values["self_loops"] = "drop"
        return Flags(**values)

    def values(self) -> dict[str, Any]:
        """Every flag's value, by name."""
        return {flag.name: getattr(self, flag.name) for flag in fields(Flags)}

    def given(self) -> set[str]:
        """The names of the flags that differ from their defaults."""
        return {flag.name for flag in fields(Flags) if getattr(self, flag.name) != flag.default}

    def flags(self) -> dict[str, Any]:
        """The flags that differ from their defaults, as JSON holds them."""
        given = self.given()
        return {name: as_json(value) for name, value in self.values().items() if name in given}

    @property
    def is_typed(self) -> bool:
        return bool(self.vertex or self.edge)

    @property
    def traits(self) -> Model:
        """The model that places the edges."""
        if self.model == DESCENT.name and self.out_degree is not None:
            return OUT_DEGREE
        return MODELS[self.model]

    @property
    def initiator_sum(self) -> float:
        return sizes.initiator_sum(self.initiator)

    @property
    def sums_to_one(self) -> bool:
        return abs(self.initiator_sum - 1) <= SUM_TOLERANCE

    def side(self, levels: int) -> int:
        """The side of the adjacency matrix with this many levels of the initiator."""
        return sizes.matrix_side(self.initiator, self.smooth, levels)

    def levels_for(self, count: int) -> int:
        """The fewest levels of the initiator that give at least `count` ids."""
        return sizes.levels_for(self.initiator, self.smooth, count)

    @property
    def levels(self) -> int:
        if self.vertices is None:
            return self.scale or 0
        return self.levels_for(self.vertices)

    @property
    def vertex_count(self) -> int:
        """The number of ids. In an edge type's flags, it is that of the larger end."""
        if self.is_typed:
            return sum(schema.count for schema in self.vertex)
        if self.stars or self.factors:
            return math.prod(factor.size for factor in self.exact_factors)
        return self.vertices or self.side(self.levels)

    @cached_property
    def exact_factors(self) -> tuple[Factor, ...]:
        """The matrices that an exact product multiplies."""
        if self.stars:
            return tuple(star(points, self.star_loops) for points in self.stars)
        factors = self.factors or (parse_factor(self.initiator),) * self.levels
        return tuple(factor.symmetrised() for factor in factors) if self.undirected else factors


FLAG_NAMES = [flag.name for flag in fields(Flags)]
PARSERS = {flag.name: flag.metadata["parse"] for flag in fields(Flags) if flag.metadata}
