"""Telling the title and the header of delimited text from its first edges."""

import re
from collections.abc import Sequence
from typing import NoReturn

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection import names as naming
from kron_spark.readers.detection.columns import NUMBER, ValueKind, kind_of
from kron_spark.readers.text.stream import MAX_TITLE_LINES, Stream

Row = Sequence[str]
MISSING = {"", "na", "n/a", "nan", "null", "none", "\\n", "-", "?"}


def find(stream: Stream, rows: Sequence[Row], header: bool | None) -> tuple[int, bool]:
    """The number of rows before the edges, and whether the last of them is a header."""
    if header is False:
        return 0, False
    titles = 0
    max_titles = min(MAX_TITLE_LINES, len(rows) - 1)
    while titles < max_titles and _is_title(rows[titles], rows[titles + 1 :]):
        titles += 1
    if header and titles and not is_header(stream, rows[titles], rows[titles + 1 :], sure=True):
        return titles, False  # The user meant a line that is a title here.
    if header or is_header(stream, rows[titles], rows[titles + 1 :]):
        return titles + 1, True
    return titles, False


def names_the_ends(row: Row) -> bool:
    """Whether a row has the names of a source and a destination, such as `from,to`."""
    return not any(map(NUMBER.fullmatch, row)) and any(naming.opposite_pairs(row))


def has_text_above_numbers(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row has a word in a column that otherwise holds numbers, dates or the like."""
    for index, cell in enumerate(row):
        column = [each[index] for each in body if index < len(each)]
        typed_values = sum(kind_of(value) is not ValueKind.TEXT for value in column if value)
        is_typed = 2 * typed_values > len(column)
        if is_typed and kind_of(cell) is ValueKind.TEXT and cell.lower() not in MISSING:
            return True
    return False


def _is_title(row: Row, rest: Sequence[Row]) -> bool:
    """Whether a row is a title above the header or the edges."""
    filled = [cell for cell in row if cell]
    last = rest[-1]
    has_an_index = not row[0] and len(filled) > 1 and len(filled) == len(last) - 1
    if has_an_index or (names_the_ends(row) and len(row) >= len(last) - 1):
        return False
    if NUMBER.fullmatch(row[0]) and len(filled) <= 3 and not names_the_ends(rest[0]):
        return False  # An edge, a broken one, or a count
    if len(filled) < 2:
        return True
    is_numeric = 2 * sum(_are_numbers(each[:2]) for each in rest) >= len(rest) - MAX_TITLE_LINES
    if is_numeric and _are_numbers(last[:2]) and not _are_numbers(row[1:2]):
        may_be_the_header = 0 <= len(last) - len(row) <= 1 and _are_numbers(rest[0][:2])
        return not may_be_the_header
    is_narrow = len(filled) != len(rest[0])
    return is_narrow and (
        names_the_ends(rest[0]) or (_are_numbers(last) and not _are_numbers(row[:1]))
    )


def is_header(stream: Stream, row: Row, body: Sequence[Row], sure: bool = False) -> bool:
    """Whether a row names the columns. In doubt it raises `BadInput`, or with `sure` says yes."""
    has_unnamed_index = not row[0] and any(each[0] for each in body)
    if names_the_ends(row) or has_unnamed_index:
        return True
    ids = {value for each in body for value in each[: min(2, len(row))]}
    if any(map(NUMBER.fullmatch, row)):
        has_text_ids = bool(ids) and not any(map(NUMBER.fullmatch, ids))
        if not (_are_numbers(row) and has_text_ids):
            return False
        numbers_the_columns = list(row) == [str(number) for number in range(len(row))]
        if not (numbers_the_columns or sure):
            _refuse_as_ambiguous(stream, row, "a count of vertices and edges")
        return True
    if has_text_above_numbers(row, body):
        return True
    if body and all(len(each) == len(row) + 1 for each in body):
        return sure or body[0][0].isdecimal()  # R leaves out the name of its row numbers.
    if any(_recurs(stream, cell, ids, len(row)) for cell in row[:2]):
        return False
    return _is_header_above_text(stream, row, body, ids, sure)


def _is_header_above_text(
    stream: Stream, row: Row, body: Sequence[Row], ids: set[str], sure: bool
) -> bool:
    """Whether a row of words is a header, judged by how unlike the text ids below it they are."""
    row_non_letters = set(map(_non_letters, row[:2]))
    are_letters = tuple(row) in naming.LETTERS
    if naming.like_pairs(row) and not are_letters:
        stem = re.split(r"[\dab]\w{0,3}$", row[0], maxsplit=1)[0]
        is_like_the_ids = any(
            each.startswith(stem) and _non_letters(each) in row_non_letters for each in ids
        )
        if sure or not is_like_the_ids:
            return bool(body)
        if len(stem) > 2:
            _refuse_as_ambiguous(stream, row, "a header")
        return False

    words = [naming.plain(cell) for cell in row]
    if all(naming.ROLES.fullmatch(word) or not naming.may_hold_ids(word) for word in words):
        return len(row[0]) > 1

    has_non_letters = row_non_letters != {frozenset()}
    have_one_length = len({*map(len, ids), *map(len, row[:2])}) == 1
    if not body or has_non_letters or have_one_length:
        return False
    is_spelled_like_an_id = any(_non_letters(each) in row_non_letters for each in ids)
    if is_spelled_like_an_id and not (are_letters or sure):
        _refuse_as_ambiguous(stream, row, "a header")
    return True


def _refuse_as_ambiguous(stream: Stream, row: Row, what: str) -> NoReturn:
    raise BadInput(
        f"{stream.name} starts with {' '.join(row):.60}, which may be {what} or an edge; "
        "give --header or --no-header"
    )


def _are_numbers(cells: Row) -> bool:
    return bool(cells) and all(map(NUMBER.fullmatch, cells))


def _non_letters(value: str) -> frozenset[str]:
    """What a text has besides letters, spaces and underscores; `9` stands for any digit."""
    return frozenset(re.sub(r"\d", "9", re.sub(r"[^\W\d]| ", "", value)))


def _recurs(stream: Stream, cell: str, ids: set[str], width: int) -> bool:
    """Whether a cell of the first row occurs again as an id, so that the row is an edge."""
    if cell in ids or width > 2:
        return cell in ids
    field = rb'(?<![^\s,;|"])%b(?![^\s,;|"])' % re.escape(cell.encode())
    return not stream.is_sampled_whole and len(re.findall(field, stream.head)) > 1
