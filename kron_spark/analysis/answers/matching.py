"""Checking another system's result against the right one, by Graphalytics' match rules."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from kron_spark.analysis.validation.against_table import MAX_EXAMPLES, shown
from kron_spark.arrow import arrays
from kron_spark.arrow.text import TEXT, compute
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Ints, Mask

TOLERANCE = 1e-4  # relative


def match(algorithm: str, right: pa.Table, theirs: pa.Table) -> dict[str, Any]:
    """The counts of the vertices that are missing, extra, doubled and wrong, and some of each."""
    ids, values = (column.combine_chunks() for column in right.sort_by("id").columns)
    their_ids, their_values = (column.combine_chunks() for column in theirs.columns)
    for column in (column for column in theirs.columns if pa.types.is_nested(column.type)):
        raise BadInput(f"--against has a column of {column.type}; give one number or text in each")
    known, given = _alike(ids, their_ids)
    found = compute("index_in", given, value_set=known)
    is_known = arrays.valid(found)
    places = arrays.to_numpy(found, np.int32)[is_known]
    shared, firsts, times = np.unique(places, return_index=True, return_counts=True)
    expected, got = _take(values, shared), _take(their_values, np.flatnonzero(is_known)[firsts])
    is_wrong = ~RULES[algorithm](expected, got)
    faults = {
        "missing": _take(ids, np.setdiff1d(np.arange(len(ids)), shared, assume_unique=True)),
        "extra": _take(given, np.flatnonzero(~is_known)),
        "doubled": _take(ids, shared[times > 1]),
    }
    examples = {name: shown(some[:MAX_EXAMPLES].to_pylist()) for name, some in faults.items()}
    examples["wrong"] = [
        {
            "id": ids[shared[row]].as_py(),
            "expected": shown(expected[row].as_py()),
            "found": shown(got[row].as_py()),
        }
        for row in np.flatnonzero(is_wrong)[:MAX_EXAMPLES]
    ]
    counts = {name: len(some) for name, some in faults.items()} | {"wrong": int(is_wrong.sum())}
    return {"valid": not any(counts.values()), **counts, "examples": examples}


def _take(column: pa.Array, places: Ints) -> pa.Array:
    return column.take(arrays.to_arrow(places))


def _alike(right: pa.Array, theirs: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Two columns in the first one's type if that loses nothing, and else as text."""
    for step in (right.type, pa.float64())[: 1 + (right.type == pa.int64())]:
        with suppress(pa.ArrowException):
            return right, theirs.cast(step).cast(right.type)
    return right.cast(TEXT), theirs.cast(TEXT)


def _exact(right: pa.Array, theirs: pa.Array) -> Mask:
    if right.type == pa.int64() and not pa.types.is_integer(theirs.type):  # 3 may be written 3.0.
        theirs = compute("replace_substring_regex", theirs.cast(TEXT), r"\.0*$", "")
    same = compute("equal", *_alike(right, theirs))
    return arrays.bits(same) & arrays.valid(same)


def _close(right: pa.Array, theirs: pa.Array) -> Mask:
    try:
        numbers = theirs.cast(pa.float64(), safe=False)
    except pa.ArrowException as error:
        raise BadInput(f"--against has a value that is no number: {error}") from None
    expected, found = (arrays.to_numpy(column, np.float64) for column in (right, numbers))
    with np.errstate(invalid="ignore"):
        is_near = np.isfinite(expected) & (np.abs(found - expected) <= TOLERANCE * expected)
    return np.asarray((is_near | (found == expected)) & arrays.valid(numbers))


def _same_partition(right: pa.Array, theirs: pa.Array) -> Mask:
    """A vertex is wrong if its two groups do not have the same first member."""
    firsts = []
    for column in (right, theirs.cast(TEXT)):
        codes = arrays.to_numpy(column.dictionary_encode("encode").indices, np.int32)
        firsts.append(np.unique(codes, return_index=True)[1][codes])
    is_void = compute("match_substring_regex", theirs.cast(TEXT), "^(nan|null|)$", ignore_case=True)
    return np.asarray((firsts[0] == firsts[1]) & arrays.valid(theirs) & ~arrays.bits(is_void))


RULES: dict[str, Callable[[pa.Array, pa.Array], Mask]] = {
    **dict.fromkeys(("bfs", "cdlp", "roots"), _exact),
    **dict.fromkeys(("pr", "lcc", "sssp"), _close),
    "wcc": _same_partition,
}
