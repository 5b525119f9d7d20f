"""A user's Parquet, Delta or Iceberg table, with all its columns."""

from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module

import pyarrow as pa

from kron_spark.core.errors import BadInput, require_extra
from kron_spark.readers import formats
from kron_spark.readers.archives import streams
from kron_spark.readers.folders import index_files, lake_at
from kron_spark.readers.format import Columnar, Scan
from kron_spark.readers.formats import parquet
from kron_spark.readers.lakes import spark_sink
from kron_spark.storage.lakes.lake_logs import LAKES
from kron_spark.storage.location import Location, in_parallel


def open_lake(lake: str, root: Location) -> Columnar:
    """The current version of a table whose format, `lake`, is `delta` or `iceberg`."""
    if lake == "iceberg":  # We read a Delta table's log ourselves.
        require_extra(lake, f"reading {root}", LAKES[lake].library)
    table: Columnar = import_module(f"{formats.__name__}.{lake}").open_table(root)
    return table


def open_table(root: Location) -> Columnar:
    """The Parquet, Delta or Iceberg table at a path."""
    if lake := lake_at(root):
        return open_lake(lake, root)
    if not root.is_file() and not root.listing():
        raise BadInput(f"there is no table at {root}")
    file_index = index_files(root)
    if str(root / spark_sink.LOG) in file_index.skipped and not file_index.files:
        raise BadInput(f"{root} is the output of a Spark stream that has committed no file yet")
    if file_index.tables or not file_index.files:
        raise BadInput(f"{root} is not one table; give the folder of a single one")
    files = list(dict.fromkeys(file.location for file in file_index.files))
    footers = in_parallel(partial(_names_and_rows, root), files)
    names: list[str] = []
    scans = []
    for file, (file_names, rows) in zip(files, footers, strict=True):
        names += file_names
        scans.append(Scan(partial(_read, root, file), rows))
    return Columnar(list(dict.fromkeys(names)), scans)


def _names_and_rows(root: Location, file: Location) -> tuple[list[str], int]:
    """The column names and the row count of a Parquet file that is not in an archive."""
    contents = streams(file, str(root))  # The file is open for as long as this generator lives.
    stream = next(contents, None)
    if stream and stream.name == str(file) and parquet.FORMAT.recognises(stream):
        return parquet.names_and_rows(stream)
    raise BadInput(f"{file} is not Parquet; give a Parquet, Delta or Iceberg table")


def _read(root: Location, file: Location, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
    for stream in streams(file, str(root)):
        yield from parquet.columns(stream, stream.partitions, names)
