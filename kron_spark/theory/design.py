"""Searches for the flags that give a wanted number of connected vertices, or of edges."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

from kron_spark.core.errors import BadInput
from kron_spark.core.graph.sizes import MAX_LEVELS, MAX_VERTICES
from kron_spark.core.spec.rules import DEFAULT_EDGE_FACTOR
from kron_spark.core.spec.spec import Spec
from kron_spark.theory.expectations import predict_random

CLOSE_ENOUGH = 0.005
MAX_REFINEMENTS = 8
PROPOSALS = 3
# The last star is the one that is tuned, so it should be large enough to tune finely.
MIN_LAST_STAR = 30
MAX_LAST_STAR = 50_000


def for_connected_vertices(wanted: int, flags: dict[str, Any]) -> tuple[Spec, Spec]:
    """Two specs with the edge factor's draws for each of `wanted` vertices that have an edge.

    The first has the nearest whole scale. The second comes closer, by its `vertices`.
    """
    factor = flags.get("edge_factor", DEFAULT_EDGE_FACTOR)
    flags = flags | {"edge_factor": None, "edges": round(factor * wanted), "scale": None}

    def sized(**size: int) -> Spec:
        return Spec(**dict(flags, **size))

    def connected(spec: Spec) -> float:
        prediction = predict_random(spec.graph.edge_type(None), with_histogram=False)
        return spec.vertex_count - prediction.isolated

    smaller = larger = sized(scale=sized(vertices=wanted).levels)
    while connected(larger) < wanted * (1 - CLOSE_ENOUGH):
        if larger.levels == MAX_LEVELS or larger.side(larger.levels + 1) > MAX_VERTICES:
            raise BadInput(
                f"{flags['edges']:,} draws never reach {wanted:,} vertices; raise --edge-factor"
            )
        smaller, larger = larger, sized(scale=larger.levels + 1)
    if smaller is larger and larger.levels:
        smaller = sized(scale=larger.levels - 1)

    def miss(spec: Spec) -> float:
        return abs(connected(spec) / wanted - 1)

    nearest = closest = min(smaller, larger, key=miss)
    for _ in range(MAX_REFINEMENTS):
        if miss(closest) <= CLOSE_ENOUGH or larger.vertex_count - smaller.vertex_count < 2:
            break
        share = (wanted - connected(smaller)) / (connected(larger) - connected(smaller))
        gap = larger.vertex_count - smaller.vertex_count
        between = sized(vertices=smaller.vertex_count + round(gap * min(0.9, max(0.1, share))))
        smaller, larger = (between, larger) if connected(between) < wanted else (smaller, between)
        closest = min(closest, between, key=miss)
    return nearest, closest


def star_sets(edges: int) -> list[tuple[int, ...]]:
    """Sets of stars with about this many edges, those with the most degrees first.

    A product of stars has n(d) = c/d vertices of each of its degrees exactly when no two subsets
    of the point counts have the same product (Kepner et al., 2018).
    """
    found: list[tuple[int, ...]] = []
    base: tuple[int, ...] = ()
    for points in _unrelated_numbers():
        last = round(edges / math.prod(2 * size for size in base))
        if found and last < MIN_LAST_STAR:
            break
        if last <= MAX_LAST_STAR:
            nearby = sorted(range(max(2, last - 20), last + 21), key=lambda size: abs(size - last))
            found.append(tuple(sorted((*base, next(s for s in nearby if _is_new(s, base))))))
        base += (points,)
    return found[: -PROPOSALS - 1 : -1]


def _unrelated_numbers() -> Iterator[int]:
    """The numbers p^(2^k) from 3 up, for p prime. No two subsets have the same product."""
    for number in count(3):
        root = number
        while math.isqrt(root) ** 2 == root:
            root = math.isqrt(root)
        if all(root % divisor for divisor in range(2, root)):
            yield number


def _is_new(points: int, base: tuple[int, ...]) -> bool:
    """Whether `points` has a prime factor that no number in `base` has."""
    while (shared := math.gcd(points, math.prod(base))) > 1:
        points //= shared
    return points > 1
