"""An Iceberg table at its current snapshot. PyIceberg plans the scan, and each file is a task."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import pyarrow as pa
from pyiceberg.expressions import AlwaysTrue
from pyiceberg.io import FileIO, InputFile, OutputFile
from pyiceberg.io.pyarrow import ArrowScan, PyArrowFile
from pyiceberg.manifest import DataFileContent, ManifestContent
from pyiceberg.serializers import FromInputFile
from pyiceberg.table import DataScan, FileScanTask
from pyiceberg.table.metadata import TableMetadata

from kron_spark.core.errors import BadInput
from kron_spark.readers.format import Columnar, Scan
from kron_spark.readers.lakes.iceberg_versions import current_metadata
from kron_spark.storage.location import Location


class _Files(FileIO):
    """A table's files, looked for under its present folder, so that a copy can be read too."""

    def __init__(self, root: Location, recorded: str) -> None:
        super().__init__()
        self._root = root
        self._recorded = re.sub("^file:/*", "/", recorded).rstrip("/") + "/"

    def new_input(self, location: str) -> PyArrowFile:
        _, is_inside, rest = re.sub("^file:/*", "/", location).partition(self._recorded)
        file = self._root / rest if is_inside else Location.parse(location)
        return PyArrowFile(location, file.path, file.filesystem)

    def new_output(self, location: str) -> OutputFile:
        raise PermissionError("the table is only read")

    def delete(self, location: str | InputFile | OutputFile) -> None:
        raise PermissionError("the table is only read")


def open_table(root: Location) -> Columnar:
    """The table's current snapshot. `root` is its folder, or one of its metadata files."""
    current = root if root.is_file() else current_metadata(root / "metadata")
    with _naming_faults(root):
        file = PyArrowFile(current.name, current.path, current.filesystem)
        metadata = FromInputFile.table_metadata(file)
        files = _Files(current.parent.parent, metadata.location)
        _check_no_equality_deletes(metadata, files)
        tasks = list(DataScan(metadata, files).plan_files())
    read = partial(_batches, root, metadata, files)
    scans = [Scan(partial(read, task), task.file.record_count) for task in tasks]
    return Columnar([field.name for field in metadata.schema().fields], scans)


def _check_no_equality_deletes(metadata: TableMetadata, files: FileIO) -> None:
    """Raises `ValueError` if the table has equality deletes.

    PyIceberg cannot apply them, and its own refusal does not say what would work.
    """
    snapshot = metadata.current_snapshot()
    if not snapshot:
        return
    for manifest in snapshot.manifests(files):
        if manifest.content != ManifestContent.DELETES:
            continue
        contents = {entry.data_file.content for entry in manifest.fetch_manifest_entry(files)}
        if DataFileContent.EQUALITY_DELETES in contents:
            raise ValueError(
                "it has equality deletes, as Flink writes them; read it with Spark, and save its "
                "rows as Parquet"
            )


@contextmanager
def _naming_faults(root: Location) -> Iterator[None]:
    """Turns PyIceberg's errors into a `BadInput` that names the table."""
    try:
        yield
    except Exception as error:  # PyIceberg's errors have no common base.
        raise BadInput(f"{root} is an Iceberg table that cannot be read: {error}") from None


def _batches(
    root: Location,
    metadata: TableMetadata,
    files: FileIO,
    task: FileScanTask,
    names: Sequence[str],
) -> Iterator[pa.RecordBatch]:
    with _naming_faults(root):
        scan = ArrowScan(metadata, files, metadata.schema().select(*names), AlwaysTrue())
        yield from (batch.select(names) for batch in scan.to_record_batches([task]))
