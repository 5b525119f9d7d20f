"""Parsers for the values of flags.

Each takes what a person types, what TOML or JSON holds, or a Python object, and gives one
canonical, hashable value. A parser's `BadInput` continues a sentence that `parsed` begins with
the flag and its value.
"""

import math
import numbers
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timezone
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar

from kron_spark.core.errors import BadInput, suggestion

T = TypeVar("T")
Matrix = tuple[tuple[float, ...], ...]

MAX_QUOTE = 60
MAX_DIGITS = 1000
DATE_WITH_ZONE = re.compile(r"^(\d{4}-?\d\d-?\d\d)((\+\d\d|-0\d|-1[0-2])(:?\d\d)?)$")


def dashed(name: str) -> str:
    """The flag for a keyword argument: `edge_factor` gives `--edge-factor`."""
    return "--" + name.replace("_", "-")


def parsed(name: str, parse: Callable[[Any], T], given: Any) -> T:
    """A flag's value, parsed. An error names the flag and the value."""
    try:
        return parse(given)
    except BadInput as problem:
        raise BadInput(f"{dashed(name)} {_quoted(given)} {problem}") from None


def _quoted(given: Any) -> str:
    """A value as a message shows it: on one line, and cut short if it is long."""
    if isinstance(given, list) and all(isinstance(item, str) for item in given):
        given = " ".join(given)
    quote = " ".join(str(given).split()) or '""'
    if len(quote) > MAX_QUOTE:
        return quote[:MAX_QUOTE] + "…"
    return quote


def integer(given: Any) -> int:
    """A whole number of any size, also when written as 1e9 or 1_000."""
    if isinstance(given, numbers.Integral) and not isinstance(given, bool):
        return int(given)
    try:
        value = Decimal(str(given))
    except InvalidOperation:
        raise BadInput("is not a whole number; write it like 1000000 or 1e6") from None
    if not value.is_finite() or value.adjusted() > MAX_DIGITS or value != int(value):
        raise BadInput("is not a whole number")
    return int(value)


def whole(least: int, most: int, advice: str = "") -> Callable[[Any], int]:
    """A parser for whole numbers from `least` to `most`."""

    def parse(given: Any) -> int:
        value = integer(given)
        if not least <= value <= most:
            raise BadInput(f"is out of range; it must be from {least} to {most:,}{advice}")
        return value

    return parse


def finite(given: Any) -> float:
    try:
        value = math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise BadInput("is not a finite number")
    return value


def non_negative(given: Any) -> float:
    value = finite(given)
    if value < 0:
        raise BadInput("is negative; it must be 0 or more")
    return abs(value)  # -0.0 becomes 0.0.


def positive(given: Any) -> float:
    value = finite(given)
    if value <= 0:
        raise BadInput("is not above 0")
    return value


def share(given: Any) -> float:
    """A number from 0 to 1."""
    value = non_negative(given)
    if value > 1:
        raise BadInput("is above 1; it must be a share from 0 to 1")
    return value


def moment(given: Any) -> datetime:
    """A time in UTC. A time that names no zone is taken to be in UTC."""
    text = re.sub("[zZ]$", "+00:00", str(given).strip())
    # Python would take a zone straight after a date for a time of day.
    text = DATE_WITH_ZONE.sub(r"\1T00:00\2", text)
    try:
        time = datetime.fromisoformat(text)
        return time.replace(tzinfo=time.tzinfo or timezone.utc).astimezone(timezone.utc)
    except (ValueError, OverflowError):
        raise BadInput("is not a time like 2024-01-31 or 2024-01-31T12:00:00Z") from None


def keyed(given: Any, known: Sequence[str]) -> dict[str, Any]:
    """A mapping, such as a TOML table, with its keys spelt as in `known` and no None values.

    `Edge-Factor` and `--edge-factor` both become `edge_factor`. An unknown key is refused.
    """
    if not isinstance(given, Mapping):
        raise BadInput("is not a table of keys and values")
    values = {}
    for key, value in given.items():
        name = str(key).strip("- ").lower().replace("-", "_")
        if name not in known:
            keys = [each.replace("_", "-").strip("-") for each in known]
            raise BadInput(f"has the unknown key {key}; {suggestion(str(key), keys)}")
        if name in values:
            raise BadInput(f"has {key} twice; keep one")
        values[name] = value
    return {name: value for name, value in values.items() if value is not None}


@contextmanager
def within(place: str) -> Iterator[None]:
    """Starts the message of any `BadInput` with a place, such as a table and its key."""
    try:
        yield
    except BadInput as problem:
        raise BadInput(f"{place} {problem}") from None


def switch(given: Any) -> bool:
    """The value of a flag that is on or off."""
    if given not in (True, False):
        raise BadInput("is neither true nor false")
    return bool(given)


def one_of(*words: str) -> Callable[[Any], str]:
    """A parser for one of these words, in any case."""

    def parse(given: Any) -> str:
        word = str(given).strip().lower()
        if word not in words:
            raise BadInput(f"is not known; {suggestion(word, words)}")
        return word

    return parse


def items(given: Any) -> list[Any]:
    """The members of a list, or of a text that has commas between them."""
    if isinstance(given, str):
        return [item.strip() for item in given.split(",") if item.strip()]
    return list(given) if hasattr(given, "__iter__") else [given]


def each(parse: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    """A parser for lists, from the parser of their members."""

    def parse_all(given: Any) -> tuple[T, ...]:
        values = []
        for item in items(given):
            try:
                values.append(parse(item))
            except BadInput as problem:
                raise BadInput(f"holds {item}, which {problem}") from None
        return tuple(values)

    return parse_all


def is_matrix(given: Any) -> bool:
    """Whether a value is a data frame, a SciPy or NumPy matrix, or a NetworkX graph."""
    return hasattr(given, "is_directed") or len(getattr(given, "shape", ())) == 2


def matrix_rows(given: Any) -> list[Any]:
    """The rows of a matrix or a data frame. Any other value is split by `items`.

    A data frame is converted first, since iterating over it would give its column labels.
    """
    if hasattr(given, "loc") and is_matrix(given) and set(given.columns) == set(given.index):
        given = given.loc[:, given.index]  # The labels say which column goes with which row.
    for conversion in ("to_numpy", "toarray", "tolist"):
        if is_matrix(given) and hasattr(given, conversion):
            given = getattr(given, conversion)()
    return items(given)


def initiator(given: Any) -> Matrix:
    """A square matrix from `a b; c d`, `a,b,c,d`, `[[a,b],[c,d]]` or nested sequences."""
    if isinstance(given, str):
        lines = re.split(r"[;\n\]]", given.replace("[", " "))
        rows = [line.replace(",", " ").split() for line in lines]
        rows = [row for row in rows if row]
    else:
        members = matrix_rows(given)
        nested = any(hasattr(member, "__iter__") for member in members)
        rows = [items(member) for member in members] if nested else [members]
    if len(rows) == 1:
        size = max(1, math.isqrt(len(rows[0])))
        rows = [rows[0][start : start + size] for start in range(0, len(rows[0]), size)]
    if len(rows) < 2 or any(len(row) != len(rows) for row in rows):
        raise BadInput('is not a square matrix of 2×2 or more; write it like "0.5 0.2; 0.2 0.1"')
    matrix = tuple(each(non_negative)(row) for row in rows)
    if not any(map(any, matrix)):
        raise BadInput("is all zeros; at least one entry must be positive")
    if math.isinf(sum(map(sum, matrix))):
        raise BadInput("has entries too large to add up; divide them by a common factor")
    return matrix
