"""The one reader for users' graphs: a file or a folder, of text or Parquet."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow import arrays
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.factors import MAX_ENTRIES, Factor
from kron_spark.core.jit import Ints
from kron_spark.readers.edge_text import read_text, shape_of
from kron_spark.readers.sniffing import Shape, named_columns
from kron_spark.readers.tokens import ids_of_names
from kron_spark.storage import parquet
from kron_spark.storage.location import Location
from kron_spark.storage.table_writer import is_hidden

PARQUET_MARK = b"PAR1"


@dataclass(frozen=True)
class EdgeList:
    """The files of a user's graph, and what they declare about it."""

    files: tuple[Location, ...]
    bytes: int
    vertices: int | None  # only Matrix Market says
    symmetric: bool  # whether each entry stands for both directions

    @staticmethod
    def open(root: Location) -> "EdgeList":
        sizes = dict(_files(root))
        if not sizes:
            raise BadInput(f"there is no file at {root}")
        if not any(sizes.values()):
            raise BadInput(f"{root} is empty")
        first = next((file for file, size in sizes.items() if size), None)
        shape = shape_of(first) if first and not _is_parquet(first) else None
        for number, title in shape.titles if shape else ():
            warnings.warn(f"{first}, line {number}: took {title[:60]!r} as a heading", stacklevel=2)
        if shape and shape.size is not None and len(sizes) > 1:
            raise BadInput(f"{root} holds a Matrix Market file and more; give that file alone")
        declared = (shape.size, shape.symmetric) if shape else (None, False)
        return EdgeList(tuple(sizes), sum(sizes.values()), *declared)

    def read(self, index: int) -> Iterator[Cells]:
        file = self.files[index]
        return _read_parquet(file) if _is_parquet(file) else read_text(file, self._shape(file))

    def _shape(self, file: Location) -> Shape:
        shape = shape_of(file)
        if shape.size != self.vertices:
            raise BadInput(f"{file} is a Matrix Market file among others; give it alone")
        return shape


def read_factor(path: str | os.PathLike[str]) -> Factor:
    """The factor in a user's file.

    Ids are numbered in ascending order, names after numbers in their order of appearance.
    """
    source = EdgeList.open(Location.parse(path))
    cells: list[tuple[int, int]] = []
    for index in range(len(source.files)):
        for src, dst in source.read(index):
            cells += zip(src.tolist(), dst.tolist(), strict=True)
            if max(len(cells), source.vertices or 0) > MAX_ENTRIES:
                raise BadInput(f"--factors {path} is too large; the limit is {MAX_ENTRIES:,} edges")
    if source.vertices:
        factor = Factor.of(source.vertices, cells)
        return factor.symmetrised() if source.symmetric else factor
    if not cells:
        raise BadInput(f"--factors {path} has no edges")
    ids = sorted(dict.fromkeys(v for cell in cells for v in cell), key=lambda v: (v < 0, max(v, 0)))
    number = {vertex: index for index, vertex in enumerate(ids)}
    return Factor.of(len(ids), ((number[src], number[dst]) for src, dst in cells))


def _files(root: Location) -> Iterator[tuple[Location, int]]:
    if root.is_file():
        yield root, root.size()
        return
    names = sorted(root.listing())
    if ("_delta_log" in names and (root / "_delta_log").entries()) or "_unfinished.json" in names:
        raise BadInput(
            f"{root} is a Delta table or an unfinished dataset, so its files may not be the graph; "
            "give a finished dataset's top folder"
        )
    for name in names:
        if not is_hidden(name):
            yield from _files(root / name)


def _is_parquet(file: Location) -> bool:
    with file.open() as source:
        return bool(source.read(len(PARQUET_MARK)) == PARQUET_MARK)


def _read_parquet(file: Location) -> Iterator[Cells]:
    try:
        with file.open() as source:
            names = pq.read_schema(source).names
        if len(names) < 2:
            raise BadInput(f"{file} has one column; an edge list needs two")
        columns, done = [names[index] for index in named_columns(names) or (0, 1)], 0
        for batch in parquet.read(file, columns):
            yield Cells(*(_ids(batch[name], f"{file}, column {name}", done) for name in columns))
            done += len(batch)
    except (RunFailed, pa.ArrowException) as error:
        raise BadInput(f"{file} is not a Parquet edge list: {error}") from None


def _ids(column: pa.Array, place: str, rows_before: int) -> Ints:
    if column.null_count:
        row = rows_before + column.to_pylist().index(None) + 1
        raise BadInput(f"{place}, row {row}: the id is null")
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if column.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
        return ids_of_names(arrays.offsets_of(column), arrays.data_of(column))
    if pa.types.is_integer(column.type) and column.type.bit_width == 64:
        return arrays.to_numpy(column, np.int64)
    return arrays.to_numpy(column.cast(pa.int64()))
