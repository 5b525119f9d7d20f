"""The batches into which the changes after a snapshot are cut."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.history import History
from kron_spark.core.timestamps import iso_time, microseconds, time_at

UNITS = {"s": 10**6, "m": 60 * 10**6, "h": 3600 * 10**6, "d": 86400 * 10**6}
DEFAULT_EVERY = "1d"
MAX_BATCHES = 100_000


class Schedule(NamedTuple):
    """The batches of changes between two times. Every field is in microseconds.

    Batch N holds the times after `after + (N − 1)·every`, up to and including `after + N·every`.
    """

    after: int
    until: int
    every: int

    @staticmethod
    def of(history: History | None, every: Any, until: Any, limit: int = MAX_BATCHES) -> "Schedule":
        """The schedule that the flags ask for. Raises `BadInput` for no batch, or too many."""
        if history is None:
            raise BadInput("this graph does not change; generate it with --time and --as-of")
        if history.as_of is None:
            raise BadInput(
                "nothing happens after the end of --time; generate with an earlier --as-of"
            )
        end = history.stop if until is None else parsers.parsed("until", parsers.moment, until)
        if not history.as_of < end <= history.stop:
            raise BadInput(
                f"--until {iso_time(end)} must be after --as-of, {iso_time(history.as_of)}, "
                f"and no later than the end of --time, {iso_time(history.stop)}"
            )
        every = DEFAULT_EVERY if every is None else every
        after, stop = microseconds(history.as_of), microseconds(end)
        length = parsers.parsed("every", _length, every)
        schedule = Schedule(after, stop, min(length, stop - after))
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
        """The number of the batch that holds a time, counted from 1."""
        return -((self.after - time) // self.every)

    def to_json(self) -> dict[str, Any]:
        return {
            "after": iso_time(time_at(self.after)),
            "until": iso_time(time_at(self.until)),
            "every_seconds": self.every / UNITS["s"],
            "batches": self.batches,
        }


def _length(given: Any) -> int:
    """A length of time in microseconds, from a `timedelta` or a text like `15m`."""
    text = f"{given.total_seconds():f}s" if hasattr(given, "total_seconds") else str(given)
    # A capital M might be meant as months.
    match = re.fullmatch(r"(\d{1,15}(?:\.\d{1,9})?) ?([smhdSHD])", text.strip())
    length = int(Fraction(match[1]) * UNITS[match[2].lower()]) if match else 0
    if length == 0:
        raise BadInput("is not a length of time above 0; write it like 30s, 15m, 6h or 1d")
    return length
