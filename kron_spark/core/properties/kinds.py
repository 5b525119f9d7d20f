"""What `NAME:KIND` means. The values themselves are made in `properties`."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, suggestion

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
MICROSECOND = timedelta(microseconds=1)
MAX_STRING = 1_000_000
UUID_LENGTH = 36


@dataclass(frozen=True)
class Property:
    name: str
    kind: str
    arguments: tuple[Any, ...]

    def __str__(self) -> str:
        if not self.arguments:
            return f"{self.name}:{self.kind}"
        written = (a.isoformat() if isinstance(a, datetime) else str(a) for a in self.arguments)
        return f"{self.name}:{self.kind}:{','.join(written)}"

    @property
    def width(self) -> float:
        """The mean bytes of one value in memory; a text has four more, for its length."""
        if self.kind == "string":
            return 4 + float(sum(self.arguments)) / 2
        if self.kind == "choice":
            return 4 + sum(len(word.encode()) for word in self.arguments) / len(self.arguments)
        return 4 + UUID_LENGTH if self.kind == "uuid" else 8


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(re.sub("[zZ]$", "+00:00", text))
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).astimezone(timezone.utc)
    except (ValueError, OverflowError):
        raise BadInput("is not a time like 2024-01-31 or 2024-01-31T12:00:00Z") from None


def _interval(
    usage: str, parse: Callable[[Any], Any], default: tuple[Any, ...] = ()
) -> Callable[[str], tuple[Any, ...]]:
    def parse_interval(text: str) -> tuple[Any, ...]:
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


KINDS: dict[str, Callable[[str], tuple[Any, ...]]] = {
    "double": _interval("double:LO,HI", parsers.finite, (0.0, 1.0)),
    "long": _interval("long:LO,HI", parsers.whole(-(2**63), 2**63 - 1)),
    "string": _interval("string:MIN,MAX", parsers.whole(0, MAX_STRING), (8, 16)),
    "uuid": _nothing,
    "choice": _choices,
    "timestamp": _interval("timestamp:FROM,TO", _moment),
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
    return Property(name, kind, KINDS[kind](arguments))


def parse_properties(given: Any) -> tuple[Property, ...]:
    return tuple(map(parse_property, [given] if isinstance(given, str) else parsers.items(given)))


def check_names(flag: str, properties: Iterable[Property], taken: Iterable[str]) -> None:
    """Spark and most SQL engines ignore case, so names that differ only by it clash."""
    seen = {name.lower() for name in taken}
    for prop in properties:
        if prop.name.lower() in seen:
            raise BadInput(f"{flag} {prop}: another column is named {prop.name}; rename this one")
        seen.add(prop.name.lower())
