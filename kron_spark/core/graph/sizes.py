"""The size of a Kronecker matrix, and the limits on a graph's size."""

import math
from collections.abc import Sequence

from kron_spark.core.parsers import Matrix

MAX_LEVELS = 62
MAX_VERTICES = MAX_DRAWS = 2**MAX_LEVELS
MAX_ID = 2**63 - 2


def initiator_sum(initiator: Matrix) -> float:
    return math.fsum(entry for row in initiator for entry in row)


def matrix_side(initiator: Matrix, smooth: Sequence[int], levels: int) -> int:
    """The side of the adjacency matrix with `levels` initiator levels and the `smooth` levels."""
    return int(len(initiator) ** levels * math.prod(smooth))


def levels_for(initiator: Matrix, smooth: Sequence[int], count: int) -> int:
    """The fewest levels of an initiator that give a matrix of at least `count` rows."""
    levels = 0
    while matrix_side(initiator, smooth, levels) < count:
        levels += 1
    return levels
