"""The writer of one table's files in one run. Task i writes file i."""

import hashlib
import re
from collections.abc import Callable, Iterable, Sequence, Set
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

import pyarrow as pa

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import RunFailed
from kron_spark.storage.location import TEMPORARY_SUFFIX, Location, in_parallel
from kron_spark.storage.manifest import Table
from kron_spark.storage.options import FileOptions, WriteOptions
from kron_spark.storage.parquet import parquet_files

# This goes into every stamp. It is not the package's version, so that a later release keeps the
# finished files of a run that an earlier one began. Change it only if such files must not be kept.
FILE_NAME_VERSION = "0.1.0"
_OUR_NAMES = re.compile(
    r"_?part-\d+-[0-9a-f]{8}\.(parquet|csv|json)|\.[0-9a-f]{32}" + re.escape(TEMPORARY_SUFFIX)
)


def is_ours(name: str) -> bool:
    """Whether a file is named like a data file or a temporary file of this package."""
    return _OUR_NAMES.fullmatch(name) is not None


def stamp_of(name: str) -> str:
    """The stamp in a data file's name, which all the files of one table and one run share."""
    return name.rpartition("-")[2].partition(".")[0]


def delete_orphans(folder: Location, wanted: Set[str], stamps: Set[str]) -> None:
    """Deletes a folder's temporary files, and its unwanted data files with one of these stamps."""

    def is_orphan(name: str) -> bool:
        if not is_ours(name) or name in wanted:
            return False
        return name.endswith(TEMPORARY_SUFFIX) or stamp_of(name) in stamps

    folder.delete_files(is_orphan)


def is_hidden(name: str) -> bool:
    """Whether the readers of a lake pass over a file of this name."""
    return name.startswith((".", "_"))


def missing_files(missing: int, count: int, folder: Location) -> RunFailed:
    return RunFailed(
        f"{missing} of {count} files are missing from {folder}. On a cluster a plain path is a "
        "different disk on every machine; give an --output that all of them share"
    )


@dataclass(frozen=True)
class TableWriter:
    """Writes the files of one table, and finds out which are finished."""

    folder: Location
    table: TableSpec
    count: int
    stamp: str  # in every name, so that files of two runs are never taken for one table
    assigned: range  # the files that this run answers for
    done: frozenset[int] = frozenset()  # the assigned files that an earlier run finished
    options: FileOptions = field(default_factory=FileOptions)

    @staticmethod
    def of_run(
        folder: Location, options: WriteOptions, run: str, table: TableSpec, count: int, cut: str
    ) -> "TableWriter":
        """The writer of a table of `count` files. `cut` is a digest of where it is cut.

        The files' names depend on all that shapes them, so a resumed run keeps only the files
        that it would write in the same way.
        """
        files = options.files
        identity = repr((FILE_NAME_VERSION, run, table.schema.names, count)) + cut
        if files.plain or files.codec != "none":
            identity += repr((files.plain, files.codec))
        stamp = hashlib.blake2b(identity.encode(), digest_size=4).hexdigest()
        return TableWriter(folder, table, count, stamp, options.assigned(count), options=files)

    @property
    def pending(self) -> Sequence[int]:
        """The numbers of the files that are still to be written."""
        if not self.done:
            return self.assigned
        return [index for index in self.assigned if index not in self.done]

    def name(self, index: int) -> str:
        return f"part-{index:05d}-{self.stamp}.parquet"

    def creating(self, index: int) -> AbstractContextManager[Callable[[pa.RecordBatch], None]]:
        """A function that adds a batch to file `index`, which appears when the block ends."""
        return parquet_files.creating(self.folder / self.name(index), self.table, self.options)

    def write(self, index: int, batches: Iterable[pa.RecordBatch]) -> None:
        """Writes file `index`, unless an earlier run has finished it."""
        if index not in self.done:
            with self.creating(index) as write:
                for batch in batches:
                    write(batch)

    def records(self) -> dict[int, parquet_files.DataFile]:
        """The assigned files that are there and have a footer, by number."""
        present = self.folder.listing()
        if not present:  # This saves going through the names of a new table's many files.
            return {}
        indices = [index for index in self.assigned if self.name(index) in present]
        found = in_parallel(
            parquet_files.read_data_file, (self.folder / self.name(i) for i in indices)
        )
        return {index: record for index, record in zip(indices, found, strict=True) if record}

    def resumed(self) -> "TableWriter":
        """This writer, skipping the files that an earlier run finished."""
        return replace(self, done=frozenset(self.records()))

    def finished(self) -> Table:
        """The table as the driver sees it. Raises `RunFailed` if files are missing."""
        records = self.records()
        if missing := len(self.assigned) - len(records):
            raise missing_files(missing, len(self.assigned), self.folder)
        return Table(tuple(self.table.schema.names), tuple(records.values()))
