"""Lake formats: a log beside the Parquet files, whose one commit adds them all."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module

import pyarrow as pa

from kron_spark.core.errors import BadInput, require_extra
from kron_spark.core.spec import Spec
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Table
from kron_spark.storage.table_writer import is_ours


@dataclass(frozen=True)
class Lake:
    """The files of a lake format's log, and the library that writes them.

    The module of the format's name has `log_files`. Of those, `commit_file` is written last.
    """

    library: str
    log_folder: str
    commit_file: str
    other_files: str  # a pattern for the rest of what that one commit leaves in the log
    forbidden: str = ""  # in a column's name

    def is_our_file(self, name: str) -> bool:
        return is_ours(name) or re.fullmatch(self.other_files, name) is not None


LAKES = {
    "delta": Lake(
        "deltalake",
        "_delta_log",
        f"{0:020}.json",
        r"0{20}\.crc|_staged_commits|_commits",
        " ,;{}()=",
    ),
    "iceberg": Lake(
        "pyiceberg", "metadata", "v1.metadata.json", r"version-hint\.text|kron-.*\.avro"
    ),
}
LOG_FOLDERS = {lake.log_folder for lake in LAKES.values()}


def formats_among(names: Iterable[str]) -> list[str]:
    return [format for format, lake in LAKES.items() if lake.log_folder in names]


def check_format(format: str, spec: Spec) -> None:
    if lake := LAKES.get(format):
        require_extra(format, f"--format {format}", lake.library)
        for prop in spec.vertex_property + spec.edge_property:
            if set(prop.name) & set(lake.forbidden):
                raise BadInput(
                    f"--format {format} allows none of '{lake.forbidden}' in a column's name; "
                    f"rename {prop.name}"
                )


def check_unchanged(folder: Location, format: str) -> None:
    """Raises `BadInput` if another writer has committed to a table.

    The manifest then no longer describes the table, and it is not ours alone.
    """
    if lake := LAKES.get(format):
        for name in sorted((folder / lake.log_folder).listing()):
            expected = name == lake.commit_file or re.fullmatch(lake.other_files, name)
            if not expected and not name.startswith("."):
                raise BadInput(
                    f"{folder} has been changed since it was generated ({lake.log_folder}/{name}), "
                    "so it is left alone; generate into another folder"
                )


def check_committed(folder: Location, format: str) -> None:
    check_unchanged(folder, format)
    if (lake := LAKES.get(format)) and not (folder / lake.log_folder / lake.commit_file).is_file():
        raise BadInput(f"{folder.name}/{lake.log_folder}/{lake.commit_file} is missing")


def commit(format: str, folder: Location, schema: pa.Schema, table: Table) -> None:
    if lake := LAKES.get(format):
        log = import_module(f"{__package__}.{format}").log_files(folder, schema, table)
        for name in sorted(log, key=lambda name: name == lake.commit_file):
            (folder / lake.log_folder / name).write(log[name])


def invalidate(folder: Location) -> None:
    """Deletes a table's log: the commit first, so that no reader sees a table that lacks files."""
    for lake in map(LAKES.__getitem__, formats_among(folder.listing())):
        log = folder / lake.log_folder
        (log / lake.commit_file).delete()
        log.delete_files(lake.is_our_file)
