"""The adjacency matrix, shrunk to a picture."""

from collections.abc import Iterable

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints

PIXELS = 256


def density(batches: Iterable[Cells], id_count: int, undirected: bool) -> Ints:
    """A grid of edge counts over the adjacency matrix. Every square covers as many ids."""
    step = -(-max(1, id_count) // PIXELS)
    side = -(-max(1, id_count) // step)
    counts = np.zeros(side * side, np.int64)
    for src, dst in batches:
        counts += np.bincount(src // step * side + dst // step, minlength=side * side)
    grid = counts.reshape(side, side)
    return grid + grid.T if undirected else grid
