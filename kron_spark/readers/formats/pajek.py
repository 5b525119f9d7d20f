"""Pajek: `*Vertices`, then sections of `*Arcs` and `*Edges`, as pairs or as lists.

A graph that has both kinds is directed, and each of its undirected edges goes both ways.
"""

import re
from collections.abc import Iterator

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.readers.format import Format, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import AS_SPACES, WORDS, read_lists, read_pairs, refuse
from kron_spark.readers.text.stream import Stream

VERTICES = r"\*vertices[\s,;|]+(\d{1,18})\b"
HEADING = re.compile(rb"^[ \t]*\*(\w+).*", re.M)
OF_EDGES = (b"arcs", b"edges", b"arcslist", b"edgeslist")
OTHERS = (b"network", b"vertices", b"partition", b"vector", b"permutation", b"cluster")


def _sections(stream: Stream) -> Iterator[tuple[bytes, bytes, int]]:
    """The stretches of text that hold edges, each with its section and its first line."""
    section, line, networks = b"", 1, 0
    for chunk in stream.chunks():
        for index, text in enumerate(HEADING.split(chunk) if b"*" in chunk else [chunk]):
            if index % 2 == 0:
                if section in OF_EDGES and re.search(rb"^[ \t]*\d", text, re.M):
                    networks = networks or 1
                    yield section, text.translate(AS_SPACES), line
                line += text.count(b"\n")
                continue
            section = text.lower()
            if section not in OF_EDGES + OTHERS or (section == b"network" and networks):
                refuse(
                    stream.name,
                    line,
                    b"*" + text,
                    "cannot be read; keep one Pajek network, of *Arcs or *Edges",
                )


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    line = stream.first(VERTICES, stream.rows)
    if not line or not (count := re.match(VERTICES, line.text.strip(), re.I)):
        raise BadInput(f"{stream.name} is not Pajek: it has no line like '*Vertices 5'")
    titles = sum(
        not text.lstrip().startswith("*") for number, text in stream.lines if number < line.number
    )
    is_directed = any(section.startswith(b"arcs") for section, _, _ in _sections(stream))
    return Layout("pajek", undirected=not is_directed, vertices=int(count[1]), skipped=titles)


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    for section, text, line in _sections(stream):
        if section.endswith(b"list"):
            pieces = _from_lists(stream.name, text, line, layout.vertices or 0)
        else:
            pieces = read_pairs(stream.name, [text], WORDS, line, layout.vertices, layout.in_full)
        for piece in pieces:
            yield piece
            if section.startswith(b"edges") and not layout.undirected:
                src, dst = piece.cells
                yield Piece(Cells(dst, src), weights=piece.weights).only(src != dst)


def _from_lists(name: str, text: bytes, line: int, size: int) -> Iterator[Piece]:
    for lists in read_lists(name, [text], WORDS, line):
        if np.any((lists.ids < 1) | (lists.ids > size)):
            raise BadInput(f"{name}: a list from line {line} on has an id outside 1 to {size}")
        yield lists._replace(ids=lists.ids - 1).from_first_to_rest()


FORMAT = Format(lambda stream: bool(stream.first(VERTICES, stream.rows)), _describe, _read)
