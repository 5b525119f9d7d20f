"""The expected degree histogram, summed from the degree distribution of each class of vertex.

With duplicates kept, a degree is a binomial. Otherwise it is a sum of unlike coins, for which the
binomial with the same mean and variance stands in; the chance of degree 0 stays exact.
"""

import math

import numpy as np

from kron_spark.core.jit import Floats

# Degrees above this are listed in bins, each bin at its mean degree.
MAX_LISTED = 4096
BIN_RATIO = 1.01
BINS = math.ceil(math.log(2**64, BIN_RATIO))
# With more classes of vertices than this, those that have nearly the same mean degree are merged.
MAX_CLASSES = 600
CLASSES_PER_OCTAVE = 32
REACH = 8  # standard deviations
NEGLIGIBLE = 1e-6  # vertices
NORMAL_FROM = 4 * MAX_LISTED  # Above this degree the bins are wide, and a binomial is normal.
NORMAL_POINTS = 257
MIN_CHANCE = 1e-18
MAX_CHANCE = 1 - 1e-12
TINY = 1e-300


def histogram(
    weight: Floats, mean: Floats, squares: Floats, empty: Floats
) -> list[tuple[int, float]]:
    """The expected (degree, vertices) pairs, for classes of `weight` vertices each.

    A degree is a sum of coins: `mean` sums their chances, and `squares` their squared chances.
    `empty` is the chance of degree 0.
    """
    if len(weight) > MAX_CLASSES:
        weight, mean, squares, empty = _merged_classes(weight, mean, squares, empty)
    listed_vertices = np.zeros(MAX_LISTED + 1)
    listed_vertices[0] = (weight * empty).sum()
    bin_vertices = np.zeros(BINS)
    bin_degree_sums = np.zeros(BINS)
    for vertices, own_mean, own_squares in zip(weight * (1 - empty), mean, squares, strict=True):
        if vertices <= 0 or own_mean <= 0:
            continue
        degrees, chances = _degree_distribution(own_mean, own_squares)
        is_listed = degrees <= MAX_LISTED
        listed_vertices[degrees[is_listed].astype(int)] += vertices * chances[is_listed]
        if is_listed[-1]:  # The degrees ascend, so all of them are listed.
            continue
        large_degrees = degrees[~is_listed]
        counts = vertices * chances[~is_listed]
        bins = (np.log(large_degrees / MAX_LISTED) / math.log(BIN_RATIO)).astype(int)
        bin_vertices += np.bincount(bins, counts, BINS)
        bin_degree_sums += np.bincount(bins, counts * large_degrees, BINS)

    listed_degrees = np.flatnonzero(listed_vertices >= NEGLIGIBLE)
    pairs = list(
        zip(listed_degrees.tolist(), listed_vertices[listed_degrees].tolist(), strict=True)
    )
    for filled in np.flatnonzero(bin_vertices >= NEGLIGIBLE):
        count = float(bin_vertices[filled])
        pairs.append((round(float(bin_degree_sums[filled]) / count), count))
    return pairs


def _merged_classes(
    weight: Floats, mean: Floats, squares: Floats, empty: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The same four figures for fewer classes, one for each narrow band of mean degrees."""
    bands = np.round(CLASSES_PER_OCTAVE * np.log2(np.maximum(mean, NEGLIGIBLE**3)))
    _, band = np.unique(bands, return_inverse=True)
    band_weight = np.asarray(np.bincount(band, weight), float)

    def averaged(values: Floats) -> Floats:
        return np.asarray(np.bincount(band, weight * values) / band_weight)

    return band_weight, averaged(mean), averaged(squares), averaged(empty)


def _degree_distribution(mean: float, squares: float) -> tuple[Floats, Floats]:
    """Degrees from 1 up, and their chances given that the degree is not 0."""
    chance = min(max(squares / mean, MIN_CHANCE), MAX_CHANCE)  # of each of the binomial's trials
    deviation = math.sqrt(mean * (1 - chance))
    least = max(1, mean - REACH * (deviation + 1))
    most = mean + REACH * (deviation + 2)
    if least > NORMAL_FROM:
        scores = np.linspace(-REACH, REACH, NORMAL_POINTS)
        degrees = mean + deviation * scores
        log_chances = -(scores**2) / 2
    else:
        degrees = np.arange(int(least), int(most) + 1, dtype=float)
        # The ratio of each degree's chance to the chance of the degree before it
        ratios = np.maximum(mean - chance * degrees[:-1], TINY) / (degrees[1:] * (1 - chance))
        log_chances = np.append(0, np.cumsum(np.log(ratios)))
    chances = np.exp(log_chances - log_chances.max())
    return degrees, chances / chances.sum()
