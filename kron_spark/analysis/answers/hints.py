"""The likely causes of a wrong result, where it has a pattern. No cause makes it valid."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers import matching, numbers
from kron_spark.analysis.answers.input import Input
from kron_spark.analysis.answers.parameters import PROPERTIES_KEYS
from kron_spark.arrow import arrays

CONVERGED = 200  # rounds of PageRank. With the usual damping, the error is then below 10^-14.


@dataclass(frozen=True)
class Failure:
    """A result that is not valid, beside the right one."""

    algorithm: str
    file: str
    ids: pa.Array  # of the graph, ascending
    their_ids: pa.Array
    expected: pa.Array  # for the vertices that both have
    got: pa.Array
    counts: Mapping[str, int]

    @property
    def has_numbered_vertices(self) -> bool:
        """Whether both sides have ids, and all of those are integers."""
        is_filled = len(self.ids) > 0 and len(self.their_ids) > 0
        return is_filled and self.ids.type == pa.int64() and not self.their_ids.null_count


def causes(failure: Failure, given: Input, figures: Mapping[str, Any]) -> list[str]:
    """A list of the first cause that fits, or an empty list."""
    cause = (
        _isolated_ids(failure, given, figures)
        or _shifted_ids(failure)
        or _scaled_values(failure)
        or _other_source(failure, figures["source"])
        or _other_rounds(failure, figures["iterations"])
    )
    return [cause] if cause else []


def _isolated_ids(failure: Failure, given: Input, figures: Mapping[str, Any]) -> str | None:
    """The hint for a result with a row for every id in a range, though only some are vertices."""
    if not failure.has_numbered_vertices or failure.algorithm == "roots":
        return None
    theirs = np.unique(arrays.to_numpy(failure.their_ids))
    ours = arrays.to_numpy(failure.ids)
    surplus = len(theirs) - len(ours)
    is_range = int(theirs[-1]) - int(theirs[0]) + 1 == len(theirs)
    if surplus < 1 or not is_range:
        return None
    cause = f"the result includes {surplus:,} isolated ids, which are no vertices of this graph"
    if given.ids and len(theirs) == len(given.ids):
        flags = ["--algorithms", failure.algorithm, "--against", failure.file]
        for name in PROPERTIES_KEYS.get(failure.algorithm, ()):
            value = figures[name]
            if name == "source":  # Such a file counts its vertices from 1.
                value = value - given.ids.start + 1
            flags += [f"--{name}", str(value)]
        return (
            f"{cause}. An export that numbers its vertices, as metis does, has them again. "
            f"To check a result for that file, run: "
            f"kron-spark answers EXPORTED_FILE {shlex.join(flags)}"
        )
    if failure.counts["missing"] or theirs[0] not in (0, 1) or theirs[-1] != ours[-1]:
        return None
    if failure.algorithm == "pr":
        return (
            f"{cause}, and they take a share of the rank. Compute it without them, or give the "
            "graph in a format that lists its vertices, such as mtx"
        )
    return f"{cause}. Libraries add them to fill the gaps between ids; leave their rows out"


def _shifted_ids(failure: Failure) -> str | None:
    """The hint for a result whose ids are all off by one amount, or are numbered anew."""
    if not failure.has_numbered_vertices or len(failure.their_ids) != len(failure.ids):
        return None
    theirs = np.sort(arrays.to_numpy(failure.their_ids))
    ours = arrays.to_numpy(failure.ids)
    if np.array_equal(theirs, ours):
        return None
    shift = int(theirs[0]) - int(ours[0])
    if np.all(theirs - theirs[0] == ours - ours[0]):
        direction = "more" if shift > 0 else "less"
        return f"every id is {abs(shift):,} {direction} than the graph's; save the graph's own ids"
    if theirs[0] == 0 and np.all(np.diff(theirs) == 1):
        return "the result numbers the vertices anew, from 0; save the graph's own ids"
    return None


def _scaled_values(failure: Failure) -> str | None:
    """The hint for a result whose values are all off by one factor."""
    if failure.algorithm not in ("pr", "lcc", "sssp") or failure.counts["wrong"] < 2:
        return None
    expected, got = numbers.doubles(failure.expected), numbers.doubles(failure.got)
    is_finite = np.isfinite(expected)
    expected, got = expected[is_finite], got[is_finite]
    if not (expected.sum() > 0 and np.isfinite(got).all()):
        return None
    factor = float(got.sum() / expected.sum())
    is_scaled = matching.is_near(expected * factor, got).all()
    if factor <= 0 or abs(factor - 1) <= matching.TOLERANCE or not is_scaled:
        return None
    cause = f"every value is {factor:.6g} times the right one"
    if failure.algorithm == "pr":
        return f"{cause}; the ranks must add up to 1, so divide them by their sum"
    return cause


def _other_source(failure: Failure, source: Any) -> str | None:
    """The hint for a search that seems to have started from another vertex."""
    if failure.algorithm not in matching.SEARCHES:
        return None
    if failure.their_ids.index(source).as_py() < 0:
        return f"the result has no row for the source, {source}, whose value is 0; see --source"
    at_source = numbers.doubles(failure.got)[numbers.doubles(failure.expected) == 0]
    if not (at_source == 0).any():
        return f"the right result is from the source {source}; for another, give --source"
    return None


def _other_rounds(failure: Failure, rounds: int) -> str | None:
    """The hint for ranks that add up to 1, and so may come from another number of rounds."""
    if failure.algorithm != "pr" or rounds >= CONVERGED or failure.counts["wrong"] < 2:
        return None
    if not abs(numbers.doubles(failure.got).sum() - 1) <= matching.TOLERANCE:
        return None
    return (
        f"the right result is that of {rounds} rounds. Most libraries go on until the ranks "
        f"converge; for such a result, give --iterations {CONVERGED}"
    )
