"""Checking another system's result against the right one."""

from typing import Any

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers import hints, matching, numbers
from kron_spark.analysis.answers.input import Input
from kron_spark.analysis.answers.pairing import result_rows
from kron_spark.analysis.answers.solver import Solver
from kron_spark.analysis.validation.against_table import MAX_EXAMPLES, shown
from kron_spark.arrow import arrays
from kron_spark.arrow.text import compute
from kron_spark.core.jit import Ints, Mask
from kron_spark.readers.results.columns import Results


def check(solver: Solver, given: Input, algorithm: str, results: Results) -> dict[str, Any]:
    """The counts of the vertices that are missing, extra, doubled and wrong, with examples.

    The notes say what was assumed in reading the result, and what may have made it wrong.
    """
    right = solver.table(algorithm).sort_by("id")
    ids, values = (column.combine_chunks() for column in right.columns)
    theirs = result_rows(results, algorithm, ids, given)
    notes = list(theirs.notes)

    found = compute("index_in", theirs.ids, value_set=ids)
    is_known = arrays.valid(found)
    places = arrays.to_numpy(found, np.int32)[is_known]
    shared, firsts, times = np.unique(places, return_index=True, return_counts=True)
    expected = _take(values, shared)
    got = _take(theirs.values, np.flatnonzero(is_known)[firsts])

    is_missing = np.ones(len(ids), bool)
    is_missing[shared] = False
    has_no_path = matching.is_unreachable(algorithm, values)
    if has_no_path.any() and is_missing[has_no_path].all() and not theirs.is_positional:
        is_missing &= ~has_no_path
        notes.append(f"the result leaves out the unreachable vertices: {has_no_path.sum():,}")

    is_right = matching.RULES[algorithm](expected, got)
    unreached = has_no_path[shared]
    if unreached.any():
        farthest = float(numbers.doubles(values)[~has_no_path].max())
        is_right[unreached] = matching.says_unreachable(_where(got, unreached), farthest)
    if algorithm == "lcc" and not is_right.all():
        is_right |= _is_undefined(solver, _take(ids, shared), got)

    extra = _where(theirs.ids, ~is_known)
    faults = {
        "missing": _where(ids, is_missing),
        "extra": _where(theirs.written_ids, ~is_known) if extra.null_count else extra,
        "doubled": _take(ids, shared[times > 1]),
    }
    examples = {name: shown(some[:MAX_EXAMPLES].to_pylist()) for name, some in faults.items()}
    examples["wrong"] = [
        {
            "id": ids[shared[row]].as_py(),
            "expected": shown(expected[row].as_py()),
            "found": shown(got[row].as_py()),
        }
        for row in np.flatnonzero(~is_right)[:MAX_EXAMPLES]
    ]
    counts = {name: len(some) for name, some in faults.items()}
    counts["wrong"] = int(np.count_nonzero(~is_right))
    is_valid = not any(counts.values())
    if not is_valid:
        failure = hints.Failure(algorithm, results.name, ids, theirs.ids, expected, got, counts)
        notes += hints.causes(failure, given, solver.figures)
    return {"valid": is_valid, **counts, "examples": examples, "notes": notes}


def _is_undefined(solver: Solver, ids: pa.Array, coefficients: pa.Array) -> Mask:
    """Whether each clustering coefficient is rightly called undefined, as igraph does.

    It is for a vertex with under two neighbours, if the result has NaN for most such vertices.
    """
    is_null = numbers.is_null(coefficients)
    if is_null.any():
        few = solver.with_under_two_neighbors().cast(ids.type)
        has_few = arrays.bits(compute("is_in", ids, value_set=few))
        if 2 * np.count_nonzero(is_null & has_few) > np.count_nonzero(has_few):
            return np.asarray(is_null & has_few)
    return np.zeros(len(ids), bool)


def _take(column: pa.Array, places: Ints) -> pa.Array:
    return column.take(arrays.to_arrow(places))


def _where(column: pa.Array, is_kept: Mask) -> pa.Array:
    return column.filter(arrays.to_arrow(is_kept))
