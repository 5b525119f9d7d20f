"""The compiled parser that reads two ids from each line of text, and finds a broken line.

An id that is a whole number stands for itself. Any other stands for a 63-bit hash of its text,
below 0.
"""

from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Bytes, Ints, kernel
from kron_spark.core.rng import GOLDEN, mix

LINE_FEED, RETURN, SPACE, TAB, QUOTE, MINUS, PLUS, POINT, ZERO = b'\n\r \t"-+.0'
HASH, PERCENT, SLASH, END_OF_FILE, EXPONENT = b"#%/\x1ae"
CELL_ERRORS = tuple(
    np.frombuffer(error, np.uint8)
    for error in b"#N/A #DIV/0! #NAME? #NULL! #NUM! #REF! #VALUE!".split()
)
LOWER_CASE = 0x20
MAX_DIGITS = 19
LARGEST = 2**63 - 1
SIGN_BIT = np.uint64(2**63)

FINE, MISSING_ID, NOT_A_NUMBER, OPEN_QUOTE = range(4)


class Dialect(NamedTuple):
    """How the lines of an edge list are split, and which fields are the ids."""

    separator: int  # SPACE stands for any run of spaces and tabs
    src_column: int
    dst_column: int
    numeric: bool


@kernel
def _digits(data: Bytes, place: int, stop: int, value: int) -> tuple[int, int]:
    """Appends digits to a value for as long as it fits. Returns it, and where they end."""
    while place < stop and ZERO <= data[place] <= ZERO + 9:
        digit = data[place] - ZERO
        if value >= LARGEST // 10 and value > (LARGEST - digit) // 10:
            break
        value, place = 10 * value + digit, place + 1
    return value, place


@kernel
def _number(data: Bytes, start: int, stop: int) -> tuple[bool, int]:
    """Whether a field is a whole number, and its value.

    It takes `-7`, `7.0`, `7e+05` and `7.10e+01`, but not `7.1E+15`, which has lost its digits.
    """
    negative = data[start] == MINUS
    first = start + int(negative or data[start] == PLUS)
    value, place = _digits(data, first, stop, 0)
    whole = place > first
    if place < stop:
        mark = point = place
        while mark < stop and data[mark] | LOWER_CASE != EXPONENT:
            mark += 1
        power, end = 0, stop
        if mark < stop:
            power, end = _digits(data, mark + 1 + int(data[mark + 1] == PLUS), stop, 0)
        whole &= end == stop and mark + 1 != stop and power < MAX_DIGITS
        if whole and point == mark:
            whole, value = value <= LARGEST // 10**power, value * 10**power
        elif whole:
            value, place = _digits(data, point + 1, min(mark, point + 1 + power), value)
            whole = data[point] == POINT and place == point + 1 + power
            whole &= (data[place:mark] == ZERO).all()
    return whole, -value if negative else value


@kernel
def _name(data: Bytes, start: int, stop: int) -> int:
    """The id of a text: its number if it is plainly one, or else its hash. `007` is not `7`."""
    value, end = _digits(data, start, stop, 0)
    if start < end == stop and (data[start] != ZERO or stop == start + 1):
        return value
    word = GOLDEN
    for place in range(start, stop):
        word = mix(word + np.uint64(data[place]) + GOLDEN)
    return int(np.int64(word | SIGN_BIT))


@kernel
def ids_of_names(offsets: Ints, data: Bytes) -> Ints:
    ids = np.empty(len(offsets) - 1, np.int64)
    for index in range(len(ids)):
        ids[index] = _name(data, offsets[index], offsets[index + 1])
    return ids


@kernel
def _is_padding(byte: int, separator: int) -> bool:
    return byte == SPACE or byte == END_OF_FILE or (byte == TAB and separator != TAB)


@kernel
def _ends_line(byte: int) -> bool:
    return byte == LINE_FEED or byte == RETURN


@kernel
def _is_cell_error(data: Bytes, place: int) -> bool:
    """Whether a spreadsheet's error, such as `#N/A` or `#DIV/0!`, starts here."""
    for error in CELL_ERRORS:
        matched = 0
        while matched < len(error) and data[place + matched] == error[matched]:
            matched += 1
        if matched == len(error):
            return True
    return False


@kernel
def _is_comment(data: Bytes, place: int, numeric: bool) -> bool:
    """Whether a comment starts here. Among text ids, `#tag` is an id and only `# ` does."""
    mark = data[place]
    if mark == HASH or mark == PERCENT:
        return not _is_cell_error(data, place) if numeric else data[place + 1] <= SPACE
    return numeric and mark == SLASH and data[place + 1] == SLASH


@kernel
def _field(data: Bytes, place: int, separator: int) -> tuple[int, int, int]:
    """A field's start and stop, and where the next one is; -1 for that if a quote stays open."""
    while _is_padding(data[place], separator):
        place += 1
    start = stop = place
    quoted = data[place] == QUOTE
    if quoted:
        start = place = place + 1
        while place < len(data) - 1 and (data[place] != QUOTE or data[place + 1] == QUOTE):
            place += 1 + int(data[place] == QUOTE)
        if place >= len(data) - 1:
            return start, start, -1
        stop = place
    while data[place] != separator and not _ends_line(data[place]):
        if not _is_padding(data[place], separator):
            stop = stop if quoted else place + 1
        elif separator == SPACE:
            break
        place += 1
    return start, stop, place


@kernel
def parse(data: Bytes, dialect: Dialect, src: Ints, dst: Ints) -> tuple[int, int, int]:
    """Reads lines until one is broken. `data` ends with a line's end.

    Returns the edges read, the bytes that they took, and what is wrong with the line after them.
    """
    separator, src_column, dst_column, numeric = dialect
    count = place = 0
    while place < len(data):
        line = place
        while _is_padding(data[place], separator):
            place += 1
        if _is_comment(data, place, numeric):
            while not _ends_line(data[place]):
                place += 1
        column = found = filled = 0
        while not _ends_line(data[place]):
            start, stop, place = _field(data, place, separator)
            if place < 0:
                return count, line, OPEN_QUOTE
            filled += stop > start
            if stop > start and (column == src_column or column == dst_column):
                valid, value = _number(data, start, stop) if numeric else (True, 0)
                if not valid:
                    return count, line, NOT_A_NUMBER
                ends = src if column == src_column else dst
                ends[count] = value if numeric else _name(data, start, stop)
                found += 1
            column += 1
            place += not _ends_line(data[place])
        if filled and found < 2:
            return count, line, MISSING_ID
        count, place = count + int(found == 2), place + 1
    return count, place, FINE
