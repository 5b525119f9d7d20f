"""Graphalytics' match rules, and the ways in which other systems say that a vertex has no value."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers import numbers
from kron_spark.arrow import arrays
from kron_spark.arrow.text import TEXT, compute
from kron_spark.core.jit import Floats, Mask

TOLERANCE = 1e-4  # relative
SEARCHES = ("bfs", "sssp")
# Besides a null, "unreachable" is written as -1, or as the largest value of some type of number.
NO_PATH = (-1.0, 2.0**31 - 1, 2.0**32 - 1, np.inf)
ROUNDED_NO_PATH = (2.0**63, 2.0**64, float(np.finfo(np.float32).max), float(np.finfo(float).max))
ROUNDING = 1e-5  # relative; C prints six digits.


def is_unreachable(algorithm: str, right: pa.Array) -> Mask:
    """Whether each of the right values says that there is no path."""
    if algorithm == "bfs":
        return np.asarray(arrays.to_numpy(right) == np.iinfo(np.int64).max)
    if algorithm == "sssp":
        return np.asarray(np.isinf(arrays.to_numpy(right, np.float64)))
    return np.zeros(len(right), bool)


def says_unreachable(theirs: pa.Array, farthest: float) -> Mask:
    """Whether each value is the result's marker for "unreachable".

    `theirs` has the values of the unreachable vertices. A result has one marker, the commonest,
    since a stray NaN or -1 among others is a fault. A number that could be a distance is no marker.
    """
    found = numbers.doubles(theirs)
    markers = [found == value for value in NO_PATH if not 0 <= value <= farthest]
    markers += [
        np.abs(found / value - 1) < ROUNDING for value in ROUNDED_NO_PATH if value > farthest
    ]
    markers.append(numbers.is_null(theirs))
    return np.asarray(max(markers, key=np.count_nonzero))


def is_near(expected: Floats, found: Floats) -> Mask:
    """Whether each value is the expected one, within the relative tolerance."""
    with np.errstate(invalid="ignore"):
        is_within = np.isfinite(expected) & (np.abs(found - expected) <= TOLERANCE * expected)
    return np.asarray(is_within | (found == expected))


def _exact(right: pa.Array, theirs: pa.Array) -> Mask:
    comparable = numbers.longs(theirs) if right.type == pa.int64() else theirs.cast(right.type)
    same = compute("equal", right, comparable)
    return arrays.bits(same) & arrays.valid(same)


def _close(right: pa.Array, theirs: pa.Array) -> Mask:
    return is_near(arrays.to_numpy(right, np.float64), numbers.doubles(theirs))


def _same_partition(right: pa.Array, theirs: pa.Array) -> Mask:
    """Whether each vertex's component has the same first member in both results."""
    firsts = []
    for column in (right, theirs.cast(TEXT)):
        codes = arrays.to_numpy(column.dictionary_encode("encode").indices, np.int32)
        firsts.append(np.unique(codes, return_index=True)[1][codes])
    has_no_label = numbers.is_null(theirs)
    if right.type != pa.int64():  # A vertex named `NA` or `none` may give its component that label.
        has_no_label &= ~_exact(right, theirs)
    return np.asarray((firsts[0] == firsts[1]) & ~has_no_label)


RULES: dict[str, Callable[[pa.Array, pa.Array], Mask]] = {
    **dict.fromkeys(("bfs", "cdlp", "roots"), _exact),
    **dict.fromkeys(("pr", "lcc", "sssp"), _close),
    "wcc": _same_partition,
}
