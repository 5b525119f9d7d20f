"""The kernels of the kinds that are not uniform. Each row's key starts a stream of its own."""

import math

import numpy as np

from kron_spark.core.jit import Floats, Ints, Words, kernel
from kron_spark.core.properties.elementary import exp, expm1_ratio, log, log1p_ratio
from kron_spark.core.rng import fraction, word_at


@kernel
def standard_normals(keys: Words, dimensions: int) -> Floats:
    """So many values for each key, row by row, by Marsaglia's polar method."""
    values, squares = np.empty(len(keys) * dimensions), np.empty(len(keys) * dimensions)
    for row in range(len(keys)):
        drawn = 0
        for place in range(row * dimensions, (row + 1) * dimensions):
            square = across = 0.0
            while not 0.0 < square < 1.0:
                across = 2.0 * fraction(word_at(keys[row], drawn)) - 1.0
                up = 2.0 * fraction(word_at(keys[row], drawn + 1)) - 1.0
                square, drawn = across * across + up * up, drawn + 2
            values[place], squares[place] = across, square
    for place in range(len(values)):  # a loop of its own, so that it is vectorised
        values[place] *= math.sqrt(-2.0 * log(squares[place]) / squares[place])
    return values


@kernel
def exponentiated(powers: Floats) -> Floats:
    for index in range(len(powers)):
        powers[index] = exp(powers[index])
    return powers


@kernel
def exponentials(keys: Words, mean: float) -> Floats:
    values = np.empty(len(keys))
    for index in range(len(keys)):
        values[index] = mean * abs(log(1.0 - fraction(keys[index])))
    return values


@kernel
def fractions(keys: Words) -> Floats:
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
        while size > 1:  # No branch depends on the share.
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
def zipf_ranks(keys: Words, skew: float, count: int) -> Ints:
    """Ranks from 1 to `count`, by Hörmann and Derflinger's rejection-inversion (1996).

    Each rank owns the area under x^−skew within a half of it, and keeps as much as its weight.
    """
    low, high = _area(1.5, skew) - 1.0, _area(count + 0.5, skew)
    always_kept = 2.0 - _rank(_area(2.5, skew) - exp(-skew * log(2.0)), skew)
    ranks = np.empty(len(keys), np.int64)
    for index in range(len(keys)):
        drawn = 0
        while True:
            area = low + fraction(word_at(keys[index], drawn)) * (high - low)
            point, drawn = _rank(area, skew), drawn + 1
            rank = min(max(np.floor(point + 0.5), 1.0), float(count))
            if rank == 1.0 or rank - point <= always_kept:
                break
            if area >= _area(rank + 0.5, skew) - exp(-skew * log(rank)):
                break
        ranks[index] = np.int64(rank)
    return ranks
