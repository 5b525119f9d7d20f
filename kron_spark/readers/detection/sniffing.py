"""Working out from the first lines of delimited text how the rest is to be read."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection import columns, headers, lookalikes
from kron_spark.readers.detection import names as naming
from kron_spark.readers.detection.columns import NUMBER, TableSample
from kron_spark.readers.detection.headers import Row
from kron_spark.readers.format import Layout
from kron_spark.readers.options import FullReading, ReadOptions
from kron_spark.readers.text.stream import MAX_TITLE_LINES, Line, Stream
from kron_spark.readers.text.tokens import LARGEST, Dialect

SEPARATORS = "\t;,| "
SCORED_ROWS = 300
MAX_REMARK_LINE = 2**12  # the length of line in which a remark is looked for
# What a row adds to a separator's score if the separator gives it two numbers
NUMBERS_SCORE = 9
# NetworkX's attributes, or a comment, after an edge
REMARK = re.compile(r"(?<=[\s,;|])\{(\}|['\"\d].*\})\s*$|\s# .*")
TUPLE = re.compile(r"\((?:[^()]|\([^()]*\))*\)")
TAG = re.compile(r"\s*[#%][^\s#%]|\s*//\w")
TOTAL = re.compile(r"(grand )?totals?:?", re.I)
EXCELS_SEPARATOR = re.compile(r'"?sep=."?', re.I)


def sniff(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    """A file's layout. It takes its columns from `like` if it follows that file or header."""
    lines = _candidate_lines(stream, options)
    if not lines:
        return Layout("delimited", dialect=Dialect(ord(" ")))
    separator = separator_of(lines)
    rows = [split(line.text, separator) for line in lines]
    if like and not _follows(like, rows, separator):
        like = None
    start, has_header, names = _heading(stream, lines, rows, separator, options, like)
    body = rows[start:]
    width = max(map(len, body), default=len(names))

    def values(column: int) -> list[str]:
        return [row[column] for row in body if column < len(row)]

    table = TableSample(stream.name, names, width, cache(values))
    ends, entries = _ends(stream, table, body, options, like)
    if body and 0 not in ends and TOTAL.fullmatch(body[-1][0]):
        raise BadInput(f"{stream.name}, line {lines[-1].number}: this is a total; remove it")

    numeric = options.input_format != "names" and _are_numbers(body, ends)
    max_fields = LARGEST if options.columns else _max_fields(table, body, separator, numeric)
    tuples = any(TUPLE.match(line.text) for line in lines)
    first = lines[start].number if body else lines[-1].number + 1
    if not numeric and not start:
        first = _first_tagged(stream, lines[0], separator, body, names) or first
    layout = table.layout("delimited", ends)
    skipped = stream.lines_before(first)
    if has_header:
        skipped -= 1
    guessed_headings = lines[:start] if options.header is None else []
    if has_header and layout.is_named:  # A header that names the ends is no guess.
        guessed_headings = guessed_headings[:-1]
    warnings = tuple(
        f"{stream.name}, line {line.number}: took {line.text[:60]!r} as a heading"
        for line in guessed_headings
    )
    return replace(
        layout,
        entries=entries,
        dialect=Dialect(ord(separator), *ends, numeric, max_fields, tuples),
        leading=first - 1,
        skipped=skipped,
        warnings=warnings,
        says_undirected=_says_undirected(stream, table),
        attributes=_networkx_attributes(lines[-1]),
    )


def _networkx_attributes(line: Line) -> tuple[str, ...]:
    """The keys of the dictionary that NetworkX writes after an edge."""
    remark = REMARK.search(line.text[:MAX_REMARK_LINE])
    return tuple(re.findall(r"[{ ]['\"]([^'\"]+)['\"]:", remark[0])) if remark else ()


def _heading(
    stream: Stream,
    lines: Sequence[Line],
    rows: Sequence[Row],
    separator: str,
    options: ReadOptions,
    like: Layout | None,
) -> tuple[int, bool, tuple[str, ...]]:
    """The rows before the edges, whether the last of them is a header, and the columns' names."""
    if like:
        if tuple(rows[0]) == like.names:
            return 1, True, like.names
        return 0, False, like.names
    commented = _commented_names(stream, lines[0], separator)
    commented = commented or _marked_header(stream, lines, rows, separator, options)
    header = options.header
    if commented and header:  # The comment may be the header that the flag means.
        header = None
    start, has_header = headers.find(stream, rows, header)
    if commented and has_header and start == 1 and _shares_an_id(rows[0], rows[1:]):
        return 0, False, commented  # The first edge only has an odd value.
    if not has_header:
        return start, False, commented
    names = tuple(rows[start - 1])
    body = rows[start:]
    is_short = bool(body) and len(names) + 1 == min(map(len, body))
    has_row_numbers = is_short and body[0][0].isdecimal() and lookalikes.has_unique_sources(body)
    if has_row_numbers:  # R gives that column no name.
        names = ("", *names)
    return start, True, names


def _shares_an_id(row: Row, body: Sequence[Row]) -> bool:
    return any(set(row[:2]) & set(other[:2]) for other in body if other != row)


def _ends(
    stream: Stream,
    table: TableSample,
    body: Sequence[Row],
    options: ReadOptions,
    like: Layout | None,
) -> tuple[tuple[int, int], int | None]:
    """The two id columns, and the number of edges that the first row may be announcing."""
    if like and like.dialect and not options.columns:
        return (like.dialect.src_column, like.dialect.dst_column), None
    entries = None
    if body and not options.input_format:
        lookalikes.check_sif(stream, table.names, body, options.columns)
        lookalikes.check_sections(stream, table.names, body)
        if not table.names and options.header is None:
            entries = lookalikes.announced_edges(stream, body)
        if not (options.columns or headers.names_the_ends(table.names)):
            lookalikes.check_shape(stream, table.names, body)
    return columns.choose(table, options), entries


def _max_fields(table: TableSample, body: Sequence[Row], separator: str, numeric: bool) -> int:
    """The most fields in a line, where more would mean a cut id or an adjacency list."""
    if numeric:
        may_be_lists = not table.names and table.width == 2 and lookalikes.has_unique_sources(body)
        return 2 if may_be_lists else LARGEST
    if len(table.names) > 1 and separator != " ":
        return len(table.names)
    return max(table.width, len(table.names))


def separator_of(lines: Sequence[Line]) -> str:
    """The separator that splits some lines best. A space stands for any blanks."""
    return max(SEPARATORS, key=lambda candidate: _score(lines[:SCORED_ROWS], candidate))


def split(line: str, separator: str) -> list[str]:
    """A line's fields, without any comment or NetworkX attributes after them."""
    if TUPLE.match(line):
        line = TUPLE.sub(lambda match: re.sub(r'[\s,;|"]', "_", match[0]), line)
    if len(line) < MAX_REMARK_LINE:
        line = REMARK.sub("", line)
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        [fields] = csv.reader([line], delimiter=separator, skipinitialspace=True)
    except csv.Error:
        fields = line.split(separator)
    return [field.strip() for field in fields] or [""]


def _score(lines: Sequence[Line], separator: str) -> float:
    """How well a separator splits the lines: more for two fields, and most for two numbers."""
    rows = [split(line.text, separator) for line in lines]
    if not rows:
        return 0.0
    pairs = [row[:2] for row in rows if len(row) >= 2]
    # A space may be part of a name, so it must do clearly better to be chosen.
    split_score = len(pairs) if separator == " " else 2 * len(pairs)
    numeric_pairs = sum(all(map(NUMBER.fullmatch, pair)) for pair in pairs)

    has_header = headers.names_the_ends(rows[0]) and len(rows[0]) == len(rows[-1])
    header_bonus = 2 if has_header else 0

    # Ties are broken by ids that are both sources and destinations, and by rows of one width.
    sources = {pair[0] for pair in pairs}
    destinations = {pair[1] for pair in pairs}
    tie_breaker = len(sources & destinations) / max(1, len(sources | destinations))
    if len(rows[0]) > 1 and len(set(map(len, rows))) == 1:
        tie_breaker += 1
    bonus_per_row = header_bonus + tie_breaker / 3
    return split_score + NUMBERS_SCORE * numeric_pairs + len(rows) * bonus_per_row


def _candidate_lines(stream: Stream, options: ReadOptions) -> list[Line]:
    """The lines that are no comments, with those whose first id may start with `#`."""
    lines = [line for line in stream.rows if not EXCELS_SEPARATOR.fullmatch(line.text.strip())]
    tagged = [line for line in stream.lines if TAG.match(line.text)]
    if lines and not any(NUMBER.match(line.text.strip(' "')) for line in lines):
        return sorted(lines + [line for line in tagged if line.number > lines[0].number])
    if lines or not tagged:
        return lines
    is_sure = options.header is not None or options.input_format or options.columns
    if is_sure or all(re.match(r"#\w+[,;]|.*\}\s*$", line.text) for line in tagged):
        return tagged
    raise BadInput(
        f"every line of {stream.name} looks like a comment; if its ids start with "
        f"{tagged[0].text.strip()[0]}, give --no-header"
    )


def _follows(like: Layout, rows: Sequence[Row], separator: str) -> bool:
    """Whether a file has the columns of the one before it, or of its header file."""
    if tuple(rows[0]) != like.names and headers.names_the_ends(rows[0]):
        return False
    if like.dialect is None:
        return bool(like.names)
    has_its_width = len(rows[0]) == len(like.names) if like.names else len(set(map(len, rows))) == 1
    ends = like.dialect.src_column, like.dialect.dst_column
    starts_alike = (
        tuple(rows[0]) == like.names or not like.dialect.numeric or _are_numbers(rows[:1], ends)
    )
    return like.dialect.separator == ord(separator) and has_its_width and starts_alike


def _commented_names(stream: Stream, first: Line, separator: str) -> tuple[str, ...]:
    """The names in a comment before the edges, if it has one for each column and names the ends."""
    width = len(split(first.text, separator))
    comments = stream.lines[: stream.lines_before(first.number)]
    for line in reversed(comments[-MAX_TITLE_LINES:]):
        text = _uncommented(line)
        for names in (split(text, each) for each in (separator, *SEPARATORS)):
            if len(names) == width and (headers.names_the_ends(names) or naming.like_pairs(names)):
                is_data = any(map(NUMBER.fullmatch, names)) or _is_edge(line, names, _words(stream))
                return () if is_data else tuple(names)
    return ()


def _words(stream: Stream) -> set[str]:
    """All the words in the sampled rows, whatever separates them."""
    return {word for line in stream.rows for word in re.split(r"[\s,;|]", line.text)}


def _is_edge(comment: Line, fields: Row, words: set[str]) -> bool:
    """Whether a line that starts like a comment has an id from among the other lines' words."""
    return bool(TAG.match(comment.text)) and (comment.text.endswith("}") or fields[1] in words)


def _uncommented(line: Line) -> str:
    return re.sub(r"^[\s#%/]*((columns|fields|format)\s*:)?", "", line.text, flags=re.I)


def _marked_header(
    stream: Stream, lines: Sequence[Line], rows: Sequence[Row], separator: str, options: ReadOptions
) -> tuple[str, ...]:
    """The names in a line like `#gene,partner,score` just before the edges, if it is a header.

    Among text ids it may also be an edge whose source starts with `#`. Among numbers it is a
    comment anyway, and its names matter only if one of them is the weight's.
    """
    comments = stream.lines[: stream.lines_before(lines[0].number)]
    if not comments or options.header is False or headers.names_the_ends(rows[0]):
        return ()
    line = comments[-1]
    names = split(_uncommented(line), separator)
    if len(names) != len(rows[0]) or len(names) < 2 or any(map(NUMBER.fullmatch, names)):
        return ()
    if _are_numbers(rows, (0, 1)):
        weight = options.in_full or FullReading()
        is_sentence = separator == " " and "\t" not in line.text and not TAG.match(line.text)
        return tuple(names) if not is_sentence and any(map(weight.is_weight, names[2:])) else ()
    if not TAG.match(line.text) or line.text.rstrip().endswith("}"):
        return ()
    if options.header or headers.has_text_above_numbers(names, rows):
        return tuple(names)
    mark = line.text.lstrip()[0]
    if separator == " " or any(cell.startswith(mark) for row in (names, *rows) for cell in row[:2]):
        return ()
    return tuple(names) if headers.is_header(stream, names, rows) else ()


def _first_tagged(
    stream: Stream, first: Line, separator: str, body: Sequence[Row], names: Row
) -> int | None:
    """The number of the first edge before `first`, among the lines that start like comments."""
    words = _words(stream)
    for line in stream.lines[: stream.lines_before(first.number)]:
        fields = split(line.text, separator)
        if TAG.match(line.text) and len(fields) == len(body[0]) > 1:
            is_edge = separator != " " or _is_edge(line, fields, words)
            is_header = split(_uncommented(line), separator) == list(names)
            if is_edge and not is_header and not headers.names_the_ends(fields):
                return line.number
    return None


def _are_numbers(rows: Sequence[Row], ends: tuple[int, int]) -> bool:
    """Whether most ids are numbers of 64 bits. The others are then faults, and not names."""
    wide_rows = [row for row in rows if len(row) > max(ends)]
    edges = [row for row in wide_rows if all(NUMBER.fullmatch(row[column]) for column in ends)]
    ids = {row[ends[0]] for row in edges}
    # `007` beside `7` shows that the ids are codes.
    are_codes = any(text.startswith("0") and text.lstrip("0") in ids for text in ids)
    are_long = 2 * sum(text.isdecimal() and int(text) >= 2**64 for text in ids) > len(ids)
    are_most = bool(edges) and 2 * len(edges) >= len(rows) - 2
    return not rows or (are_most and not are_codes and not are_long)


def _says_undirected(stream: Stream, table: TableSample) -> bool:
    """Whether SNAP's comment or Gephi's column `Type` says that the graph is undirected."""
    if stream.first(r"[#%]\s*undirected graph", stream.lines):
        return True
    for column, name in enumerate(table.names):
        if name.lower() != "type":
            continue
        if {value.lower() for value in table.values(column)} == {"undirected"}:
            return True
    return False
