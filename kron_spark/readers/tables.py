"""A user's Parquet, Delta or Iceberg table, with all its columns."""

from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module

import pyarrow as pa

from kron_spark.core.errors import BadInput, require_extra
from kron_spark.readers import formats
from kron_spark.readers.archives import streams
from kron_spark.readers.folders import lake_at, listing_of
from kron_spark.readers.format import Columnar, Scan
from kron_spark.readers.formats import parquet
from kron_spark.readers.lakes import spark_sink
from kron_spark.storage.lakes.lake_logs import LAKES
from kron_spark.storage.location import Location, in_parallel


def open_lake(lake: str, root: Location) -> Columnar:
    if lake == "iceberg":  # We read a Delta table's log ourselves.
        require_extra(lake, f"reading {root}", LAKES[lake].library)
    table: Columnar = import_module(f"{formats.__name__}.{lake}").open_table(root)
    return table


def open_table(root: Location) -> Columnar:
    if lake := lake_at(root):
        return open_lake(lake, root)
    if not root.is_file() and not root.listing():
        raise BadInput(f"there is no table at {root}")
    listing = listing_of(root)
    if str(root / spark_sink.LOG) in listing.skipped and not listing.files:
        raise BadInput(f"{root} is the output of a Spark stream that has committed no file yet")
    if listing.tables or not listing.files:
        raise BadInput(f"{root} is not one table; give the folder of a single one")
    files = list(dict.fromkeys(file.location for file in listing.files))
    described = in_parallel(partial(_described, root), files)
    names = list(dict.fromkeys(name for some, _ in described for name in some))
    pairs = zip(files, described, strict=True)
    return Columnar(names, [Scan(partial(_read, root, file), rows) for file, (_, rows) in pairs])


def _described(root: Location, file: Location) -> tuple[list[str], int]:
    for stream in streams(file, str(root)):
        if stream.name == str(file) and parquet.FORMAT.recognises(stream):
            return parquet.names_and_rows(stream)
        break
    raise BadInput(f"{file} is not Parquet; give a Parquet, Delta or Iceberg table")


def _read(root: Location, file: Location, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
    for stream in streams(file, str(root)):
        yield from parquet.columns(stream, stream.partitions, names)
