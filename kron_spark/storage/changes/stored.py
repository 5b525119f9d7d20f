"""Reading a folder of changes, whose files are checked against their checksums on the way."""

from functools import partial

from kron_spark.arrow.schemas import change_table
from kron_spark.core.errors import BadInput
from kron_spark.storage.changes import text_files
from kron_spark.storage.dataset import UNFINISHED, Dataset, StoredTable
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import MANIFEST, damaged_manifest, read_manifest
from kron_spark.storage.options import TEXT_FORMATS
from kron_spark.storage.parquet import parquet_files


def open_changes(root: Location) -> Dataset:
    manifest = read_manifest(root / MANIFEST, changes=True)
    if (root / UNFINISHED).is_file():
        raise BadInput(f"{root} is unfinished; run its command again with --resume")
    if manifest is None:
        raise BadInput(f"{root} holds no changes; give the --output of the changes command")
    if not manifest.spec_is_intact:
        raise damaged_manifest(root / MANIFEST)
    return Dataset(root, manifest)


def stored_changes(changes: Dataset, name: str) -> StoredTable:
    """A change table, whose files are in the order of time."""
    table = change_table(changes.table_spec(name))
    format = changes.manifest.format
    read = partial(text_files.read, format, table) if format in TEXT_FORMATS else parquet_files.read
    files = changes.manifest.tables[name].files
    return StoredTable(changes.root / name, files, table.schema, (), reader=read)
