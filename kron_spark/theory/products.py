"""The properties of an exact product, from its factors alone, in whole numbers of any size.

Degrees multiply, and so do traces (Kepner et al., 2018).
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import product
from math import prod
from operator import mul
from typing import NamedTuple

from kron_spark.core.errors import BadInput
from kron_spark.core.factors import Factor
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.theory.prediction import Prediction

MAX_DEGREES = 4_000_000

# The number of vertices that have each tuple of traits, such as a degree and a number of loops
VertexCounts = Counter[tuple[int, ...]]


class _Term(NamedTuple):
    """A Kronecker product that is added to a matrix, or subtracted from it."""

    sign: int
    factors: tuple[Factor, ...]


def predict_exact(edge_type: EdgeType) -> Prediction:
    """The prediction for an exact product."""
    factors = edge_type.factors
    drops_loops = edge_type.self_loops == "drop"

    histogram: Counter[int] = Counter()
    by_degree = _multiplied(factors, lambda out_degree, _, loops: (out_degree, loops))
    for (degree, loops), count in by_degree.items():
        histogram[degree - loops if drops_loops else degree] += count

    # A vertex with a degree of 2 or more has an edge besides its loop, so 2 stands for them all.
    by_both_degrees = _multiplied(
        factors,
        lambda out_degree, in_degree, loops: (min(out_degree, 2), min(in_degree, 2), loops),
        most=2,
    )
    isolated = 0
    for (out_degree, in_degree, loops), count in by_both_degrees.items():
        if out_degree == in_degree == (loops if drops_loops else 0):
            isolated += count

    all_loops = prod(len(factor.loops) for factor in factors)
    edges = edge_type.draws - all_loops if drops_loops else edge_type.draws
    return Prediction(
        edges=edges,
        self_loops=0 if drops_loops else all_loops,
        repeats=0,
        isolated=isolated,
        histogram=sorted(histogram.items()),
        largest_degree=max(histogram),
        largest_touching=max(histogram) + prod(map(_largest_in_degree, factors)),
        draws=edges,
    )


def triangles(edge_type: EdgeType) -> int:
    """The number of triangles in the simple undirected graph.

    Its matrix with loops is S = A + Aᵀ − A∘Aᵀ, and each of those terms is a Kronecker product.
    With D the diagonal of S, six times the triangles is tr (S − D)³ = tr S³ − 3 tr S²D + 2 tr D.
    """
    factors = edge_type.factors
    terms = [_Term(1, factors)]
    if not edge_type.undirected:
        transposed = tuple(factor.transposed() for factor in factors)
        terms.append(_Term(1, transposed))
        terms.append(_Term(-1, tuple(map(_common_cells, factors, transposed))))
    closed_walks = 0  # tr S³
    for first, second, third in product(terms, repeat=3):
        trace = prod(map(_trace, first.factors, second.factors, third.factors))
        closed_walks += first.sign * second.sign * third.sign * trace
    # tr S²D
    degrees_at_loops = sum(term.sign * prod(map(_degrees_at_loops, term.factors)) for term in terms)
    loops = prod(len(factor.loops) for factor in factors)  # tr D
    return (closed_walks - 3 * degrees_at_loops + 2 * loops) // 6


@lru_cache(maxsize=8)
def _vertex_counts(factor: Factor) -> VertexCounts:
    """The number of a factor's vertices with each out-degree, in-degree and number of loops."""
    out_degrees = Counter(row for row, _ in factor.cells)
    in_degrees = Counter(column for _, column in factor.cells)
    connected = out_degrees.keys() | in_degrees.keys()
    counts: VertexCounts = Counter()
    for vertex in connected:
        loops = 1 if vertex in factor.loops else 0
        counts[out_degrees[vertex], in_degrees[vertex], loops] += 1
    if len(connected) < factor.size:
        counts[0, 0, 0] = factor.size - len(connected)
    return counts


def _largest_in_degree(factor: Factor) -> int:
    return max(in_degree for _, in_degree, _ in _vertex_counts(factor))


def _multiplied(
    factors: Iterable[Factor],
    traits_of: Callable[[int, int, int], tuple[int, ...]],
    most: int | None = None,
) -> VertexCounts:
    """The product's vertices, counted by traits that multiply from factor to factor.

    `traits_of` takes a vertex's out-degree, in-degree and loops. No trait passes `most`, if given.
    """
    counts: VertexCounts = Counter({traits_of(1, 1, 1): 1})
    for factor in factors:
        of_factor: VertexCounts = Counter()
        for degrees_and_loops, count in _vertex_counts(factor).items():
            of_factor[traits_of(*degrees_and_loops)] += count
        so_far = counts
        counts = Counter()
        for traits, count in of_factor.items():
            for other_traits, other_count in so_far.items():
                products = tuple(map(mul, traits, other_traits))
                if most is not None:
                    products = tuple(min(most, trait) for trait in products)
                counts[products] += count * other_count
            if len(counts) > MAX_DEGREES:
                raise BadInput(f"this product has over {MAX_DEGREES:,} degrees; use fewer factors")
    return counts


def _common_cells(one: Factor, other: Factor) -> Factor:
    return Factor.of(one.size, set(one.cells) & set(other.cells))


def _degrees_at_loops(factor: Factor) -> int:
    """The sum of the out-degrees of the vertices that have a loop."""
    return sum(1 for row, _ in factor.cells if row in factor.loops)


@lru_cache(maxsize=64)
def _trace(first: Factor, second: Factor, third: Factor) -> int:
    """The trace of the matrix product of three factors."""
    after = defaultdict(set)
    before = defaultdict(set)
    for row, column in second.cells:
        after[row].add(column)
    for row, column in third.cells:
        before[column].add(row)
    return sum(len(after[column] & before[row]) for row, column in first.cells)
