"""N-Triples and N-Quads: an edge from each subject to its object, unless that is a literal."""

import re
from collections.abc import Iterator

from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.ids import piece_of
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import REMEDY, refuse
from kron_spark.readers.text.stream import Line, Stream

NODE = r"<[^<>\n]*>|_:[^\s<>]*[^\s<>.]"
OBJECT = rf'({NODE})(?:[ \t]*(?:{NODE}))?[ \t]*\.[ \t]*(?:#.*)?|".*'  # with any graph's name
TRIPLE = rf"[ \t]*({NODE})[ \t]*<[^<>\n]*>[ \t]*(?:{OBJECT})"
# The subject, the object, a comment, or a line that is none of these
LINE = re.compile(rf"^(?:{TRIPLE}|[ \t]*(#.*)?|(.+))\n".encode(), re.M)


def _first(stream: Stream) -> Line | None:
    """The first line that is a triple."""
    return stream.first(f"{TRIPLE}$", stream.rows)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    first = _first(stream)
    start = first.number if first else 1
    columns = ("subject", "object")
    return Layout("ntriples", columns, leading=start - 1, skipped=stream.lines_before(start))


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    line = layout.leading + 1
    for chunk in stream.chunks(layout.leading):
        ends = []
        skipped = 0
        for subject, target, comment, broken in LINE.findall(chunk):
            if broken:
                refuse(stream.name, line, broken, f"is not valid in N-Triples; {REMEDY}")
            if target:
                ends += [subject, target]
            elif subject or comment:  # A subject without a target has a literal for its object.
                skipped += 1
            line += 1
        yield piece_of(ends)._replace(skipped=skipped)


FORMAT = InputFormat(lambda stream: bool(_first(stream)), _describe, _read, in_parts=True)
