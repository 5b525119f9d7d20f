"""The types that all readers share: an input format, a file's layout, and the edges read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Floats, Ints, Mask
from kron_spark.readers.options import FullReading, ReadOptions
from kron_spark.readers.text.stream import Stream
from kron_spark.readers.text.tokens import Dialect

MAX_NESTING = 500  # of elements or lists in a file
NO_IDS: Ints = np.empty(0, np.int64)
NO_CELLS = Cells(NO_IDS, NO_IDS)


class Piece(NamedTuple):
    """The edges and the vertices in one stretch of a file."""

    cells: Cells = NO_CELLS
    vertices: Ints = NO_IDS  # the vertices that are listed by themselves, and may have no edge
    skipped: int = 0  # lines, such as comments
    weights: Floats | None = None  # NaN for an edge that has none
    # The ids as written, for the sources, the destinations and the vertices. None for numbers.
    texts: tuple[pa.Array | None, ...] = (None, None, None)

    def only(self, kept: Mask) -> "Piece":
        """The piece with only the edges that a mask keeps."""
        src_texts, dst_texts, vertex_texts = self.texts
        if src_texts:
            src_texts = src_texts.filter(to_arrow(kept))
        if dst_texts:
            dst_texts = dst_texts.filter(to_arrow(kept))
        return self._replace(
            cells=Cells(self.cells.src[kept], self.cells.dst[kept]),
            weights=None if self.weights is None else self.weights[kept],
            texts=(src_texts, dst_texts, vertex_texts),
        )


@dataclass(frozen=True)
class Layout:
    """How a file is to be read, and what it declares about its graph."""

    format: str
    columns: tuple[str | int, str | int] | None = None  # by name, or by number from 1
    names: tuple[str, ...] = ()  # of all columns, if the file or its header file has them
    is_named: bool = False  # The names say which columns hold the ends.
    undirected: bool = False
    vertices: int | None = None  # The declared count. With it, the ids count from 0.
    entries: int | None = None  # the number of edges that a line of the file announces
    id_spaces: tuple[str, str] = ("", "")  # Equal ids in two spaces are two vertices.
    dialect: Dialect | None = None
    leading: int = 0  # lines before the data
    skipped: int = 0  # the comments and titles among the leading lines
    warnings: tuple[str, ...] = ()
    file: str = ""  # the file from which the layout was worked out
    says_undirected: bool = False  # in a comment or a column, which only `--undirected` heeds
    attributes: tuple[str, ...] = ()  # of the edges, in a format that has no columns
    in_full: FullReading | None = None


class Part(NamedTuple):
    """One task's share of a graph."""

    read: Callable[[], Iterator[Piece]]
    max_rows: int


class Scan(NamedTuple):
    """One task's share of a table."""

    read: Callable[[Sequence[str]], Iterator[pa.RecordBatch]]  # some columns, by name
    max_rows: int


class Columnar(NamedTuple):
    """A user's table with typed columns: their names, and the tasks that read them."""

    names: Sequence[str]
    scans: Sequence[Scan]


@dataclass(frozen=True)
class InputFormat:
    """An input format: how to recognise a file, work out its layout, and read it."""

    recognises: Callable[[Stream], bool]
    # The third argument is the layout of an earlier part of the graph, or of a header file.
    describe: Callable[[Stream, ReadOptions, Layout | None], Layout]
    read: Callable[[Stream, Layout], Iterator[Piece]]
    flags: tuple[str, ...] = ()  # which of `columns` and `header` apply
    in_parts: bool = False  # A graph may be split over files. `describe` then takes only the head.
    has_signature: bool = True  # False if the format shows only in the shape of the lines
