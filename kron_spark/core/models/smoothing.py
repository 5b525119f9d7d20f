"""Smoothing: an initiator resampled to another size (Anand, Mehrotra, Margo and Seltzer, 2020).

Entry (i, j) of the d×d resampling is the mass that the infinite Kronecker power puts on that cell
of a d×d grid. That measure is unchanged by one more level on top. So the resampling is the fixed
point of: multiply by the initiator, then merge the finer grid back into d×d cells.
"""

import math

import numpy as np

from kron_spark.core.jit import Floats

SETTLED = 1e-15  # The iteration ends when no entry changes by more than this.
MAX_STEPS = 10_000


def resample(initiator: Floats, size: int) -> Floats:
    """The size×size resampling of an initiator that sums to 1.

    Sums go in a fixed order, so the bits never differ.
    """
    order = len(initiator)
    grid = np.full((size, size), 1 / size**2)
    for _ in range(MAX_STEPS):
        previous = grid
        finer = np.kron(initiator, grid)
        rows = sum((finer[offset::order] for offset in range(1, order)), finer[::order])
        grid = sum((rows[:, offset::order] for offset in range(1, order)), rows[:, ::order])
        if np.abs(grid - previous).max() <= SETTLED:
            break
    if (initiator == initiator.T).all():
        grid = (grid + grid.T) / 2
    return np.asarray(grid / math.fsum(grid.ravel()))
