"""The kinds of property, and the parser for `NAME:KIND`. Their generators are in `values`."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from enum import Enum
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, suggestion

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
MICROSECOND = timedelta(microseconds=1)
MAX_STRING_LENGTH = 1_000_000
UUID_LENGTH = 36
OFFSET_BYTES = 4  # Arrow's, for each text
DATE_WITH_ZONE = re.compile(r"^(\d{4}-?\d\d-?\d\d)((\+\d\d|-0\d|-1[0-2])(:?\d\d)?)$")


Arguments = tuple[Any, ...]


class LogicalType(Enum):
    """The type of a property's column. Arrow and each export format map it to their own."""

    DOUBLE = "double"
    LONG = "long"
    STRING = "string"
    TIMESTAMP = "timestamp"

    @property
    def is_numeric(self) -> bool:
        return self in (LogicalType.DOUBLE, LogicalType.LONG)


@dataclass(frozen=True)
class Kind:
    """A kind of property: how it is written, and what its values are like.

    The functions after `type` take a property's parsed arguments.
    """

    usage: str
    parse: Callable[[str], Arguments]
    type: LogicalType
    # The mean bytes of one value in memory, and in Parquet if that differs.
    memory_bytes: Callable[[Arguments], float] = lambda arguments: 8
    file_bytes: Callable[[Arguments], float] | None = None
    # For a numeric kind: no value is below the first or above the second.
    bounds: Callable[[Arguments], Arguments] = lambda arguments: (-math.inf, math.inf)
    # The user's own texts, if each value is one of them. Such a column is dictionary-encoded in
    # Parquet and escaped in exports; generated text never needs escaping.
    dictionary: Callable[[Arguments], tuple[str, ...]] = lambda arguments: ()


@dataclass(frozen=True)
class Property:
    """A column of random values on vertices or edges: `NAME:KIND:ARGUMENTS`, parsed."""

    name: str
    kind: str
    arguments: Arguments

    def __str__(self) -> str:
        if not self.arguments:
            return f"{self.name}:{self.kind}"
        written = (a.isoformat() if isinstance(a, datetime) else str(a) for a in self.arguments)
        return f"{self.name}:{self.kind}:{','.join(written)}"

    @property
    def type(self) -> LogicalType:
        return KINDS[self.kind].type

    @property
    def memory_bytes(self) -> float:
        return KINDS[self.kind].memory_bytes(self.arguments)

    @property
    def file_bytes(self) -> float:
        kind = KINDS[self.kind]
        return (kind.file_bytes or kind.memory_bytes)(self.arguments)

    @property
    def bounds(self) -> Arguments:
        return KINDS[self.kind].bounds(self.arguments)

    @property
    def dictionary(self) -> tuple[str, ...]:
        return KINDS[self.kind].dictionary(self.arguments)


def _moment(text: str) -> datetime:
    # Python would take a zone straight after a date for a time of day.
    text = DATE_WITH_ZONE.sub(r"\1T00:00\2", re.sub("[zZ]$", "+00:00", text))
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).astimezone(timezone.utc)
    except (ValueError, OverflowError):
        raise BadInput("is not a time like 2024-01-31 or 2024-01-31T12:00:00Z") from None


def _interval(
    usage: str, parse: Callable[[Any], Any], default: Arguments = ()
) -> Callable[[str], Arguments]:
    def parse_interval(text: str) -> Arguments:
        ends = parsers.each(parse)(text) or default
        if len(ends) != 2:
            raise BadInput(f"needs two bounds; write NAME:{usage}")
        if ends[0] > ends[1]:
            raise BadInput("has its bounds the wrong way round; put the lower one first")
        if isinstance(ends[0], float) and math.isinf(ends[1] - ends[0]):
            raise BadInput("has bounds too far apart for a double")
        return ends

    return parse_interval


def _choices(text: str) -> tuple[str, ...]:
    words = tuple(word.strip() for word in text.split(","))
    if not all(words):
        raise BadInput("has an empty choice; write NAME:choice:A,B,C")
    return words


def _nothing(text: str) -> tuple[()]:
    if text.strip():
        raise BadInput("takes no arguments; write NAME:uuid")
    return ()


KINDS = {
    "double": Kind(
        "double[:LO,HI]",
        _interval("double:LO,HI", parsers.finite, (0.0, 1.0)),
        LogicalType.DOUBLE,
        bounds=tuple,
    ),
    "long": Kind(
        "long:LO,HI",
        _interval("long:LO,HI", parsers.whole(-(2**63), 2**63 - 1)),
        LogicalType.LONG,
        # Delta encoding stores differences, which span twice the range.
        file_bytes=lambda ends: min(64, int(2 * (ends[1] - ends[0])).bit_length()) / 8,
        bounds=tuple,
    ),
    "string": Kind(
        "string[:MIN,MAX]",
        _interval("string:MIN,MAX", parsers.whole(0, MAX_STRING_LENGTH), (8, 16)),
        LogicalType.STRING,
        memory_bytes=lambda lengths: OFFSET_BYTES + float(sum(lengths)) / 2,
    ),
    "uuid": Kind(
        "uuid", _nothing, LogicalType.STRING, memory_bytes=lambda _: OFFSET_BYTES + UUID_LENGTH
    ),
    "choice": Kind(
        "choice:A,B,C",
        _choices,
        LogicalType.STRING,
        memory_bytes=lambda texts: OFFSET_BYTES + len("".join(texts).encode()) / len(texts),
        file_bytes=lambda texts: max(1, (len(set(texts)) - 1).bit_length()) / 8,
        dictionary=tuple,
    ),
    "timestamp": Kind(
        "timestamp:FROM,TO", _interval("timestamp:FROM,TO", _moment), LogicalType.TIMESTAMP
    ),
}


def parse_property(given: Any) -> Property:
    name, _, rest = str(given).partition(":")
    kind, _, arguments = rest.partition(":")
    name, kind = name.strip(), kind.strip().lower()
    if not name or not kind or not name.isprintable():
        raise BadInput("is not of the form NAME:KIND, such as weight:double")
    if re.search("[\ud800-\udfff]", arguments):
        raise BadInput("is not valid UTF-8")
    if kind not in KINDS:
        raise BadInput(f"has the unknown kind {kind}; {suggestion(kind, KINDS)}")
    return Property(name, kind, KINDS[kind].parse(arguments))


def parse_properties(given: Any) -> tuple[Property, ...]:
    return tuple(map(parse_property, [given] if isinstance(given, str) else parsers.items(given)))


def check_names(flag: str, properties: Iterable[Property], taken: Iterable[str]) -> None:
    """Raises `BadInput` if two columns have one name, ignoring case as Spark and SQL do."""
    seen = {name.lower() for name in taken}
    for prop in properties:
        if prop.name.lower() in seen:
            raise BadInput(f"{flag} {prop}: another column is named {prop.name}; rename this one")
        seen.add(prop.name.lower())
