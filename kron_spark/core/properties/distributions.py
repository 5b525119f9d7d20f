"""The kernels that draw the values of properties. Each row's key starts a stream of its own."""

import math

import numpy as np

from kron_spark.core.jit import Floats, Ints, Words, kernel
from kron_spark.core.properties.elementary import exp, expm1_ratio, log, log1p_ratio, sin
from kron_spark.core.rng import fraction, mix, word_at

LISTED_RANKS = 2**12
FAR_RANK = 2.0**24


@kernel
def standard_normals(keys: Words, dimensions: int) -> Floats:
    """`dimensions` standard normal values for each key, row by row, by Box and Muller's method."""
    values, angles = np.empty(len(keys) * dimensions), np.empty(len(keys) * dimensions)
    for row in range(len(keys)):
        for dimension in range(dimensions):
            word, place = word_at(keys[row], dimension), row * dimensions + dimension
            values[place], angles[place] = 1.0 - fraction(word), fraction(mix(word))
    for place in range(len(values)):  # a loop of its own, so that it is vectorised
        values[place] = math.sqrt(abs(2.0 * log(values[place]))) * sin(
            math.pi * (angles[place] - 0.5)
        )
    return values


@kernel
def exponentiated(powers: Floats) -> Floats:
    """e to each of the powers, in place."""
    for index in range(len(powers)):
        powers[index] = exp(powers[index])
    return powers


@kernel
def exponentials(keys: Words, mean: float) -> Floats:
    """An exponentially distributed value for each key."""
    values = np.empty(len(keys))
    for index in range(len(keys)):
        values[index] = mean * abs(log(1.0 - fraction(keys[index])))
    return values


@kernel
def fractions(keys: Words) -> Floats:
    """A uniform value in [0, 1) for each key."""
    values = np.empty(len(keys))
    for index in range(len(keys)):
        values[index] = fraction(keys[index])
    return values


@kernel
def weighted_indices(keys: Words, cumulative: Floats) -> Ints:
    """For each key, the first index whose cumulative weight passes a uniform share of the total."""
    indices = np.empty(len(keys), np.int64)
    for index in range(len(keys)):
        share, low, size = fraction(keys[index]) * cumulative[-1], 0, len(cumulative)
        while size > 1:  # The multiplication avoids a branch that depends on the share.
            low += size // 2 * (cumulative[low + size // 2 - 1] <= share)
            size -= size // 2
        indices[index] = low
    return indices


@kernel
def _area(rank: float, skew: float) -> float:
    """The integral of x^−skew from 1 to a rank."""
    logarithm = log(rank)
    return logarithm * expm1_ratio((1.0 - skew) * logarithm)


@kernel
def _rank(area: float, skew: float) -> float:
    """The inverse of `_area`."""
    return exp(area * log1p_ratio(max(-1.0, (1.0 - skew) * area)))


@kernel
def _is_kept(area: float, rank: float, skew: float) -> bool:
    """Whether rejection-inversion accepts a rank that was drawn at this area.

    Beyond `FAR_RANK` every rank is accepted. There a rank's area and its weight agree to the last
    bit, and rounding would decide.
    """
    return rank > FAR_RANK or area >= _area(rank + 0.5, skew) - exp(-skew * log(rank))


@kernel
def zipf_ranks(keys: Words, skew: float, count: int) -> Ints:
    """A Zipf-distributed rank from 1 to `count` for each key.

    The first `LISTED_RANKS` ranks come from a table of their cumulative weights. Each later rank
    owns the area under x^−skew from rank − 0.5 to rank + 0.5, and accepts a part of that area equal
    to its weight: Hörmann and Derflinger's rejection-inversion (1996).
    """
    listed = min(count, LISTED_RANKS)
    cumulative = np.full(listed + 1, np.inf)
    head = 0.0
    for rank in range(listed):
        cumulative[rank] = head = head + exp(-skew * log(rank + 1.0))
    start = _area(listed + 0.5, skew)
    total = head + max(0.0, _area(count + 0.5, skew) - start)
    guide = np.searchsorted(cumulative, np.arange(LISTED_RANKS) / LISTED_RANKS * total, "right")
    ranks = np.empty(len(keys), np.int64)
    for index in range(len(keys)):
        word = keys[index]
        while True:
            rank, share = guide[np.int64(fraction(word) * LISTED_RANKS)], fraction(word) * total
            while cumulative[rank] <= share:
                rank += 1
            if rank < listed:
                ranks[index] = rank + 1
                break
            area, word = start + (share - head), word_at(word, 0)
            nearest = max(np.floor(_rank(area, skew) + 0.5), listed + 1.0)
            if nearest <= count and _is_kept(area, nearest, skew):
                ranks[index] = np.int64(nearest)
                break
    return ranks
