"""The compiled parsers that read the ids in lines of text, and find a broken line.

An id that is a whole number below 2^63 stands for itself. Any other stands for a 63-bit hash of its
text, below 0. The text must end with a line feed, and have no other line ends.

These kernels run for every byte or field. They add conditions to their counters and places, as 0
or 1, to avoid branches.
"""

from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Bytes, Ints, kernel
from kron_spark.core.rng import GOLDEN, mix

LINE_FEED, SPACE, TAB, QUOTE, MINUS, PLUS, POINT, ZERO = b'\n \t"-+.0'
OPENING, CLOSING, BRACE = b"(){"
HASH, PERCENT, SLASH, END_OF_FILE, EXPONENT = b"#%/\x1ae"
CELL_ERRORS = tuple(
    np.frombuffer(error, np.uint8)
    for error in b"#N/A #DIV/0! #NAME? #NULL! #NUM! #REF! #VALUE!".split()
)
LOWER_CASE = 0x20
MAX_DIGITS = 19
LARGEST = 2**63 - 1
MAX_UNSIGNED = np.frombuffer(b"%d" % (2**64 - 1), np.uint8)
SIGN_BIT = np.uint64(2**63)

FINE, MISSING_ID, NOT_A_NUMBER, OPEN_QUOTE, STRAY_QUOTE, EXTRA_FIELD = range(6)
COMMENT = -1  # in place of a line's number of ids
NO_COLUMN = -1

# A line's record holds its two ids, and then three spans, each of a start and a stop: those of
# the source's text, the destination's text and the weight's text.
FIRST_SPAN = 2
WEIGHT_START = 6
WEIGHT_STOP = 7
RECORD_SIZE = 8


class Dialect(NamedTuple):
    """How the lines of an edge list are split, and which fields are the ids."""

    separator: int  # SPACE stands for any run of spaces and tabs
    src_column: int = 0
    dst_column: int = 1
    numeric: bool = True
    max_fields: int = LARGEST  # not counting a comment or NetworkX's attributes after the ids
    tuples: bool = False  # A field in round brackets may hold the separator.
    weight_column: int = NO_COLUMN


@kernel
def _digits(data: Bytes, place: int, stop: int, value: int) -> tuple[int, int]:
    """Appends decimal digits to a value while it fits. Returns the value and the next place."""
    while place < stop and ZERO <= data[place] <= ZERO + 9:
        digit = data[place] - ZERO
        if value >= LARGEST // 10 and value > (LARGEST - digit) // 10:
            break
        value = 10 * value + digit
        place += 1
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
        point = place
        mark = place  # of the exponent, or else `stop`
        while mark < stop and data[mark] | LOWER_CASE != EXPONENT:
            mark += 1
        power = 0
        end = stop
        if mark < stop:
            power, end = _digits(data, mark + 1 + int(data[mark + 1] == PLUS), stop, 0)
        whole &= end == stop and mark + 1 != stop and power < MAX_DIGITS
        if whole and point == mark:
            whole = value <= LARGEST // 10**power
            value = value * 10**power
        elif whole:
            value, place = _digits(data, point + 1, min(mark, point + 1 + power), value)
            whole = data[point] == POINT and place == point + 1 + power
            whole &= (data[place:mark] == ZERO).all()
    return whole, -value if negative else value


@kernel
def _name(data: Bytes, start: int, stop: int) -> int:
    """The id of a text: its number if it is plainly one, or else its hash. `007` is not `7`."""
    first = start + int(start < stop and data[start] == MINUS)
    value, end = _digits(data, first, stop, 0)
    if first < end == stop and (data[first] != ZERO or stop == start + 1):
        return value if first == start else -value
    word = GOLDEN
    for place in range(start, stop):
        word = mix(word + np.uint64(data[place]) + GOLDEN)
    return int(np.int64(word | SIGN_BIT))


@kernel
def ids_of_names(offsets: Ints, data: Bytes) -> Ints:
    """The id of each text in an Arrow array, given as its offsets and its bytes."""
    ids = np.empty(len(offsets) - 1, np.int64)
    for index in range(len(ids)):
        ids[index] = _name(data, offsets[index], offsets[index + 1])
    return ids


@kernel
def _is_padding(byte: int, separator: int) -> bool:
    return byte == SPACE or byte == END_OF_FILE or (byte == TAB and separator != TAB)


@kernel
def _is_unsigned(data: Bytes, start: int, stop: int) -> bool:
    """Whether a field that is too large for `_number` is a whole number below 2^64."""
    digits = data[start:stop]
    if data[start] == ZERO or not ((digits >= ZERO) & (digits <= ZERO + 9)).all():
        return False
    if len(digits) != len(MAX_UNSIGNED):
        return len(digits) < len(MAX_UNSIGNED)
    for place in range(len(digits)):
        if digits[place] != MAX_UNSIGNED[place]:
            return bool(digits[place] < MAX_UNSIGNED[place])
    return True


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
        if numeric:
            return not _is_cell_error(data, place)
        return bool(data[place + 1] <= SPACE)
    return numeric and mark == SLASH and data[place + 1] == SLASH


@kernel
def _field(data: Bytes, place: int, separator: int, tuples: bool) -> tuple[int, int, int, int]:
    """A field's start and stop, the place of the separator or line end after it, and any fault."""
    start = stop = place
    quoted = data[place] == QUOTE
    fault = FINE
    if quoted:
        start = place = place + 1
        while place < len(data) - 1 and (data[place] != QUOTE or data[place + 1] == QUOTE):
            place += 1 + int(data[place] == QUOTE)
        if place >= len(data) - 1:
            return start, start, place, OPEN_QUOTE
        stop = place
        place += 1
    elif tuples:
        depth = int(data[place] == OPENING)
        while depth and data[place + 1] != LINE_FEED:
            place += 1
            depth += int(data[place] == OPENING) - int(data[place] == CLOSING)
    while data[place] != separator and data[place] != LINE_FEED:
        if not _is_padding(data[place], separator):
            if quoted:
                fault = STRAY_QUOTE
            else:
                stop = place + 1
        elif separator == SPACE:
            break
        place += 1
    return start, stop, place, fault


@kernel
def _past_padding(data: Bytes, place: int, separator: int) -> int:
    while _is_padding(data[place], separator):
        place += 1
    return place


@kernel
def _end_of_line(data: Bytes, place: int) -> int:
    while data[place] != LINE_FEED:
        place += 1
    return place


@kernel
def _line(data: Bytes, place: int, dialect: Dialect, record: Ints) -> tuple[int, int, int]:
    """Fills `record` from a line. Returns the number of ids, the line's end, and any fault."""
    separator, src_column, dst_column, numeric, max_fields, tuples, weight_column = dialect
    record[WEIGHT_START] = record[WEIGHT_STOP] = 0
    place = _past_padding(data, place, separator)
    if _is_comment(data, place, numeric):
        return COMMENT, _end_of_line(data, place), FINE
    column = found = filled = 0
    while data[place] != LINE_FEED:
        is_remark = data[place] == BRACE or data[place] == HASH
        if found == 2 and is_remark and (separator == SPACE or column >= max_fields):
            if data[place] == BRACE:
                record[WEIGHT_START], record[WEIGHT_STOP] = place, _end_of_line(data, place)
            return found, _end_of_line(data, place), FINE
        start, stop, place, fault = _field(data, place, separator, tuples)
        is_id = stop > start and (column == src_column or column == dst_column)
        if fault and (fault == OPEN_QUOTE or is_id or _end_of_line(data, start) < stop):
            return found, place, fault
        if stop > start and column >= max_fields:
            return found, place, EXTRA_FIELD
        if is_id:
            is_number, value = _number(data, start, stop) if numeric else (False, 0)
            if numeric and not is_number and not _is_unsigned(data, start, stop):
                return found, place, NOT_A_NUMBER
            side = int(column == dst_column)  # 0 for the source, 1 for the destination
            record[side] = value if is_number else _name(data, start, stop)
            span = FIRST_SPAN + 2 * side
            record[span], record[span + 1] = start, stop
        elif column == weight_column:
            record[WEIGHT_START], record[WEIGHT_STOP] = start, stop
        column += 1
        found += is_id
        filled += stop > start
        place = _past_padding(data, place + (data[place] != LINE_FEED), separator)
    if filled and found < 2:
        return found, place, MISSING_ID
    return found, place, FINE


@kernel
def parse(
    data: Bytes, dialect: Dialect, src: Ints, dst: Ints, spans: Ints
) -> tuple[int, int, int, int]:
    """Reads an edge from each line into `src` and `dst`, until a line is broken.

    Unless `spans` is empty, it gets the three spans of each edge's record. Returns the numbers of
    edges, comments and bytes read, and the fault of the next line.
    """
    count = comments = place = 0
    separator = dialect.separator
    record = np.zeros(RECORD_SIZE, np.int64)
    may_be_plain = dialect.numeric and dialect.src_column == 0 and dialect.dst_column == 1
    may_be_plain &= len(spans) == 0
    while place < len(data):
        if may_be_plain:  # Most lines are two numbers and nothing else.
            src[count], middle = _digits(data, place, len(data), 0)
            is_split = data[middle] == separator or (separator == SPACE and data[middle] == TAB)
            if middle > place and is_split:
                dst[count], end = _digits(data, middle + 1, len(data), 0)
                if end > middle + 1 and data[end] == LINE_FEED:
                    count += 1
                    place = end + 1
                    continue
        found, end, fault = _line(data, place, dialect, record)
        if fault:
            return count, comments, place, fault
        src[count], dst[count] = record[0], record[1]
        if len(spans):
            spans[count] = record[FIRST_SPAN:]
        count += found == 2
        comments += found == COMMENT
        place = end + 1
    return count, comments, place, FINE


@kernel
def split(data: Bytes, dialect: Dialect, ids: Ints, lengths: Ints, spans: Ints) -> tuple[int, int]:
    """Reads every field as an id, and each line's number of them into `lengths`.

    Returns the numbers of ids and of lines read. It stops at a line with a broken quote.
    """
    count = place = 0
    for line in range(len(lengths)):
        place = _past_padding(data, place, dialect.separator)
        lengths[line] = 0
        end = _end_of_line(data, place)
        if _is_comment(data, place, dialect.numeric):
            place = end
            lengths[line] = COMMENT
        while place < end:
            start, stop, place, fault = _field(data, place, dialect.separator, dialect.tuples)
            if fault or place > end:
                return count, line
            if stop > start:
                ids[count] = _name(data, start, stop)
                if len(spans):
                    spans[count, 0], spans[count, 1] = start, stop
                count += 1
                lengths[line] += 1
            place = _past_padding(data, place + (place < end), dialect.separator)
        place = end + 1
    return count, len(lengths)


@kernel
def gather(data: Bytes, spans: Ints) -> tuple[Ints, Bytes]:
    """The offsets and the bytes of some fields, with any doubled quotes made single again."""
    offsets = np.zeros(len(spans) + 1, np.int64)
    text = np.empty(len(data), np.uint8)
    for field in range(len(spans)):
        place = spans[field, 0]
        end = offsets[field]
        is_quoted = place > 0 and data[place - 1] == QUOTE
        while place < spans[field, 1]:
            text[end] = data[place]
            end += 1
            place += 1 + (is_quoted and data[place] == QUOTE)
        offsets[field + 1] = end
    return offsets, text[: offsets[-1]].copy()
