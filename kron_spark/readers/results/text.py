"""Results as delimited text: a vertex on each line, with or without a header."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.text import TEXT, compute
from kron_spark.core.errors import BadInput
from kron_spark.readers.detection.headers import MISSING, Row
from kron_spark.readers.detection.sniffing import EXCELS_SEPARATOR, split
from kron_spark.readers.results.columns import ID, NUMBER, Results, is_known_name, plain
from kron_spark.readers.text.stream import MAX_TITLE_LINES, Line, Stream

SKIPPED = r"^([\s;,|\x1a]*$|\s*(#|%|//)(\s|$)|```\w*\s*$)"
QUOTED = r'"(?:[^"]|"")*"'
NO_VALUE = MISSING | {"unreachable", "∞", "<na>"}
ID_AND_DECIMAL_COMMA = re.compile(r"\s*[^\s,]+ +\S*\d\S*\s*")  # as in `7 0,25`
MAX_COLUMNS = 200
LAST_ROWS = 3  # of the sample, which are taken as typical of the vertices' rows


def read(stream: Stream, earlier_names: Sequence[str]) -> Results:
    """A file's columns. A file without a header gets `earlier_names`, from the first part."""
    lines = [
        line
        for line in stream.lines
        if not re.match(SKIPPED, line.text) and not EXCELS_SEPARATOR.fullmatch(line.text.strip())
    ]
    if not lines:
        return Results(stream.name, (), [pa.nulls(0, TEXT)])
    separator = _separator(lines)
    rows = [split(line.text, separator) for line in lines]
    if len(rows) == 1 and len(rows[0]) > 2 and all(map(NUMBER.fullmatch, rows[0][:-1])):
        return _of_one_line(stream, lines[0], separator)
    width = _width(rows, separator)
    start, names = _heading(rows, width)
    if not names and len(earlier_names) == width:
        names = tuple(earlier_names)
    width = len(names) or width
    if not names and width > 2:
        if NUMBER.fullmatch(rows[-1][0]):
            raise BadInput(
                f"{stream.name} has {width} columns and no header; keep an id and a value, or "
                "add a header that names two id and value"
            )
        width = 2  # The ids are texts that hold the separator.
    if width > MAX_COLUMNS:
        raise BadInput(f"{stream.name} has {width:,} columns; keep an id and a value")
    skipped = lines[start].number - 1 if start < len(lines) else lines[-1].number
    pieces = list(_columns(stream, skipped, width, separator))
    columns = []
    for place in range(width):
        chunks = [piece[place] for piece in pieces]
        columns.append(pa.concat_arrays([pa.nulls(0, TEXT), *chunks]))
    return Results(stream.name, names, columns)


def _separator(lines: Sequence[Line]) -> str:
    """The separator that most lines have outside quotes; a space stands for any blanks."""
    texts = [re.sub(QUOTED, "x", line.text) for line in lines]
    body = texts[min(MAX_TITLE_LINES, len(texts) // 2) :]
    for separator in "\t;|,":
        if 2 * sum(separator in text for text in body) > len(body):
            if separator == "," and all(map(ID_AND_DECIMAL_COMMA.fullmatch, body)):
                return " " if all(NUMBER.fullmatch(text.split()[0]) for text in body) else ","
            return separator
    return " "


def _width(rows: Sequence[Row], separator: str) -> int:
    """The number of columns, without empty ones at the end of every line."""
    body = rows[min(MAX_TITLE_LINES, len(rows) // 2) :]
    widths = Counter(map(len, body))
    if separator == " " and 2 in widths and widths.keys() <= {1, 2}:
        return 2  # Some vertices have no value.
    width = widths.most_common(1)[0][0]
    while width > 2 and not any(len(row) >= width and row[width - 1] for row in rows):
        width -= 1
    return width


def _heading(rows: Sequence[Row], width: int) -> tuple[int, tuple[str, ...]]:
    """The number of rows before the first vertex, and the names in the last of them."""
    start = 0
    names: tuple[str, ...] = ()
    while start < min(len(rows), MAX_TITLE_LINES + 1) and not names:
        row = list(rows[start])
        body = rows[start + 1 :]
        while len(row) > width and not row[-1]:
            row.pop()
        if width > 2 and len(row) == width - 1 and _is_header(["", *row], body):
            row = ["", *row]  # R and pandas' `to_string` give the index no name.
        if len(row) == width and _is_header(row, body):
            is_above_a_header = bool(body) and _is_header(body[0][:width], body[1:])
            is_padded_title = is_above_a_header and not any(row[1:])
            if not is_padded_title:
                names = tuple(row)
        elif not _is_title(row, body, width):
            break
        start += 1
    return start, names


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell.lower() in NO_VALUE


def _is_header(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row names the columns. A row that could be a vertex's is not a header."""
    if not row[0] and len(row) > 1:  # pandas gives its index no name, and numbers other columns.
        columns = enumerate(row[1:])
        return all(cell == str(place) or not _is_value(cell) for place, cell in columns)
    has_numbered_vertices = bool(body) and all(
        NUMBER.fullmatch(each[0]) for each in body[-LAST_ROWS:]
    )
    if list(row[1:]) == ["0"] and ID.fullmatch(plain(row[0])):  # a series without a name
        return has_numbered_vertices
    if any(map(_is_value, row)):
        return False
    if any(NUMBER.fullmatch(cell) for each in body[-LAST_ROWS:] for cell in each):
        return True
    cells = {cell for each in body for cell in each}
    return any(map(is_known_name, row)) and len(set(row)) == len(row) and not cells & set(row)


def _is_title(row: Row, body: Sequence[Row], width: int) -> bool:
    """Whether a row is a title above the header or the vertices."""
    if not body or not row[0] or NUMBER.fullmatch(row[0]):
        return False
    if len(body[0]) >= width and _is_header(body[0][:width], body[1:]):
        return True
    filled = [cell for cell in row if cell]
    if all(NUMBER.fullmatch(each[0]) for each in body[-LAST_ROWS:]):
        return len(filled) != width
    return len(row) != width and not any(map(_is_value, row))


def _of_one_line(stream: Stream, line: Line, separator: str) -> Results:
    """A row of bare values, as a matrix of the distances from one source is saved."""
    text = b"".join(stream.chunks(line.number - 1)).decode(errors="replace").strip()
    if "\n" in text:
        raise BadInput(f"{stream.name} is a matrix; save one value for each vertex")
    values = text.split() if separator == " " else text.split(separator)
    return Results(stream.name, (), [arrays.words([value.strip() for value in values]).cast(TEXT)])


def _columns(stream: Stream, skipped: int, width: int, separator: str) -> Iterator[list[pa.Array]]:
    """The columns of each chunk of the lines that follow the first `skipped`."""
    pattern = _line_pattern(width, separator)
    lines_before = skipped
    for chunk in stream.chunks(skipped):
        text = arrays.words([chunk.decode(errors="replace")]).cast(TEXT)
        lines = compute("split_pattern", text, "\n").values
        is_kept = compute("invert", compute("match_substring_regex", lines, SKIPPED))
        fields = compute("extract_regex", lines, pattern)
        broken = compute("and_", is_kept, fields.is_null()).index(True).as_py()
        if broken >= 0:
            expected = {1: "one value", 2: "an id and a value"}.get(width, f"{width} columns")
            raise BadInput(
                f"{stream.name}, line {lines_before + broken + 1}: {lines[broken].as_py()!r:.80} "
                f"does not have {expected}, as the other lines do"
            )
        yield [_unquoted(column) for column in fields.filter(is_kept).flatten()]
        lines_before += len(lines) - 1


def _line_pattern(width: int, separator: str) -> str:
    """A regular expression with a group for each column."""
    if separator == " ":
        blanks = r"\s*"
        between = r"\s+"
        cell = rf"{QUOTED}|\S+"
    else:
        mark = re.escape(separator)
        blanks = rf"[^\S{mark}]*"
        between = f"{blanks}{mark}{blanks}"
        cell = rf"{QUOTED}|[^{mark}]*?"
    cells = [cell] * width
    if width == 2:  # An id may then hold the separator even without quotes, and a value be empty.
        cells = [rf"{QUOTED}|\S.*?|", f"{cell}|"]
    groups = (f"(?P<column{place}>{cell})" for place, cell in enumerate(cells))
    return f"^{blanks}{between.join(groups)}" + rf"[\s\x1a{re.escape(separator)}]*$"


def _unquoted(column: pa.Array) -> pa.Array:
    is_quoted = compute("match_substring_regex", column, '^".*"$')
    inner = compute("replace_substring", compute("utf8_slice_codeunits", column, 1, -1), '""', '"')
    return compute("if_else", is_quoted, inner, column)
