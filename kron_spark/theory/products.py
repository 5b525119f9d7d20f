"""The properties of an exact product, from its factors alone, in whole numbers of any size.

Degrees multiply, and so do traces (Kepner et al., 2018).
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import product
from math import prod

from kron_spark.core.errors import BadInput
from kron_spark.core.factors import Factor
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.theory.prediction import Prediction

MAX_DEGREES = 4_000_000

Kinds = Counter[tuple[int, ...]]


def predict_exact(edge_type: EdgeType) -> Prediction:
    """The prediction for an exact product."""
    factors, dropped = edge_type.factors, int(edge_type.self_loops == "drop")
    histogram: Counter[int] = Counter()
    for (degree, loop), count in _multiplied(factors, lambda out, _, loop: (out, loop)).items():
        histogram[degree - dropped * loop] += count
    ends = _multiplied(factors, lambda out, into, loop: (min(out, 2), min(into, 2), loop), most=2)
    isolated = sum(n for (out, into, loop), n in ends.items() if out == into == dropped * loop)
    loops = prod(len(factor.loops) for factor in factors)
    largest_in = prod(max(into for _, into, _ in _kinds(factor)) for factor in factors)
    return Prediction(
        edges=edge_type.draws - dropped * loops,
        self_loops=0 if dropped else loops,
        repeats=0,
        isolated=isolated,
        histogram=sorted(histogram.items()),
        largest_degree=max(histogram),
        largest_touching=max(histogram) + largest_in,
        draws=edge_type.draws - dropped * loops,
    )


def triangles(edge_type: EdgeType) -> int:
    """The number of triangles in the simple undirected graph.

    Its matrix with loops is S = A + Aᵀ − A∘Aᵀ, and each of those terms is a Kronecker product.
    With D the diagonal of S, six times the triangles is tr (S − D)³ = tr S³ − 3 tr S²D + 2 tr D.
    """
    factors = edge_type.factors
    terms = [(1, factors)]
    if not edge_type.undirected:
        mirrored = tuple(factor.transposed() for factor in factors)
        pairs = zip(factors, mirrored, strict=True)
        terms += [(1, mirrored), (-1, tuple(_common(*pair) for pair in pairs))]
    closed_walks = sum(
        one[0] * two[0] * three[0] * prod(map(_trace, one[1], two[1], three[1]))
        for one, two, three in product(terms, repeat=3)
    )
    at_loops = sum(
        sign * prod(sum(row in f.loops for row, _ in f.cells) for f in term) for sign, term in terms
    )
    return (closed_walks - 3 * at_loops + 2 * prod(len(f.loops) for f in factors)) // 6


@lru_cache(maxsize=8)
def _kinds(factor: Factor) -> Kinds:
    """The number of vertices with each out-degree, in-degree and number of loops."""
    outgoing, incoming = (Counter(cell[end] for cell in factor.cells) for end in (0, 1))
    touched = outgoing.keys() | incoming.keys()
    kinds: Kinds = Counter((outgoing[v], incoming[v], int(v in factor.loops)) for v in touched)
    return kinds + Counter({(0, 0, 0): factor.size - len(touched)})


def _multiplied(
    factors: Iterable[Factor], traits: Callable[..., tuple[int, ...]], most: int | None = None
) -> Kinds:
    """The product's vertices, counted by traits that multiply, up to `most` if that is given."""
    counts: Kinds = Counter({traits(1, 1, 1): 1})
    for factor in factors:
        own: Kinds = Counter()
        for kind, count in _kinds(factor).items():
            own[traits(*kind)] += count
        so_far, counts = counts, Counter()
        for kind, count in own.items():
            for other, other_count in so_far.items():
                both = map(int.__mul__, kind, other)
                counts[tuple(min(most, t) for t in both) if most else tuple(both)] += (
                    count * other_count
                )
            if len(counts) > MAX_DEGREES:
                raise BadInput(f"this product has over {MAX_DEGREES:,} degrees; use fewer factors")
    return counts


def _common(one: Factor, other: Factor) -> Factor:
    return Factor.of(one.size, set(one.cells) & set(other.cells))


@lru_cache(maxsize=64)
def _trace(first: Factor, second: Factor, third: Factor) -> int:
    after, before = defaultdict(set), defaultdict(set)
    for row, column in second.cells:
        after[row].add(column)
    for row, column in third.cells:
        before[column].add(row)
    return sum(len(after[column] & before[row]) for row, column in first.cells)
