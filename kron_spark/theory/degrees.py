"""The expected degree histogram, summed from the degree distribution of each class of vertex.

With duplicates kept, a degree is a binomial. Otherwise it is a sum of unlike coins, for which the
binomial with the same mean and variance stands in; the chance of degree 0 stays exact.
"""

import math

import numpy as np

from kron_spark.core.jit import Floats

# Degrees above this are listed in bins, each at its mean.
MAX_LISTED = 4096
BIN_RATIO = 1.01
BINS = math.ceil(math.log(2**64, BIN_RATIO))
MAX_LAWS = 600
LAWS_PER_OCTAVE = 32
REACH = 8  # standard deviations
NEGLIGIBLE = 1e-6


def histogram(
    weight: Floats, mean: Floats, squares: Floats, empty: Floats
) -> list[tuple[int, float]]:
    """The expected (degree, vertices) pairs, for classes of `weight` vertices each.

    A degree is a sum of coins: `mean` sums their chances, and `squares` their squared chances.
    `empty` is the chance of degree 0.
    """
    if len(weight) > MAX_LAWS:
        bands = np.round(LAWS_PER_OCTAVE * np.log2(np.maximum(mean, NEGLIGIBLE**3)))
        band = np.unique(bands, return_inverse=True)[1]
        totals = [
            np.asarray(np.bincount(band, weight * x), float) for x in (1, mean, squares, empty)
        ]
        weight, mean, squares, empty = totals[0], *(total / totals[0] for total in totals[1:])
    low = np.zeros(MAX_LISTED + 1)
    low[0] = (weight * empty).sum()
    high = np.zeros((2, BINS))  # vertices, and the sum of their degrees
    for vertices, centre, square in zip(weight * (1 - empty), mean, squares, strict=True):
        if vertices <= 0 or centre <= 0:
            continue
        degrees, chances = _law(centre, square)
        listed = degrees <= MAX_LISTED
        low[degrees[listed].astype(int)] += vertices * chances[listed]
        if listed[-1]:
            continue
        degrees, counts = degrees[~listed], vertices * chances[~listed]
        bins = (np.log(degrees / MAX_LISTED) / math.log(BIN_RATIO)).astype(int)
        high += [np.bincount(bins, totals, BINS) for totals in (counts, counts * degrees)]
    own, (counts, sums) = np.flatnonzero(low >= NEGLIGIBLE), high[:, high[0] >= NEGLIGIBLE]
    pairs = zip(own.tolist(), low[own].tolist(), strict=True)
    return [*pairs, *zip(map(round, (sums / counts).tolist()), counts.tolist(), strict=True)]


def _law(mean: float, squares: float) -> tuple[Floats, Floats]:
    """Degrees from 1 up, and their chances given that the degree is not 0."""
    chance = min(max(squares / mean, 1e-18), 1 - 1e-12)
    deviation = math.sqrt(mean * (1 - chance))
    least, most = max(1, mean - REACH * (deviation + 1)), mean + REACH * (deviation + 2)
    if least > 4 * MAX_LISTED:  # The bins are wide here, and the binomial is normal.
        scores = np.linspace(-REACH, REACH, 257)
        degrees, logs = mean + deviation * scores, -(scores**2) / 2
    else:
        degrees = np.arange(int(least), int(most) + 1, dtype=float)
        ratios = np.maximum(mean - chance * degrees[:-1], 1e-300) / (degrees[1:] * (1 - chance))
        logs = np.append(0, np.cumsum(np.log(ratios)))
    chances = np.exp(logs - logs.max())
    return degrees, chances / chances.sum()
