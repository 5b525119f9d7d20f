"""The parsers of the flags of time."""

from datetime import datetime, timedelta
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput

MIN_SPAN = timedelta(milliseconds=1)
MAX_UPDATES = 500  # The chance of no update, e to minus this, still fits a double.


def parse_span(given: Any) -> tuple[datetime, ...]:
    """The first and last moment of `--time`, or nothing for a graph without time."""
    span = parsers.each(parsers.moment)(given)
    if len(span) != 2 and given != ():
        raise BadInput("is not two times; write it like 2024-01-01,2025-01-01")
    if span and span[1] - span[0] < MIN_SPAN:
        raise BadInput("is an empty span; TO must be at least a millisecond after FROM")
    return span


def parse_updates(given: Any) -> float:
    mean = parsers.non_negative(given)
    if mean > MAX_UPDATES:
        raise BadInput(f"is above the limit of {MAX_UPDATES} for each row")
    return mean
