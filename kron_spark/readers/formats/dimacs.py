"""DIMACS: a `p` line with the sizes, then an `e` line for each edge or an `a` line for each arc."""

import re
from collections.abc import Iterator

from kron_spark.core.errors import BadInput
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import AS_SPACES, WORDS, counted, read_pairs
from kron_spark.readers.text.stream import Line, Stream

PROBLEM = r"p[\s,;|]+([a-z]+)[\s,;|]+(\d{1,18})[\s,;|]+(\d{1,18})[\s,;|]*$"
DIRECTED = ("sp", "max", "min", "asn")
NOT_AN_EDGE = re.compile(rb"\n[ \t]*(?:c|[dnvx][ \t])", re.I)
EDGE = re.compile(rb"\n[ \t]*[ae](?=[ \t])", re.I)


def _problem(stream: Stream) -> Line | None:
    """The problem line, such as `p edge 5 6`. Comments, which start with `c`, may precede it."""
    uncommented = [row for row in stream.rows if row.text.lstrip()[:1] not in "cC"]
    return stream.first(PROBLEM, uncommented)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    number, text = _problem(stream) or Line(0, "")
    problem = re.match(PROBLEM, text.strip().lower())
    if not problem or problem[1].endswith("cnf"):
        raise BadInput(f"{stream.name} is no DIMACS graph: it lacks a line like 'p edge 5 6'")
    has_arcs = any(
        re.match(r"\s*a\W", row.text, re.I) for row in stream.rows if row.number > number
    )
    return Layout(
        "dimacs",
        undirected=not (has_arcs or problem[1] in DIRECTED),
        vertices=int(problem[2]),
        entries=int(problem[3]),
        leading=number,
        skipped=stream.lines_before(number),
    )


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    chunks = (b"\n" + chunk.translate(AS_SPACES) for chunk in stream.chunks(layout.leading))
    pairs = (EDGE.sub(b"\n", NOT_AN_EDGE.sub(b"\n# ", chunk))[1:] for chunk in chunks)
    pieces = read_pairs(
        stream.name, pairs, WORDS, layout.leading + 1, layout.vertices, layout.in_full
    )
    edges = layout.entries or 0  # Published files differ on whether an edge counts at both ends.
    allowed = [edges]
    if layout.undirected:
        allowed.append(2 * edges)
        if edges % 2 == 0:
            allowed.append(edges // 2)
    return counted(stream.name, pieces, allowed)


FORMAT = InputFormat(lambda stream: bool(_problem(stream)), _describe, _read)
