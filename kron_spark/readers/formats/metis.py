"""METIS: a line with the sizes, and then line i lists the neighbours of vertex i, from 1.

Nothing but its shape marks it, so the reader checks the count and that both ends list each edge.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.readers.format import Format, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import AS_SPACES, WORDS, read_lists, whole_numbers
from kron_spark.readers.text.stream import Stream

SIZES = r"\d+([\s,;|]+\d+){1,3}[\s,;|]*$"


class Header(NamedTuple):
    """What the first line says."""

    line: int
    vertices: int
    edges: int
    first: int  # the place of a line's first neighbour, after the vertex's size and weights
    step: int  # 2 if a weight follows each neighbour


def _header(stream: Stream) -> Header | None:
    line = stream.first(SIZES, stream.rows)
    if not line or len(numbers := whole_numbers(line.text)) < 2:
        return None
    vertices, edges, flags, weights = numbers + [0, 1][len(numbers) - 2 :]
    if not re.fullmatch("[01]{3}", f"{flags:03}"):
        return None
    has_size, has_weights, has_edge_weights = map(int, f"{flags:03}")
    return Header(
        line.number, vertices, edges, has_size + has_weights * weights, 1 + has_edge_weights
    )


def _recognises(stream: Stream) -> bool:
    if not (header := _header(stream)):
        return False
    rows = [
        row.text.encode().translate(AS_SPACES).split()
        for row in stream.rows
        if row.number >= header.line
    ]
    listed = [word for row in rows[1:] for word in row[header.first :: header.step]]
    fit = all(
        word.isdigit() and len(word) < 20 and 0 < int(word) <= header.vertices for word in listed
    )
    if not (listed and fit and len(rows) - 1 <= header.vertices):
        return False
    is_even, is_named = len(set(map(len, rows))) == 1, stream.suffix in (".graph", ".metis")
    if stream.is_sampled_whole:
        adds_up = len(listed) == 2 * header.edges
        return adds_up if is_even == is_named else is_named
    if len(widths := set(map(len, rows[1:]))) == 1:  # Every vertex would have this one degree.
        return not is_even and header.vertices * len(listed) == 2 * header.edges * (len(rows) - 1)
    return len(listed) <= 2 * header.edges and (len(widths) > 2 or is_named)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    header = _header(stream) or _refuse(
        stream, "it does not start with its numbers of vertices and edges"
    )
    skipped = stream.lines_before(header.line)
    return Layout("metis", undirected=True, vertices=header.vertices, skipped=skipped)


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    header, done, edges, imbalance = _header(stream), 0, 0, 0
    assert header
    chunks = (chunk.translate(AS_SPACES) for chunk in stream.chunks(header.line))
    for lists in read_lists(stream.name, chunks, WORDS, header.line + 1):
        places = lists.places - header.first
        kept = (places >= 0) & (places % header.step == 0)
        src = lists.each(np.arange(done, done := done + len(lists.lengths)))[kept]
        dst = lists.ids[kept] - 1
        if len(src) and not 0 <= dst.min() <= max(src[-1], dst.max()) < header.vertices:
            _refuse(
                stream, f"it has a neighbour or a line outside its {header.vertices:,} vertices"
            )
        upward = Cells(src[src <= dst], dst[src <= dst])
        imbalance += _checksum(upward) - _checksum(Cells(dst[src >= dst], src[src >= dst]))
        edges += len(upward.src)
        weights = lists.ids[np.roll(kept, 1)][src <= dst] * 1.0 if header.step == 2 else None
        yield Piece(upward, skipped=lists.comments, weights=weights)
    if imbalance % MODULUS:
        _refuse(stream, "an edge is listed at one end only; a blank line counts as a vertex")
    if edges != header.edges:
        _refuse(stream, f"it has {edges:,} edges, but its first line says {header.edges:,}")


def _checksum(cells: Cells) -> int:
    return checksum(pa.record_batch(list(map(to_arrow, cells)), names=cells._fields))


def _refuse(stream: Stream, cause: str) -> NoReturn:
    raise BadInput(
        f"{stream.name} is not valid METIS: {cause}. For another format, give --input-format"
    )


FORMAT = Format(_recognises, _describe, _read, has_signature=False)
