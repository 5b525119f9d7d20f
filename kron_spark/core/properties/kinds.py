"""The kinds of property, with the parsers of their arguments. Their generators are in `values`."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.properties.logical_types import TypeId

MAX_STRING_LENGTH = 1_000_000
MAX_DIMENSIONS = 65_536
MAX_RANK = 10**15  # Doubles tell such ranks apart.
MAX_SCORE = 9  # No standard normal value that 53-bit fractions give is further from 0.
MAX_EXPONENT = 700  # e to this power still fits a double.
MAX_EXPONENTIAL = 37  # times the mean; minus the logarithm of the least fraction, 2^-53, is less.
PLACEHOLDERS = "#?"
UUID_LENGTH = 36
OFFSET_BYTES = 4  # Arrow's, for each text


Arguments = tuple[Any, ...]


@dataclass(frozen=True)
class Kind:
    """A kind of property: how it is written, and what its values are like.

    The functions after `type_id` take a property's parsed arguments.
    """

    usage: str
    parse: Callable[[str], Arguments]
    type_id: TypeId
    # The mean bytes of one value in memory, and in Parquet if that differs.
    memory_bytes: Callable[[Arguments], float] = lambda arguments: 8
    file_bytes: Callable[[Arguments], float] | None = None
    # For a numeric kind: the least and the greatest possible value.
    bounds: Callable[[Arguments], Arguments] = lambda arguments: (-math.inf, math.inf)
    # The user's own texts, if each value is one of them. Such a column is dictionary-encoded in
    # Parquet and escaped in exports.
    dictionary: Callable[[Arguments], tuple[str, ...]] = lambda arguments: ()
    # The user's own text that turns up inside generated text, as a pattern's does.
    literals: Callable[[Arguments], str] = lambda arguments: ""
    format_version: int = 2  # the first version of the dataset format that has this kind


def long_file_bytes(bounds: Arguments) -> float:
    """The bytes in Parquet of a whole number between two bounds."""
    low, high = bounds
    # Delta encoding stores differences, which span twice the range.
    return min(64, int(2 * (high - low)).bit_length()) / 8


def _interval(
    usage: str, parse: Callable[[Any], Any], default: Arguments = ()
) -> Callable[[str], Arguments]:
    """A parser of two bounds, the lower one first."""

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


def _numbers(usage: str, *parses: Callable[[Any], Any]) -> Callable[[str], Arguments]:
    """A parser of a list of numbers, each of which has a parser of its own."""

    def parse(text: str) -> Arguments:
        given = parsers.items(text)
        if len(given) != len(parses):
            raise BadInput(f"has the wrong number of arguments; write NAME:{usage}")
        return tuple(parsers.each(each)([one])[0] for each, one in zip(parses, given, strict=True))

    return parse


def _within(
    bounds: Callable[[Arguments], Arguments], parse: Callable[[str], Arguments]
) -> Callable[[str], Arguments]:
    """A parser that also refuses arguments whose values would not fit a double."""

    def parse_bounded(text: str) -> Arguments:
        arguments = parse(text)
        if not all(map(math.isfinite, bounds(arguments))):
            raise BadInput("would give values too large for a double")
        return arguments

    return parse_bounded


def _normal_bounds(arguments: Arguments) -> Arguments:
    mean, deviation = arguments
    return mean - MAX_SCORE * deviation, mean + MAX_SCORE * deviation


def _lognormal_bounds(arguments: Arguments) -> Arguments:
    highest = _normal_bounds(arguments)[1]
    return 0.0, math.exp(highest) if highest < MAX_EXPONENT else math.inf


def _exponential_bounds(arguments: Arguments) -> Arguments:
    return 0.0, MAX_EXPONENTIAL * arguments[0]


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadInput("is not a date like 2024-01-31") from None


def _days(text: str) -> Arguments:
    start, stop = _interval("date:FROM,TO", _day)(text)
    if start == stop:
        raise BadInput("has no day from FROM to before TO; give a later TO")
    return start, stop


def weighted_texts(pairs: Iterable[tuple[Any, Any]]) -> Arguments:
    """The arguments of the kind `weighted`, from pairs of a text and an unparsed weight."""
    weighted = tuple(
        (text, parsers.each(parsers.non_negative)([weight])[0]) for text, weight in pairs
    )
    if not 0 < sum(weight for _, weight in weighted) < math.inf:
        raise BadInput("has no weight above 0, or weights too large to add up")
    return weighted


def _weighted(text: str) -> Arguments:
    pairs = []
    for word in text.split(","):
        name, _, weight = word.rpartition("=")
        if not name.strip():
            raise BadInput("lacks a text or a weight; write NAME:weighted:A=3,B=1")
        pairs.append((name.strip(), weight))
    return weighted_texts(pairs)


def pattern_characters(pattern: str) -> list[tuple[str, bool]]:
    """Each character of a pattern's texts, and whether it is a placeholder."""
    tokens = re.findall(r"\\.|.", pattern, re.S)
    return [(token[-1], token in PLACEHOLDERS) for token in tokens]


def _pattern(text: str) -> Arguments:
    if not 0 < len(text) <= MAX_STRING_LENGTH or re.sub(r"(?s)\\.", "", text).endswith("\\"):
        raise BadInput("is empty, too long or ends in a backslash; write NAME:pattern:ACC-####-??")
    return (text,)


def _dictionary_kind(
    usage: str,
    parse: Callable[[str], Arguments],
    texts: Callable[[Arguments], tuple[str, ...]],
    format_version: int,
) -> Kind:
    """A kind whose every value is one of the `texts` that its arguments list."""
    return Kind(
        usage,
        parse,
        TypeId.STRING,
        memory_bytes=lambda given: OFFSET_BYTES + len("".join(texts(given)).encode()) / len(given),
        file_bytes=lambda given: max(1, (len(set(texts(given))) - 1).bit_length()) / 8,
        dictionary=texts,
        format_version=format_version,
    )


def _real_kind(
    usage: str, bounds: Callable[[Arguments], Arguments], *parses: Callable[[Any], Any]
) -> Kind:
    """A kind of doubles, with a parser for each of its arguments."""
    return Kind(usage, _within(bounds, _numbers(usage, *parses)), TypeId.DOUBLE, bounds=bounds)


KINDS = {
    "double": Kind(
        "double[:LO,HI]",
        _interval("double:LO,HI", parsers.finite, (0.0, 1.0)),
        TypeId.DOUBLE,
        bounds=tuple,
        format_version=1,
    ),
    "long": Kind(
        "long:LO,HI",
        _interval("long:LO,HI", parsers.whole(-(2**63), 2**63 - 1)),
        TypeId.LONG,
        file_bytes=long_file_bytes,
        bounds=tuple,
        format_version=1,
    ),
    "string": Kind(
        "string[:MIN,MAX]",
        _interval("string:MIN,MAX", parsers.whole(0, MAX_STRING_LENGTH), (8, 16)),
        TypeId.STRING,
        memory_bytes=lambda lengths: OFFSET_BYTES + float(sum(lengths)) / 2,
        format_version=1,
    ),
    "uuid": Kind(
        "uuid",
        _nothing,
        TypeId.STRING,
        memory_bytes=lambda _: OFFSET_BYTES + UUID_LENGTH,
        format_version=1,
    ),
    "choice": _dictionary_kind("choice:A,B,C", _choices, tuple, format_version=1),
    "timestamp": Kind(
        "timestamp:FROM,TO",
        _interval("timestamp:FROM,TO", parsers.moment),
        TypeId.TIMESTAMP,
        format_version=1,
    ),
    "normal": _real_kind("normal:MEAN,SD", _normal_bounds, parsers.finite, parsers.non_negative),
    "lognormal": _real_kind(
        "lognormal:MU,SIGMA", _lognormal_bounds, parsers.finite, parsers.non_negative
    ),
    "exponential": _real_kind("exponential:MEAN", _exponential_bounds, parsers.non_negative),
    "zipf": Kind(
        "zipf:S,N",
        _numbers("zipf:S,N", parsers.non_negative, parsers.whole(1, MAX_RANK)),
        TypeId.LONG,
        file_bytes=lambda arguments: (2 * arguments[1]).bit_length() / 8,
        bounds=lambda arguments: (1, arguments[1]),
    ),
    "bool": Kind(
        "bool[:P]",
        lambda text: _numbers("bool:P", parsers.share)(text.strip() or "0.5"),
        TypeId.BOOLEAN,
        memory_bytes=lambda _: 1 / 8,
    ),
    "date": Kind("date:FROM,TO", _days, TypeId.DATE, memory_bytes=lambda _: 4),
    "weighted": _dictionary_kind(
        "weighted:A=3,B=1",
        _weighted,
        lambda pairs: tuple(text for text, _ in pairs),
        format_version=2,
    ),
    "pattern": Kind(
        "pattern:ACC-####-??",
        _pattern,
        TypeId.STRING,
        memory_bytes=lambda arguments: OFFSET_BYTES + len(arguments[0].encode()),
        literals=lambda arguments: str(arguments[0]),
    ),
    "vector": Kind(
        "vector:D",
        _numbers("vector:D", parsers.whole(1, MAX_DIMENSIONS)),
        TypeId.VECTOR,
        memory_bytes=lambda arguments: OFFSET_BYTES + 4 * arguments[0],
    ),
}
