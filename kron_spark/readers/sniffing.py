"""Working out from the first lines of an edge list how the rest is to be read."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from kron_spark.core.errors import BadInput
from kron_spark.readers.tokens import Dialect

SEPARATORS = "\t;,| "
MAX_TITLE_LINES = 5
NUMBER = re.compile(r"[-+]?\d{1,19}(\.\d*)?([eE]\+?\d\d?)?", re.ASCII)
COMMENT = re.compile(r"\s*(#|%|//)")
BLANK = re.compile(r'[\s;,|"\x1a]*')
SOURCE = re.compile(r"(src|source|from|start|out|origin)(node|vertex)?(id)?|(node|id)[1a]")
TARGET = re.compile(r"(dst|dest|destination|target|to|end|in)(node|vertex)?(id)?|(node|id)[2b]")
# An arc runs from tail to head, and a knowledge graph's triple from head to tail: order decides.
EITHER_END = re.compile(r"(head|tail)(node|vertex)?(id)?")


@dataclass(frozen=True)
class Shape:
    """How a text file is laid out: its dialect, the lines to skip, and any declared size."""

    dialect: Dialect
    skipped_lines: int = 0
    titles: tuple[tuple[int, str], ...] = ()  # skipped lines that are not plainly a header
    size: int | None = None  # Matrix Market says how many vertices and entries there are.
    entries: int | None = None
    symmetric: bool = False


def named_columns(names: Sequence[str]) -> tuple[int, int] | None:
    plain = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    sources = [index for index, name in enumerate(plain) if SOURCE.fullmatch(name)]
    targets = [index for index, name in enumerate(plain) if TARGET.fullmatch(name)]
    if sources and targets:
        return sources[0], targets[0]
    ends = [index for index, name in enumerate(plain) if EITHER_END.fullmatch(name)]
    return (ends[0], ends[1]) if len(ends) > 1 else None


def sniff(lines: Sequence[str], file: object) -> Shape:
    first = next((line for line in lines if line.strip()), "")
    if first.lstrip().lower().startswith("%%matrixmarket"):
        return _matrix_market(first, lines, file)
    content = [(number, line) for number, line in enumerate(lines) if not BLANK.fullmatch(line)]
    rows = [row for row in content if not COMMENT.match(row[1])] or [
        row for row in content if re.match(r"#\w+[,;]", row[1])
    ]
    if not rows:
        return Shape(Dialect(ord(" "), 0, 1, True))
    separator = max(SEPARATORS, key=lambda candidate: _score(rows, candidate))
    fields = [_split(line, separator) for _, line in rows]
    headers = (i for i, names in enumerate(fields[: MAX_TITLE_LINES + 1]) if named_columns(names))
    header = next(headers, -1)
    columns = (named_columns(fields[header]) if header >= 0 else None) or (0, 1)
    body = fields[header + 1 :]
    edges = [all(len(row) > c and NUMBER.fullmatch(row[c]) for c in columns) for row in body]
    leading = edges.index(True) if any(edges) else 0
    numeric = not body or (any(edges) and 2 * sum(edges) >= len(edges) - min(leading, 2))

    start = header + 1
    while header < 0 and start < min(MAX_TITLE_LINES, len(rows) - 1):
        row = fields[start]
        half_an_edge = len(row) == len(fields[-1]) > 1 and NUMBER.fullmatch(row[1])
        is_title = not (NUMBER.match(row[0]) or half_an_edge) if numeric else len(row) < 2
        if not is_title:
            break
        start += 1
    titles = tuple((number + 1, line) for number, line in rows[:start] if header < 0)
    skipped = rows[start - 1][0] + 1 if start else 0
    if not numeric and not start:  # Up to here `#…` is a comment, unless it looks like an edge.
        tags = (
            n for n, line in content if re.match(r"#\w", line) and _score([(n, line)], separator)
        )
        skipped = min(rows[0][0], next(tags, rows[0][0])) if separator != " " else rows[0][0]
    return Shape(Dialect(ord(separator), *columns, numeric), skipped, titles)


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    try:
        [fields] = csv.reader([line], delimiter=separator, skipinitialspace=True)
    except csv.Error:
        fields = line.split(separator)
    return [field.strip() for field in fields]


def _score(rows: Sequence[tuple[int, str]], separator: str) -> int:
    """How well a separator splits the lines: more for two fields, and most for two numbers."""
    split = [_split(line, separator) for _, line in rows]
    numbers = (sum(bool(NUMBER.fullmatch(field)) for field in row[:2]) == 2 for row in split)
    # A space may be part of a name, so it must do clearly better to be chosen.
    return (1 if separator == " " else 2) * sum(len(row) >= 2 for row in split) + 9 * sum(numbers)


def _matrix_market(banner: str, lines: Sequence[str], file: object) -> Shape:
    words = banner.lower().split()
    if "coordinate" not in words:
        raise BadInput(f"{file} is a dense Matrix Market file; save it in coordinate format")
    for number, line in enumerate(lines, start=1):
        if line.strip() and not COMMENT.match(line):
            sizes = line.split()
            if len(sizes) != 3 or not all(map(str.isdecimal, sizes)) or sizes[0] != sizes[1]:
                raise BadInput(f"{file}, line {number}: this is not the size of a square matrix")
            dialect, symmetric = Dialect(ord(" "), 0, 1, True), "general" not in words
            return Shape(dialect, number, (), int(sizes[0]), int(sizes[2]), symmetric)
    raise BadInput(f"{file} has no line that gives the matrix's size")
