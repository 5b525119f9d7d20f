"""The flags of time: their parsers, and the checks that they go together."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.properties.kinds import EPOCH, MICROSECOND

if TYPE_CHECKING:
    from kron_spark.core.spec.spec import Spec

TIME_FLAGS = ("time", "densification", "edge_deletes", "vertex_deletes", "updates", "as_of")
CREATED = "created"
MIN_SPAN = timedelta(milliseconds=1)
MAX_DENSIFICATION = 2
MAX_UPDATES = 500  # e to minus this is still a double.


def microseconds(time: datetime) -> int:
    return (time - EPOCH) // MICROSECOND


def time_at(microseconds: int) -> datetime:
    return EPOCH + microseconds * MICROSECOND


def written(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def parse_span(given: Any) -> tuple[datetime, ...]:
    span = parsers.each(parsers.moment)(given)
    if len(span) != 2 and given != ():
        raise BadInput("is not two times; write it like 2024-01-01,2025-01-01")
    if span and span[1] - span[0] < MIN_SPAN:
        raise BadInput("is an empty span; TO must be at least a millisecond after FROM")
    return span


def parse_updates(given: Any) -> float:
    if (mean := parsers.non_negative(given)) > MAX_UPDATES:
        raise BadInput(f"is above the limit of {MAX_UPDATES} for each row")
    return mean


def check_time(spec: Spec) -> None:
    """Raises `BadInput` if a flag of time lacks a span, or lies outside it."""
    if not spec.time:
        for name in (name for name in TIME_FLAGS if name in spec.flags()):
            raise BadInput(
                f"{parsers.dashed(name)} needs --time, such as --time 2024-01-01,2025-01-01"
            )
    elif spec.as_of and not spec.time[0] <= spec.as_of <= spec.time[1]:
        raise BadInput(
            f"--as-of {written(spec.as_of)} is outside --time; give a time from "
            f"{written(spec.time[0])} to {written(spec.time[1])}"
        )
