"""Cells of the adjacency matrix, and sorting and searching them."""

from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Ints, kernel
from kron_spark.core.sorting import order


class Cells(NamedTuple):
    """Cells of the adjacency matrix, as two parallel arrays."""

    src: Ints
    dst: Ints


def in_order(cells: Cells) -> Cells:
    """The cells sorted by source, then by destination."""
    permutation = order(cells)
    return Cells(cells.src[permutation], cells.dst[permutation])


@kernel
def places_among(src: Ints, dst: Ints, other_src: Ints, other_dst: Ints) -> Ints:
    """For each of the other cells, how many of the sorted cells `src`, `dst` come before it."""
    places = np.empty(len(other_src), np.int64)
    for index in range(len(places)):
        low, high = 0, len(src)
        while low < high:
            middle = (low + high) // 2
            if (src[middle], dst[middle]) < (other_src[index], other_dst[index]):
                low = middle + 1
            else:
                high = middle
        places[index] = low
    return places
