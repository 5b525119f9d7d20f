"""The spec: the graph flags, checked. A graph is a pure function of it.

Each field carries its own parser and help, from which the command line and the config reader
are built. Nothing here imports NumPy, so that bad input and `--help` are answered at once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

from kron_spark.core import compatibility, parsers
from kron_spark.core.compatibility import MAX_DRAWS, MAX_LEVELS, MAX_VERTICES
from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.factors import MAX_POINTS, Factor, parse_factor, star
from kron_spark.core.parsers import Matrix
from kron_spark.core.presets import PRESETS, overlay
from kron_spark.core.properties.kinds import Property, parse_properties

T = TypeVar("T")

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


@dataclass(frozen=True, init=False, repr=False)
class Spec:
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
        "descent|bernoulli|exact", "place M draws, flip a coin per cell, or multiply 0/1 matrices"
    )
    stars: tuple[int, ...] = _flag(
        (), parsers.each(parsers.whole(1, MAX_POINTS)), "3,4,5", "exact product of stars"
    )
    star_loops: str = _choice("none|center|leaf", "where each star has a loop")
    factors: tuple[Factor, ...] = _flag(
        (), parsers.each(parse_factor), "A.mtx,B.txt", "exact product of your own small graphs"
    )
    vertex_property: tuple[Property, ...] = _properties(
        "repeatable; KIND is double[:LO,HI], long:LO,HI, string[:MIN,MAX], uuid, "
        "choice:A,B,C or timestamp:FROM,TO"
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
        compatibility.check(self)

    def __getstate__(self) -> dict[str, Any]:
        return {flag.name: getattr(self, flag.name) for flag in fields(self)}

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.flags().items())
        return f"{type(self).__name__}({', '.join(given)})"

    def side(self, levels: int) -> int:
        """Of the adjacency matrix, with this many levels of the initiator."""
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
        """For coin flips, the directed matrix's expected edges; for a product, its own edges."""
        if self.model == "exact":
            entries = math.prod(len(factor.cells) for factor in self.exact_factors)
            loops = math.prod(len(factor.loops) for factor in self.exact_factors)
            return (entries + loops) // 2 if self.undirected else entries
        if self.edges is not None:
            return self.edges
        if self.edge_factor is not None:
            return round(Fraction(self.edge_factor) * self.vertex_count)
        if self.sums_to_one:
            return DEFAULT_EDGE_FACTOR * self.vertex_count
        # A resampled level counts as log(size) / log(n) levels. Decimals round alike everywhere.
        context = Context(prec=50)
        extra = context.divide(context.ln(math.prod(self.smooth)), context.ln(len(self.initiator)))
        return round(context.power(Decimal(self.initiator_sum), context.add(self.levels, extra)))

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
            "edges": self.draws if self.model == "descent" else None,
        }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(member) for member in value]
    if isinstance(value, Factor):
        return value.to_json()
    return str(value) if isinstance(value, Property) else value
