"""A Delta table at its current version. delta-rs reads the log, and each file is a task."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
from deltalake import DeltaTable
from deltalake.exceptions import DeltaError

from kron_spark.core.errors import BadInput
from kron_spark.readers.archives import streams
from kron_spark.readers.format import Columnar, Scan
from kron_spark.readers.formats import parquet
from kron_spark.storage.location import Location, in_parallel
from kron_spark.storage.uris import scheme_of

LOG = "_delta_log"


def open_table(root: Location) -> Columnar:
    with _naming_faults(root), _log_of(root) as folder:
        delta = DeltaTable(folder)
        names = [field.name for field in delta.schema().fields]
        files = pa.table(delta.get_add_actions(flatten=True)).to_pylist()
        mapping = delta.metadata().configuration.get("delta.columnMapping.mode", "none")
        features = delta.protocol().reader_features or ()
    rows = [file["num_records"] or file["size_bytes"] for file in files]
    if mapping != "none" or "deletionVectors" in features:  # The files alone are not the table.
        return Columnar(names, [Scan(partial(_batches, root), sum(rows))])
    reads = (partial(_read, root, file["path"], _partitions(file)) for file in files)
    return Columnar(names, list(map(Scan, reads, rows)))


@contextmanager
def _naming_faults(root: Location) -> Iterator[None]:
    try:
        yield
    except (DeltaError, pa.ArrowException) as error:
        raise BadInput(f"{root} is a Delta table that cannot be read: {error}") from None


@contextmanager
def _log_of(root: Location) -> Iterator[str]:
    """A local folder with the table's log, so that delta-rs needs no credentials of its own."""
    if root.is_local:
        yield root.path
        return
    names = [entry.base_name for entry in (root / LOG).entries() if entry.is_file]
    checkpoint = max(
        (n[:20] for n in names if re.fullmatch(r"\d+\.checkpoint\.parquet", n)), default=""
    )
    with tempfile.TemporaryDirectory() as folder:
        (log := Path(folder, LOG)).mkdir()
        needed = [name for name in names if name[:20].isdecimal() and name >= checkpoint]
        in_parallel(lambda name: (log / name).write_bytes((root / LOG / name).read()), needed)
        yield folder


def _partitions(file: Mapping[str, object]) -> dict[str, str]:
    values = {k.partition(".")[2]: v for k, v in file.items() if k.startswith("partition.")}
    return {key: parquet.NULL_PARTITION if v is None else str(v) for key, v in values.items()}


def _batches(root: Location, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """Some columns of the whole table, as delta-rs itself reaches and reads it."""
    with _naming_faults(root):
        delta = DeltaTable(str(root))
        if not hasattr(delta, "scan"):
            raise BadInput(f"{root} is a Delta table that needs a newer deltalake; upgrade that")
        yield from pa.RecordBatchReader.from_stream(delta.scan(list(names)))


def _file(root: Location, path: str) -> Location:
    return (
        Location.parse(path)
        if scheme_of(path) or path.startswith("file:")
        else root / unquote(path)
    )


def _read(
    root: Location, path: str, partitions: dict[str, str], names: Sequence[str]
) -> Iterator[pa.RecordBatch]:
    for stream in streams(_file(root, path), ""):
        yield from parquet.columns(stream, partitions, names)
