"""Which of the files in an output's table folders are the output's own, as its records say."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from kron_spark.core.errors import BadInput
from kron_spark.core.tables import TABLES
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.lakes.commits import BATCH
from kron_spark.storage.location import TEMPORARY_SUFFIX, Location
from kron_spark.storage.manifest import Manifest
from kron_spark.storage.table_writer import is_hidden, is_ours, stamp_of

TABLE_NAME = re.compile(rf"({'|'.join(TABLES)})(/\w+)?")
BATCH_FOLDER = re.compile(rf"{BATCH}=\d+")


@dataclass(frozen=True)
class Records:
    """What a dataset or a folder of changes says of itself. A new folder has neither record."""

    manifest: Manifest | None
    marker: Mapping[str, Any] | None  # the content of `_unfinished.json`

    def unfinished_tables(self) -> set[str]:
        """The tables that an unfinished run was writing or deleting."""
        marker = self.marker or {}
        names = (*marker.get("tables", ()), *marker.get("earlier", ()))
        return set(filter(TABLE_NAME.fullmatch, names))

    def tables(self) -> set[str]:
        """Every table that may have files in the output."""
        finished = self.manifest.tables if self.manifest else {}
        return {*finished, *self.unfinished_tables()}


def batch_folders(folder: Location) -> list[Location]:
    entries = (entry for entry in folder.entries() if BATCH_FOLDER.fullmatch(entry.base_name))
    return [folder / entry.base_name for entry in entries if not entry.is_file]


def table_listing(folder: Location, has_batches: bool) -> dict[str, int]:
    """The names in a table's folder, each with its size. A batch's are like `batch=1/NAME`."""
    sizes = folder.listing()
    if has_batches:
        for batch in batch_folders(folder):
            sizes.pop(batch.name, None)
            sizes |= {f"{batch.name}/{name}": size for name, size in batch.listing().items()}
    return sizes


class OwnFiles:
    """The files that a run may delete, found in the folders that it writes or clears."""

    def __init__(self, root: Location, records: Records, has_batches: bool) -> None:
        self._root = root
        self._manifest = records.manifest
        self._has_batches = has_batches
        self._unfinished = records.unfinished_tables()
        # Parts, and releases that record no stamps, own every data file in their tables.
        stamps = (records.marker or {}).get("stamps")
        self._recorded_stamps = None if stamps is None else set(stamps)
        self._type_folders: dict[str, set[str]] = defaultdict(set)
        for table in records.tables():
            role, _, type_name = table.partition("/")
            self._type_folders[role].add(type_name)
        self.stamps: set[str] = set()
        self.bytes = 0

    def add_table(self, table: str, is_written: bool, is_part: bool) -> None:
        """Counts a table's own files. Raises `BadInput` if another's file is in the run's way.

        A part deletes nothing, and other parts may be writing beside it.
        """
        folder = self._root / table
        sizes = table_listing(folder, self._has_batches)
        logs = lake_logs.formats_among(sizes)
        for format in logs:
            lake_logs.check_unchanged(folder, format)
        is_recorded = self._recorded_files(table)
        for path in sorted(sizes.keys() - self._type_folders[table] - lake_logs.LOG_FOLDERS):
            name = path.rpartition("/")[2]
            if name.endswith(TEMPORARY_SUFFIX):
                continue
            if is_ours(name) and (is_part or is_recorded(path)):
                self.stamps.add(stamp_of(name))
                self.bytes += sizes[path]
            elif is_ours(name) or (not is_hidden(name) and (is_written or logs)):
                raise self._foreign(folder / path)
        for format in logs:
            if not self._owns_log(table, format):
                raise self._foreign(folder / lake_logs.LAKES[format].log_folder)

    def check_beside(self, role: str) -> None:
        """Raises `BadInput` if a role's folder, which is no table of the run's, has a log.

        It is then someone else's lake table, and the run's typed tables would lie in it.
        """
        folder = self._root / role
        if logs := folder.listing().keys() & lake_logs.LOG_FOLDERS:
            raise self._foreign(folder / min(logs))

    def _recorded_files(self, table: str) -> Callable[[str], bool]:
        """A test of whether the records name a data file of a table, by its path in the table."""
        listed: set[str] = set()
        if self._manifest and table in self._manifest.tables:
            if not self._has_batches and lake_logs.has_history(
                self._root / table, self._manifest.format
            ):
                return lambda path: True  # The manifest lists only the latest version's files.
            listed = {file.name for file in self._manifest.tables[table].files}
        if table not in self._unfinished:
            return lambda path: path in listed
        stamps = self._recorded_stamps
        return lambda path: path in listed or stamps is None or stamp_of(path) in stamps

    def _owns_log(self, table: str, format: str) -> bool:
        if table in self._unfinished:
            return True
        manifest = self._manifest
        return manifest is not None and table in manifest.tables and manifest.format == format

    def _foreign(self, file: Location) -> BadInput:
        whole = "one of the changes" if self._has_batches else "part of the dataset"
        return BadInput(f"{file} is not {whole}; move it away")
