"""Pajek: `*Vertices`, then sections of `*Arcs` and `*Edges`, as pairs or lists, or a `*Matrix`.

A graph that has both kinds is directed, and each of its undirected edges goes both ways.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import AS_SPACES, WORDS, read_lists, read_pairs, refuse
from kron_spark.readers.text.stream import Line, Stream

VERTICES = r"\*vertices[\s,;|]+(\d{1,18})\b(?:[\s,;|]+(\d{1,18})\b)?"
HEADING = re.compile(rb"^[ \t]*\*(\w+).*", re.M)
EDGE_SECTIONS = (b"arcs", b"edges", b"arcslist", b"edgeslist", b"matrix")
# Sections that say nothing of the edges
OTHER_SECTIONS = (
    b"network",
    b"description",
    b"vertices",
    b"partition",
    b"vector",
    b"permutation",
    b"cluster",
    b"hierarchy",
    b"comment",
    b"title",
    b"author",
    b"date",
    b"source",
)
HEADINGS = r"\*(network|description)\b"


def _sections(stream: Stream) -> Iterator[tuple[bytes, bytes, int]]:
    """The stretches of text that hold edges, each with its section and its first line."""
    section = b""
    line = 1
    has_edges = False
    for chunk in stream.chunks():
        # Stretches of text alternate with the names of the sections between them.
        stretches = HEADING.split(chunk) if b"*" in chunk else [chunk]
        for index, text in enumerate(stretches):
            if index % 2 == 0:
                if section in EDGE_SECTIONS and re.search(rb"^[ \t]*[-\d]", text, re.M):
                    has_edges = True
                    yield section, text.translate(AS_SPACES), line
                line += text.count(b"\n")
                continue
            section = text.lower()
            if section not in EDGE_SECTIONS + OTHER_SECTIONS or (
                section == b"network" and has_edges
            ):
                fault = "cannot be read; keep one Pajek network, of *Arcs, *Edges or *Matrix"
                refuse(stream.name, line, b"*" + text, fault)


def _vertices_line(stream: Stream) -> Line | None:
    """The line `*Vertices N`. A description of any length may come before it."""
    if not stream.first(HEADINGS, stream.rows):
        return stream.first(VERTICES, stream.rows)
    for row in stream.rows:
        if re.match(VERTICES, row.text.strip(), re.I):
            return row
    return None


def _sizes(stream: Stream) -> tuple[int, int]:
    """The number of vertices, and how many are in a two-mode network's first mode, or 0."""
    line = _vertices_line(stream)
    counts = re.match(VERTICES, line.text.strip(), re.I) if line else None
    if not counts:
        raise BadInput(f"{stream.name} is not Pajek: it has no line like '*Vertices 5'")
    return int(counts[1]), int(counts[2] or 0)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    vertices, first_mode = _sizes(stream)
    vertices_line = _vertices_line(stream)
    start = vertices_line.number if vertices_line else 0
    leading = [line.text for line in stream.lines if line.number < start]
    titles = sum(not text.lstrip().startswith("*") for text in leading)
    is_directed = any(_is_directed(section, first_mode) for section, _, _ in _sections(stream))
    return Layout("pajek", undirected=not is_directed, vertices=vertices, skipped=titles)


def _is_directed(section: bytes, first_mode: int) -> bool:
    return section.startswith(b"arcs") or (section == b"matrix" and not first_mode)


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    vertices, first_mode = _sizes(stream)
    matrix = _Matrix(stream.name, first_mode or vertices, vertices - first_mode, first_mode)
    for section, text, line in _sections(stream):
        pieces: Iterable[Piece]
        if section == b"matrix":
            pieces = [matrix.edges(text, line)]
        elif section.endswith(b"list"):
            pieces = _from_lists(stream.name, text, line, vertices)
        else:
            pieces = read_pairs(stream.name, [text], WORDS, line, vertices, layout.in_full)
        for piece in pieces:
            yield piece
            if not layout.undirected and not _is_directed(section, first_mode):
                src, dst = piece.cells
                yield Piece(Cells(dst, src), weights=piece.weights).only(src != dst)
    matrix.check_whole()


@dataclass
class _Matrix:
    """The reading of `*Matrix` sections, in which each entry other than 0 is an edge's weight."""

    file: str
    height: int
    width: int
    first_column: int  # the vertex that the first column stands for, from 0
    entries: int = 0  # read so far

    def edges(self, text: bytes, line: int) -> Piece:
        try:
            values = np.array(re.sub(rb"%.*", b"", text).split(), np.float64)
        except ValueError:
            raise BadInput(f"{self.file}: the *Matrix from line {line} on has a word") from None
        if self.height < 1 or self.width < 1:
            raise BadInput(f"{self.file} has a *Matrix, but too few vertices for one")
        places = np.flatnonzero(values)
        rows, columns = np.divmod(self.entries + places, self.width)
        self.entries += len(values)
        cells = Cells(rows % self.height, columns + self.first_column)
        return Piece(cells, weights=values[places])

    def check_whole(self) -> None:
        if self.entries and self.entries % (self.height * self.width):
            raise BadInput(
                f"{self.file} has a *Matrix of {self.entries:,} entries, and its vertices need "
                f"{self.height:,} rows of {self.width:,}"
            )


def _from_lists(name: str, text: bytes, line: int, size: int) -> Iterator[Piece]:
    """The edges of an `*Arcslist` or `*Edgeslist` section."""
    for lists in read_lists(name, [text], WORDS, line):
        if np.any((lists.ids < 1) | (lists.ids > size)):
            raise BadInput(f"{name}: a list from line {line} on has an id outside 1 to {size}")
        yield lists._replace(ids=lists.ids - 1).from_first_to_rest()


FORMAT = InputFormat(lambda stream: bool(_vertices_line(stream)), _describe, _read)
