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

CLOSE_ENOUGH = 0.005  # as a share of the wanted vertices
MAX_REFINEMENTS = 8
# A refinement tries a size between these shares of the way from the smaller size to the larger.
MIN_STEP = 0.1
MAX_STEP = 0.9
PROPOSALS = 3
# The last star is the one that is tuned, so it should be large enough to tune finely.
MIN_LAST_STAR = 30
MAX_LAST_STAR = 50_000
LAST_STAR_LEEWAY = 20  # points more or fewer


def for_connected_vertices(wanted: int, flags: dict[str, Any]) -> tuple[Spec, Spec]:
    """Two specs with the edge factor's draws for each of `wanted` vertices that have an edge.

    The first spec has the nearest whole scale. The second spec comes closer, by its `vertices`.
    """
    factor = flags.get("edge_factor", DEFAULT_EDGE_FACTOR)
    flags = flags | {"edge_factor": None, "edges": round(factor * wanted), "scale": None}

    def sized(**size: int) -> Spec:
        return Spec(**dict(flags, **size))

    def connected(spec: Spec) -> float:
        prediction = predict_random(spec.graph.edge_type(None), with_histogram=False)
        return spec.vertex_count - prediction.isolated

    # Find two whole scales that lie on both sides of the wanted number.
    larger = sized(scale=sized(vertices=wanted).levels)
    smaller = larger
    while connected(larger) < wanted * (1 - CLOSE_ENOUGH):
        if larger.levels == MAX_LEVELS or larger.side(larger.levels + 1) > MAX_VERTICES:
            raise BadInput(
                f"{flags['edges']:,} draws never reach {wanted:,} vertices; raise --edge-factor"
            )
        smaller = larger
        larger = sized(scale=larger.levels + 1)
    if smaller is larger and larger.levels:
        smaller = sized(scale=larger.levels - 1)

    def miss(spec: Spec) -> float:
        return abs(connected(spec) / wanted - 1)

    nearest = min(smaller, larger, key=miss)
    closest = nearest
    for _ in range(MAX_REFINEMENTS):
        gap = larger.vertex_count - smaller.vertex_count
        if miss(closest) <= CLOSE_ENOUGH or gap < 2:
            break
        share = (wanted - connected(smaller)) / (connected(larger) - connected(smaller))
        step = min(MAX_STEP, max(MIN_STEP, share))
        between = sized(vertices=smaller.vertex_count + round(gap * step))
        if connected(between) < wanted:
            smaller = between
        else:
            larger = between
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
            found.append(tuple(sorted((*base, _nearest_new_star(last, base)))))
        base += (points,)
    return list(reversed(found[-PROPOSALS:]))


def _nearest_new_star(points: int, base: tuple[int, ...]) -> int:
    """The number of points nearest to `points` that has a prime factor which `base` lacks."""
    nearby = range(max(2, points - LAST_STAR_LEEWAY), points + LAST_STAR_LEEWAY + 1)
    candidates = [size for size in nearby if _has_new_factor(size, base)]
    return min(candidates, key=lambda size: abs(size - points))


def _unrelated_numbers() -> Iterator[int]:
    """The numbers p^(2^k) from 3 up, for p prime. No two subsets have the same product."""
    for number in count(3):
        root = number
        while math.isqrt(root) ** 2 == root:
            root = math.isqrt(root)
        if all(root % divisor for divisor in range(2, root)):
            yield number


def _has_new_factor(points: int, base: tuple[int, ...]) -> bool:
    """Whether `points` has a prime factor that no number in `base` has."""
    product = math.prod(base)
    while math.gcd(points, product) > 1:
        points //= math.gcd(points, product)
    return points > 1
