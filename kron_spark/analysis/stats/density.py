"""The adjacency matrix, shrunk to a picture."""

from collections.abc import Iterable

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints

PIXELS = 256


def density(batches: Iterable[Cells], id_count: int, undirected: bool) -> Ints:
    """A grid of edge counts over the adjacency matrix. The squares are all of one size."""
    id_count = max(1, id_count)
    step = (id_count + PIXELS - 1) // PIXELS
    side = (id_count + step - 1) // step
    counts = np.zeros(side * side, np.int64)
    for src, dst in batches:
        counts += np.bincount(src // step * side + dst // step, minlength=side * side)
    grid = counts.reshape(side, side)
    return grid + grid.T if undirected else grid
