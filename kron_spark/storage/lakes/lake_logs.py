"""Lake formats: a log beside the Parquet files. A commit replaces the rows, or appends a batch."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import count, takewhile
from types import ModuleType

import pyarrow as pa

from kron_spark.core.errors import BadInput, require_extra
from kron_spark.core.spec.spec import Spec
from kron_spark.storage.lakes.commits import (
    CHECKPOINT_KEY,
    LAST_CHECKPOINT,
    VERSION_KEY,
    Commit,
    checkpoint_of,
)
from kron_spark.storage.location import Location
from kron_spark.storage.table_writer import is_ours


@dataclass(frozen=True)
class Lake:
    """The files of a lake format's log, and the library that writes them.

    The module of the format's name has `write_commit`, `write_batches` and `check_columns`.
    """

    library: str
    log_folder: str
    commit_file: str  # a template for the version
    first_version: int
    other_files: str  # a pattern for the rest of what our commits leave in the log
    forbidden: str = ""  # the characters that a column's name must not have
    has_checkpoints: bool = False

    def is_our_file(self, name: str) -> bool:
        return is_ours(name) or re.fullmatch(self.other_files, name) is not None

    def our_commits(self, folder: Location) -> list[Location]:
        """A table's commits, up to the first that another writer made."""
        log = folder / self.log_folder
        present = log.listing()

        def is_our_commit(version: int) -> bool:
            name = self.commit_file.format(version)
            if name not in present:
                return False
            # A dataset of format version 1 has a single commit, which lacks `VERSION_KEY`.
            if version == self.first_version:
                return True
            mark = f'"{VERSION_KEY}": ?"{version}"'
            return re.search(mark.encode(), (log / name).read()) is not None

        versions = takewhile(is_our_commit, count(self.first_version))
        return [log / self.commit_file.format(version) for version in versions]

    def our_log(self, folder: Location) -> list[Location]:
        """Our commits, and then the files of our checkpoint, in the order they are written in."""
        commits = self.our_commits(folder)
        if self.has_checkpoints and commits and _announces_checkpoint(commits[-1]):
            return [*commits, checkpoint_of(commits[-1]), commits[-1].parent / LAST_CHECKPOINT]
        return commits


def _announces_checkpoint(commit: Location) -> bool:
    return f'"{CHECKPOINT_KEY}": true'.encode() in commit.read()


LAKES = {
    "delta": Lake(
        library="deltalake",
        log_folder="_delta_log",
        commit_file="{:020}.json",
        first_version=0,
        other_files=r"\d{20}\.crc|_staged_commits|_commits",
        forbidden=" ,;{}()=",
        has_checkpoints=True,
    ),
    "iceberg": Lake(
        library="pyiceberg",
        log_folder="metadata",
        commit_file="v{}.metadata.json",
        first_version=1,
        other_files=r"version-hint\.text|kron-.*\.avro",
    ),
}
LOG_FOLDERS = {lake.log_folder for lake in LAKES.values()}


def formats_among(names: Iterable[str]) -> list[str]:
    """The lake formats whose log folders are among the names in a table's folder."""
    return [format for format, lake in LAKES.items() if lake.log_folder in names]


def check_format(format: str, spec: Spec) -> None:
    """Raises `BadInput` if a lake format's library is missing, or the format forbids a name."""
    if lake := LAKES.get(format):
        require_extra(format, f"--format {format}", lake.library)
        for prop in (prop for row_type in spec.graph.types for prop in row_type.properties):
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
        ours = {file.name for file in lake.our_log(folder)}
        for name in sorted((folder / lake.log_folder).listing().keys() - ours):
            if not re.fullmatch(lake.other_files, name) and not name.startswith("."):
                raise BadInput(
                    f"{folder} has been changed since it was generated ({lake.log_folder}/{name}), "
                    "so it is left alone; generate into another folder"
                )


def check_committed(folder: Location, format: str) -> None:
    """Raises `BadInput` if a lake table lacks our first commit, or has another writer's."""
    check_unchanged(folder, format)
    lake = LAKES.get(format)
    if lake and not lake.our_commits(folder):
        first = lake.commit_file.format(lake.first_version)
        raise BadInput(f"{folder.name}/{lake.log_folder}/{first} is missing")


def has_history(folder: Location, format: str) -> bool:
    """Whether we have committed more than one version of a lake table."""
    return format in LAKES and len(LAKES[format].our_commits(folder)) > 1


def check_columns(format: str, folder: Location, schema: pa.Schema) -> None:
    """Raises `BadInput` if the table's history could not be read after a commit of this schema."""
    if commits := LAKES[format].our_commits(folder):
        _module_of(format).check_columns(commits[-1], schema)


def commit(format: str, rows: Commit) -> None:
    """Writes a table's next commit, whose data files replace any that the table had."""
    if lake := LAKES.get(format):
        check_unchanged(rows.folder, format)
        earlier = lake.our_commits(rows.folder)
        version = lake.first_version + len(earlier)
        file = rows.folder / lake.log_folder / lake.commit_file.format(version)
        previous = earlier[-1] if earlier else None
        _module_of(format).write_commit(rows, version, file, previous)


def commit_batches(format: str, batches: Sequence[Commit]) -> None:
    """Makes a new table, partitioned by batch, with one commit that appends each."""
    if lake := LAKES.get(format):
        log = batches[0].folder / lake.log_folder
        files = (log / lake.commit_file.format(version) for version in count(lake.first_version))
        _module_of(format).write_batches(batches, files)


def invalidate(folder: Location) -> None:
    """Deletes a table's log, newest first, so that no reader sees a table that lacks files."""
    for format in formats_among(folder.listing()):
        lake = LAKES[format]
        for file in reversed(lake.our_log(folder)):
            file.delete()
        (folder / lake.log_folder).delete_files(lake.is_our_file)


def _module_of(format: str) -> ModuleType:
    """The module that writes a format's log. It is loaded late, since its library is an extra."""
    return import_module(f"{__package__}.{format}")
