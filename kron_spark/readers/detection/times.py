"""Telling columns of times from columns of ids, when both hold whole numbers."""

import re
from collections.abc import Sequence

from kron_spark.readers.detection import names as naming

SIDES = r"start|end|from|to|in|out"
TIME_WORD = r"time(stamp)?|date(time)?|year|month|day|hour|epoch|ts|at|valid|active|effective|check"
NAMED_BOUND = re.compile(f"({SIDES})({TIME_WORD})|({TIME_WORD})({SIDES})")
BARE_BOUND = re.compile(SIDES)
UNIX_SECONDS = range(946_684_800, 2_000_000_000)  # from 2000 to 2033
COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(\d{4}|\d{6})?")
UNIX_TIME_DIGITS = (10, 13, 16, 19)  # in seconds, milliseconds, microseconds and nanoseconds
YEAR = re.compile(r"(19|20)\d\d")


def names_a_bound(name: str) -> bool:
    """Whether a name is that of one end of a span of time, as `valid_from` or `end_year` is."""
    return bool(NAMED_BOUND.fullmatch(naming.plain(name)))


def may_name_a_bound(name: str) -> bool:
    """Whether a name suits one end of a span of time as well as one end of an edge."""
    return bool(BARE_BOUND.fullmatch(naming.plain(name)))


def are_timestamps(values: Sequence[str]) -> bool:
    """Whether some values are all Unix times, in seconds or finer, or all dates like 20240131."""
    return bool(values) and (
        all(map(_is_unix_time, values)) or all(map(COMPACT_DATE.fullmatch, values))
    )


def are_times(values: Sequence[str]) -> bool:
    """Whether some values are all timestamps, or all years."""
    return are_timestamps(values) or all(map(YEAR.fullmatch, values))


def are_spans(starts: Sequence[str], ends: Sequence[str]) -> bool:
    """Whether two columns hold whole numbers, and no row's end comes before its start."""
    pairs = [pair for pair in zip(starts, ends, strict=False) if all(pair)]
    values = [value for pair in pairs for value in pair]
    if not pairs or not all(re.fullmatch(r"\d{1,20}(\.0*)?", value) for value in values):
        return False
    return all(float(start) <= float(end) for start, end in pairs)


def _is_unix_time(value: str) -> bool:
    is_whole = value.isascii() and value.isdecimal()
    return is_whole and len(value) in UNIX_TIME_DIGITS and int(value[:10]) in UNIX_SECONDS
