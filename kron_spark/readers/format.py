"""The description of an input format, of how one file is to be read, and of what it gives."""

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
    """What a stretch of a file holds."""

    cells: Cells = NO_CELLS
    vertices: Ints = NO_IDS  # those that it lists by themselves, and that may have no edge
    skipped: int = 0  # lines, such as comments
    weights: Floats | None = None  # NaN for an edge that has none
    # Of the sources, the destinations and the vertices. None where each id is its own number.
    texts: tuple[pa.Array | None, ...] = (None, None, None)

    def only(self, kept: Mask) -> "Piece":
        """The piece with only some of its edges."""
        ends = (texts and texts.filter(to_arrow(kept)) for texts in self.texts[:2])
        return self._replace(
            cells=Cells(self.cells.src[kept], self.cells.dst[kept]),
            weights=None if self.weights is None else self.weights[kept],
            texts=(*ends, self.texts[2]),
        )


@dataclass(frozen=True)
class Layout:
    """How a file is to be read, and what it declares about its graph."""

    format: str
    columns: tuple[str | int, str | int] | None = None  # by name, or by number from 1
    names: tuple[str, ...] = ()  # of all columns, if the file or its header file has them
    is_named: bool = False  # The names say which columns hold the ends.
    undirected: bool = False
    vertices: int | None = None  # The ids then count from 0.
    entries: int | None = None  # that a line of the file announces
    id_spaces: tuple[str, str] = ("", "")  # One id is another vertex in another space.
    dialect: Dialect | None = None
    leading: int = 0  # lines before the data
    skipped: int = 0  # the comments and titles among them
    warnings: tuple[str, ...] = ()
    file: str = ""  # that it was worked out from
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
    """A user's table with typed columns."""

    names: Sequence[str]
    scans: Sequence[Scan]


@dataclass(frozen=True)
class Format:
    """An input format: how to know a file of it, lay it out and read it."""

    recognises: Callable[[Stream], bool]
    # It also gets the layout of a file that this one follows, such as its header file.
    describe: Callable[[Stream, ReadOptions, Layout | None], Layout]
    read: Callable[[Stream, Layout], Iterator[Piece]]
    flags: tuple[str, ...] = ()  # which of `columns` and `header` apply
    in_parts: bool = False  # A graph may be split over files. `describe` then takes only the head.
    has_signature: bool = True  # False if only the shape of the lines gives it away
