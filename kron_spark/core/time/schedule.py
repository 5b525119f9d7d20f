"""The batches into which the changes after a snapshot are cut."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.spec.spec import Spec
from kron_spark.core.spec.time import microseconds, time_at, written

UNITS = {"s": 10**6, "m": 60 * 10**6, "h": 3600 * 10**6, "d": 86400 * 10**6}
DEFAULT_EVERY = "1d"
MAX_BATCHES = 100_000


class Schedule(NamedTuple):
    """Batch N holds the times after `after + (N − 1)·every`, up to and including the next such.

    All three are in microseconds.
    """

    after: int
    until: int
    every: int

    @staticmethod
    def of(spec: Spec, every: Any, until: Any, limit: int = MAX_BATCHES) -> "Schedule":
        """The schedule that the flags ask for. Raises `BadInput` for no batch, or too many."""
        if not spec.as_of:
            raise BadInput(
                "nothing happens after the end of --time; generate with an earlier --as-of"
                if spec.time
                else "this graph does not change; generate it with --time and --as-of"
            )
        end = spec.time[1] if until is None else parsers.parsed("until", parsers.moment, until)
        if not spec.as_of < end <= spec.time[1]:
            raise BadInput(
                f"--until {written(end)} must be after --as-of, {written(spec.as_of)}, "
                f"and no later than the end of --time, {written(spec.time[1])}"
            )
        every = DEFAULT_EVERY if every is None else every
        after, stop = microseconds(spec.as_of), microseconds(end)
        schedule = Schedule(after, stop, min(parsers.parsed("every", _length, every), stop - after))
        if schedule.batches > limit:
            raise BadInput(
                f"--every {every} gives {schedule.batches:,} batches, and the limit is {limit:,}; "
                "give a longer one, or an earlier --until"
            )
        return schedule

    @property
    def batches(self) -> int:
        return self.batch_of(self.until)

    def batch_of(self, time: int) -> int:
        return -((self.after - time) // self.every)

    def to_json(self) -> dict[str, Any]:
        after, until = (written(time_at(time)) for time in self[:2])
        every = self.every / UNITS["s"]
        return {"after": after, "until": until, "every_seconds": every, "batches": self.batches}


def _length(given: Any) -> int:
    text = f"{given.total_seconds():f}s" if hasattr(given, "total_seconds") else str(given)
    # A capital M might be meant as months.
    match = re.fullmatch(r"(\d{1,15}(?:\.\d{1,9})?) ?([smhdSHD])", text.strip())
    if not match or not (length := int(Fraction(match[1]) * UNITS[match[2].lower()])):
        raise BadInput("is not a length of time above 0; write it like 30s, 15m, 6h or 1d")
    return length
