"""Telling the title and the header of delimited text from its first edges."""

import re
from collections.abc import Sequence

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection import names as naming
from kron_spark.readers.detection.columns import NUMBER, Kind, kind_of
from kron_spark.readers.text.stream import MAX_TITLE_LINES, Stream

Row = Sequence[str]
MISSING = {"", "na", "n/a", "nan", "null", "none", "\\n", "-", "?"}


def find(stream: Stream, rows: Sequence[Row], header: bool | None) -> tuple[int, bool]:
    """The number of rows before the edges, and whether the last of them is a header."""
    if header is False:
        return 0, False
    titles = 0
    while titles < min(MAX_TITLE_LINES, len(rows) - 1) and _is_title(
        rows[titles], rows[titles + 1 :]
    ):
        titles += 1
    if header and titles and not is_header(stream, rows[titles], rows[titles + 1 :], sure=True):
        return titles, False  # The user meant a line that is a title here.
    if header or is_header(stream, rows[titles], rows[titles + 1 :]):
        return titles + 1, True
    return titles, False


def names_the_ends(row: Row) -> bool:
    return not any(map(NUMBER.fullmatch, row)) and any(naming.opposite_pairs(row))


def has_text_above_numbers(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row has a word in a column that otherwise holds numbers, dates or the like."""
    for index, cell in enumerate(row):
        column = [each[index] for each in body if index < len(each)]
        is_typed = 2 * sum(kind_of(value) is not Kind.TEXT for value in column if value) > len(
            column
        )
        if is_typed and kind_of(cell) is Kind.TEXT and cell.lower() not in MISSING:
            return True
    return False


def _is_title(row: Row, rest: Sequence[Row]) -> bool:
    filled, last = [cell for cell in row if cell], rest[-1]
    has_an_index = not row[0] and len(filled) == len(last) - 1 > 1
    if has_an_index or (names_the_ends(row) and len(row) >= len(last) - 1):
        return False
    if NUMBER.fullmatch(row[0]) and len(filled) <= 3 and not names_the_ends(rest[0]):
        return False  # An edge, a broken one, or a count
    if len(filled) < 2:
        return True
    is_numeric = 2 * sum(_are_numbers(each[:2]) for each in rest) >= len(rest) - MAX_TITLE_LINES
    if is_numeric and _are_numbers(last[:2]) and not _are_numbers(row[1:2]):
        return not (0 <= len(last) - len(row) <= 1 and _are_numbers(rest[0][:2]))
    is_narrow = len(filled) != len(rest[0])
    return is_narrow and (
        names_the_ends(rest[0]) or (_are_numbers(last) and not _are_numbers(row[:1]))
    )


def is_header(stream: Stream, row: Row, body: Sequence[Row], sure: bool = False) -> bool:
    """Whether a row names the columns. With `sure`, doubt is a yes."""
    by_position = list(row) == [str(number) for number in range(len(row))]
    if names_the_ends(row) or (not row[0] and any(each[0] for each in body)):
        return True
    columns = [[each[index] for each in body if index < len(each)] for index in range(len(row))]
    ids = {value for column in columns[:2] for value in column}
    if any(map(NUMBER.fullmatch, row)):
        if _are_numbers(row) and ids and not any(map(NUMBER.fullmatch, ids)):
            return by_position or sure or _doubt(stream, row, "a count of vertices and edges")
        return False
    if has_text_above_numbers(row, body):
        return True
    if body and len(row) == len(body[0]) - 1 and all(len(each) == len(body[0]) for each in body):
        return sure or body[0][0].isdecimal()  # R leaves out the name of its row numbers.
    if any(_recurs(stream, cell, ids, len(row)) for cell in row[:2]):
        return False
    signs, others = set(map(_signs, row[:2])), set(map(_signs, ids))
    if naming.like_pairs(row) and not any(map(naming.LETTERS.__contains__, [tuple(row)])):
        stem = re.split(r"[\dab]\w{0,3}$", row[0], maxsplit=1)[0]
        is_like_the_ids = any(value.startswith(stem) and _signs(value) in signs for value in ids)
        if is_like_the_ids and not sure:
            return len(stem) > 2 and _doubt(stream, row, "a header")
        return bool(body)
    if all(naming.ROLES.fullmatch(w) or not naming.may_hold_ids(w) for w in map(naming.plain, row)):
        return len(row[0]) > 1
    if not body or signs != {frozenset()} or len({*map(len, ids), *map(len, row[:2])}) == 1:
        return False
    return (
        not signs & others
        or tuple(row) in naming.LETTERS
        or sure
        or _doubt(stream, row, "a header")
    )


def _doubt(stream: Stream, row: Row, what: str) -> bool:
    raise BadInput(
        f"{stream.name} starts with {' '.join(row):.60}, which may be {what} or an edge; "
        "give --header or --no-header"
    )


def _are_numbers(cells: Row) -> bool:
    return bool(cells) and all(map(NUMBER.fullmatch, cells))


def _signs(value: str) -> frozenset[str]:
    """What a text has besides letters, spaces and underscores; `9` stands for any digit."""
    return frozenset(re.sub(r"\d", "9", re.sub(r"[^\W\d]| ", "", value)))


def _recurs(stream: Stream, cell: str, ids: set[str], width: int) -> bool:
    if cell in ids or width > 2:
        return cell in ids
    field = rb'(?<![^\s,;|"])%b(?![^\s,;|"])' % re.escape(cell.encode())
    return not stream.is_sampled_whole and len(re.findall(field, stream.head)) > 1
