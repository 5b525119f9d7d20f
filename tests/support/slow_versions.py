"""Slow, obviously right versions of the models, and the test that holds a sampler to them."""

from functools import reduce
from itertools import pairwise, permutations

import numpy as np
from scipy import sparse, stats

SIGNIFICANCE = 1e-4
MIN_EXPECTED = 8


def product(matrices):
    return reduce(np.kron, map(np.array, matrices), np.ones((1, 1)))


def folded(matrix):
    """Each draw below the diagonal lands on its mirror image."""
    return np.triu(matrix) + np.tril(matrix, -1).T


def cell_counts(sampler, partitions=3):
    """How many edges a sampler puts in each cell of the adjacency matrix."""
    rows, columns = sampler.edge_type.source.count, sampler.edge_type.target.count
    counts = np.zeros(rows * columns, np.int64)
    for partition in range(partitions):
        for piece in sampler.partition(partition, partitions):
            src, dst = piece.cells
            counts += np.bincount(src * columns + dst, minlength=rows * columns)
    return counts.reshape(rows, columns)


def multinomial_p_value(counts, weights):
    """Pearson's test. Cells that expect few draws are pooled; an impossible cell gives 0."""
    expected = weights * (counts.sum() / weights.sum())
    if counts[expected == 0].any():
        return 0.0
    large = expected >= MIN_EXPECTED
    small = (expected > 0) & (expected < MIN_EXPECTED)
    seen, wanted = list(counts[large]), list(expected[large])
    if small.any():
        seen.append(counts[small].sum())
        wanted.append(expected[small].sum())
    return stats.chisquare(seen, wanted).pvalue


def fits(p_value):
    """Too good a fit fails too: that is what fixed quotas look like."""
    return SIGNIFICANCE < p_value < 1 - SIGNIFICANCE


def shuffled_product(matrices):
    """The mean of the product over every order of the levels."""
    orders = list(permutations(matrices))
    return sum(map(product, orders)) / len(orders)


def flip_coins(rng, chances):
    """The naive algorithm: one coin for each cell."""
    return rng.random(chances.shape) < chances


def coins_p_value(counts, chances, trials):
    """Whether cells were edges in as many of the trials as independent coins make likely."""
    trials = np.broadcast_to(trials, counts.shape)
    if counts[chances == 0].any() or (counts < trials)[chances == 1].any():
        return 0.0
    open_ = (chances > 0) & (chances < 1)
    seen, chances, trials = counts[open_], chances[open_], trials[open_]
    # Each count's place in its own binomial, spread over its step, is uniform.
    step = np.random.default_rng(0).random(len(seen)) * stats.binom.pmf(seen, trials, chances)
    places = stats.binom.cdf(seen - 1, trials, chances) + step
    return stats.chi2.sf((stats.norm.ppf(places) ** 2).sum(), len(seen))


def first_distinct(rng, weights, edges):
    """The fast algorithm: draw from the whole matrix until enough cells are distinct."""
    seen = {}
    while len(seen) < edges:
        seen |= dict.fromkeys(
            rng.choice(weights.size, 4 * edges, p=weights.ravel() / weights.sum())
        )
    return np.bincount(list(seen)[:edges], minlength=weights.size).reshape(weights.shape)


def combing(degrees):
    """How far the counts of vertices, in quarter octaves of degree from 8 to 256, ever rise."""
    bounds = np.ceil(8 * 2 ** (np.arange(21) / 4))
    density = (np.histogram(degrees[degrees < 256], bounds)[0] + 1) / np.diff(bounds)
    return (density / np.minimum.accumulate(density)).max()


def exact_matrix(edge_type):
    """The adjacency matrix of an exact product, by SciPy."""
    factors = []
    for factor in edge_type.factors:
        rows, columns = np.array(factor.cells, int).reshape(-1, 2).T
        ones = [1] * len(factor.cells)
        factors.append(sparse.coo_array((ones, (rows, columns)), (factor.size, factor.size)))
    matrix = reduce(sparse.kron, factors).toarray().astype(np.int64)
    if edge_type.self_loops == "drop":
        np.fill_diagonal(matrix, 0)
    return matrix


def triangle_count(matrix):
    simple = ((matrix + matrix.T) > 0) * (1 - np.eye(len(matrix)))
    return round(np.trace(simple @ simple @ simple) / 6)


def delta_binary_packed(values):
    """Parquet's DELTA_BINARY_PACKED in blocks of 4 × 64 values, by arithmetic on whole numbers."""

    def varint(number):
        if number < 128:
            return bytes([number])
        return bytes([number % 128 + 128]) + varint(number // 128)

    def zigzag(number):
        return varint(2 * number if number >= 0 else -2 * number - 1)

    deltas = [(b - a + 2**63) % 2**64 - 2**63 for a, b in pairwise(values)]
    encoded = varint(256) + varint(4) + varint(len(values)) + zigzag(values[0])
    for block in (deltas[start : start + 256] for start in range(0, len(deltas), 256)):
        least = min(block)
        minis = [[delta - least for delta in block[at : at + 64]] for at in range(0, 256, 64)]
        widths = [max(mini, default=0).bit_length() for mini in minis]
        encoded += zigzag(least) + bytes(widths)
        for mini, width in zip(minis, widths, strict=True):
            packed = sum(field << index * width for index, field in enumerate(mini))
            encoded += packed.to_bytes(8 * width, "little")
    return encoded
