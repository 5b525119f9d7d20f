"""Adjacency lists: each line has a vertex, and then the vertices that its edges lead to."""

import re
from collections.abc import Iterator

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection.lookalikes import has_unique_sources
from kron_spark.readers.detection.sniffing import TUPLE, split
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import WORDS, read_lists
from kron_spark.readers.text.stream import Line, Stream
from kron_spark.readers.text.tokens import Dialect

AS_SPACES = bytes.maketrans(b",;|:[]", b"      ")  # among numbers, as in `1: [2, 3]`
NETWORKX = r"# GMT \w{3} "  # the second of the three comments that NetworkX writes
MARKED_LIST = re.compile(r"\s*\d+(:[\s\d,]*|\s*[:\t]?\s*\[[\s\d,]*\]\s*|\t\d+(,\d+){2,})")


def _numbers(line: Line) -> list[str]:
    """The whole numbers that a line consists of; empty if it has anything else."""
    words = line.text.encode().translate(AS_SPACES).decode().split()
    return words if all(map(str.isdecimal, words)) else []


def _recognises(stream: Stream) -> bool:
    if stream.suffix in (".adjlist", ".adj") or stream.first(NETWORKX, stream.lines):
        return True
    rows = [_numbers(row) for row in stream.rows]
    if not (rows and all(rows) and has_unique_sources(rows)):
        return False
    widths = set(map(len, rows))
    is_marked = any(MARKED_LIST.fullmatch(row.text) for row in stream.rows)
    return len(widths) > 2 or (len(widths) == 2 and max(widths) > 4) or is_marked


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    banner = stream.first(NETWORKX, stream.lines)
    start = banner.number + 1 if banner else 0
    candidates = stream.lines if banner else stream.rows  # After the banner, `#` may start an id.
    lines = [line for line in candidates if line.number > start]
    if len(lines) > 1 and not _numbers(lines[0]) and all(map(_numbers, lines[1:])):
        title = lines.pop(0)
        start = title.number
    if all(map(_numbers, lines)):
        dialect = WORDS
        rows = list(map(_numbers, lines))
    else:
        tuples = any(TUPLE.match(line.text) for line in lines)
        texts = [TUPLE.sub("", line.text) if tuples else line.text for line in lines]
        separators = [mark for mark in "\t;,|" if any(mark in text for text in texts)]
        separator = separators[0] if separators else " "
        dialect = Dialect(ord(separator), numeric=False, tuples=tuples)
        rows = [split(line.text, separator) for line in lines]
        if not options.input_format:
            _check_text(stream, lines, rows)
    has_degrees = all(row[1:2] == [str(len(row) - 2)] for row in rows)
    if len(rows) > 2 and has_degrees and not banner:
        raise BadInput(f"{stream.name} is an adjacency list with a count in each line; remove them")
    return Layout("adjlist", dialect=dialect, leading=start, skipped=stream.lines_before(start + 1))


def _check_text(stream: Stream, lines: list[Line], rows: list[list[str]]) -> None:
    """Raises `BadInput` if an adjacency list of text ids could be misread."""
    if any(line.text.rstrip().endswith("}") for line in lines):
        raise BadInput(f"{stream.name} is a multiline adjacency list; save it with write_adjlist")
    lists_every_vertex = {cell for row in rows for cell in row if cell} <= {row[0] for row in rows}
    has_title = len(rows) > 1 and not {*rows[0]} & {cell for row in rows[1:] for cell in row}
    must_list_all = stream.is_sampled_whole and (has_title or stream.first(NETWORKX, stream.lines))
    has_two_words = len(rows) > 5 and all(len(row) % 2 == 0 for row in rows)
    if not has_unique_sources(rows) or has_two_words or (must_list_all and not lists_every_vertex):
        raise BadInput(
            f"{stream.name} is an adjacency list whose columns are in doubt: it may have a title, "
            "or ids that hold the separator. To read it as it is, give --input-format adjlist"
        )


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    dialect = layout.dialect or WORDS
    chunks = stream.chunks(layout.leading)
    if dialect.numeric:
        chunks = (chunk.translate(AS_SPACES) for chunk in chunks)
    with_texts = layout.in_full is not None
    for lists in read_lists(stream.name, chunks, dialect, layout.leading + 1, with_texts):
        yield lists.from_first_to_rest()


FORMAT = InputFormat(_recognises, _describe, _read, in_parts=True, has_signature=False)
