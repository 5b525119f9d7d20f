"""The rows, checksum and bounds of each file that Spark's writer wrote, by reading them back."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from kron_spark.arrow.arrays import Batches, cast_to, to_numpy
from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.sorting import extremes
from kron_spark.engines.spark import map_in_arrow
from kron_spark.storage.parquet.parquet_files import DataFile

FILE_PATH = "_metadata.file_path"  # Unity Catalog refuses `input_file_name`.
SUMS = pa.schema(
    {
        "file": pa.string(),
        "rows": pa.int64(),
        "checksum": pa.string(),
        "least": pa.int64(),
        "most": pa.int64(),
    }
)


def data_files(table: TableSpec, frame: DataFrame) -> dict[str, DataFile]:
    """Each Parquet file of a frame that has rows, by name and without its size."""
    return {file.name: file for file in data_files_by_uri(table, frame, FILE_PATH).values()}


def data_files_by_uri(table: TableSpec, frame: DataFrame, path: str) -> dict[str, DataFile]:
    """Each file that has rows, without its size. `path` is the hidden column of its URI."""
    is_shadowed = path.partition(".")[0] in map(str.lower, frame.columns)
    uri = F.input_file_name() if is_shadowed else F.col(path)
    # `mapInArrow` misreads a name that has a dot.
    named = frame.select(uri, "*").toDF(*(f"column_{i}" for i in range(len(table.schema) + 1)))
    rows = map_in_arrow(named, partial(sum_files, table.schema), SUMS).collect()
    files = _merged(DataFile(r.file, r.rows, 0, int(r.checksum), (r.least, r.most)) for r in rows)
    return {uri: replace(file, name=uri.rpartition("/")[2]) for uri, file in files.items()}


def sum_files(schema: pa.Schema, batches: Batches) -> Batches:
    """A row of `SUMS` for each value of the first column, which names a row's file."""
    files = _merged(piece for batch in batches for piece in _pieces(schema, batch)).values()
    rows = ((file.name, file.rows, str(file.checksum), *(file.bounds or ())) for file in files)
    return [pa.RecordBatch.from_pylist([dict(zip(SUMS.names, r, strict=True)) for r in rows], SUMS)]


def _pieces(schema: pa.Schema, batch: pa.RecordBatch) -> Iterator[DataFile]:
    import pyarrow.compute as pc

    for name in pc.unique(batch.column(0)):
        rows = batch.filter(pc.equal(batch.column(0), name))
        rows = cast_to(schema, rows.select(range(1, rows.num_columns)))
        bounds = extremes(to_numpy(rows.column(0)))
        yield DataFile(name.as_py(), len(rows), 0, checksum(rows), bounds)


def _merged(pieces: Iterable[DataFile]) -> dict[str, DataFile]:
    files: dict[str, DataFile] = {}
    for piece in pieces:
        known = files.get(piece.name) or replace(piece, rows=0, checksum=0)
        ends = (*(known.bounds or ()), *(piece.bounds or ()))
        rows, total = known.rows + piece.rows, (known.checksum + piece.checksum) % MODULUS
        files[piece.name] = DataFile(piece.name, rows, 0, total, (min(ends), max(ends)))
    return files
