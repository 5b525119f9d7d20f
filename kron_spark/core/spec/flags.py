"""The graph flags. Each field carries its own parser and help.

The command line and the config reader are built from those.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeVar

from kron_spark.core import parsers
from kron_spark.core.factors import MAX_POINTS, Factor, parse_factor
from kron_spark.core.parsers import Matrix
from kron_spark.core.properties.kinds import KINDS
from kron_spark.core.properties.property import Property, parse_properties
from kron_spark.core.spec.communities import COMMUNITY_FLAGS, Layer, parse_layers, parse_skew
from kron_spark.core.spec.rules import (
    MAX_DRAWS,
    MAX_ID,
    MAX_LEVELS,
    MAX_VERTICES,
    MODELS,
)
from kron_spark.core.spec.schema import (
    EdgeType,
    VertexType,
)
from kron_spark.core.spec.time import TIME_FLAGS, parse_span, parse_updates

T = TypeVar("T")

GRAPH500: Matrix = ((0.57, 0.19), (0.19, 0.05))
MAX_RESAMPLING = 1024
MAX_OUT_DEGREE = 10**6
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


@dataclass(frozen=True, init=False, repr=False)
class Flags:
    """The values of the graph flags. The fields are the manifest's keys, in this order."""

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
    vertex: tuple[VertexType, ...] = ()  # These two are tables, and have no flag.
    edge: tuple[EdgeType, ...] = ()
