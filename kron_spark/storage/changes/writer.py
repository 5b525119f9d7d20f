"""The writer of one change table. A task has a range of time, and a file in each batch it meets."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from itertools import groupby

import pyarrow as pa

from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.jit import Ints
from kron_spark.core.time.schedule import Schedule
from kron_spark.storage.changes import text_files
from kron_spark.storage.location import Location, in_parallel
from kron_spark.storage.manifest import Table
from kron_spark.storage.options import TEXT_FORMATS
from kron_spark.storage.parquet import parquet_files
from kron_spark.storage.parquet.parquet_files import DataFile
from kron_spark.storage.table_writer import FILE_NAME_VERSION, missing_files


def batch_of(file: DataFile) -> int:
    return int(file.name.partition("/")[0].removeprefix("batch="))


def by_batch(table: Table) -> list[Table]:
    """A change table's files, as one table for each batch."""
    groups = groupby(table.files, batch_of)
    return [Table(table.columns, tuple(files)) for _, files in groups]


@dataclass(frozen=True)
class ChangeWriter:
    """Writes a table's files. A task ends with a receipt: a hidden list of its files."""

    folder: Location
    table: TableSpec
    format: str
    schedule: Schedule
    bounds: Ints  # Task i has the times from `bounds[i]` to below `bounds[i + 1]`.
    stamp: str  # in every name, so that files of two runs are never taken for one table

    @staticmethod
    def of_run(
        root: Location, run: str, table: TableSpec, format: str, schedule: Schedule, bounds: Ints
    ) -> "ChangeWriter":
        """The writer of a table. A resumed run keeps only the files that were cut the same way."""
        identity = f"{FILE_NAME_VERSION}{run}".encode() + bounds.tobytes()
        stamp = hashlib.blake2b(identity, digest_size=4).hexdigest()
        return ChangeWriter(root / table.name, table, format, schedule, bounds, stamp)

    @property
    def tasks(self) -> range:
        return range(len(self.bounds) - 1)

    def write(self, task: int, between: Callable[[int, int], Iterable[pa.RecordBatch]]) -> None:
        """Writes a task's files. `between` gives the changes from one time to below another."""
        start_time, stop_time = self.bounds[task : task + 2].tolist()
        first, last = self.schedule.batch_of(start_time), self.schedule.batch_of(stop_time - 1)
        files = []
        suffix = self.format if self.format in TEXT_FORMATS else "parquet"
        for batch in range(first, last + 1):
            name = f"batch={batch}/part-{task:05d}-{self.stamp}.{suffix}"
            start = self.schedule.after + (batch - 1) * self.schedule.every + 1
            files.append(self._write_file(name, between(start, start + self.schedule.every)))
        self._receipt(task).write(json.dumps(list(map(astuple, files))).encode())

    def pending(self) -> list[int]:
        """The tasks that no earlier run has finished."""
        finished = self._finished()
        return [task for task in self.tasks if task not in finished]

    def finished(self) -> Table:
        """The table as the driver sees it. A batch without changes keeps one empty file."""
        finished = self._finished()
        if len(finished) < len(self.tasks):
            raise missing_files(len(self.tasks) - len(finished), len(self.tasks), self.folder)
        every = Table(tuple(self.table.schema.names), sum(finished.values(), ()))
        files = (file for batch in by_batch(every) for file in batch.without_empty_files().files)
        return Table(every.columns, tuple(files))

    def _write_file(self, name: str, batches: Iterable[pa.RecordBatch]) -> DataFile:
        file = self.folder / name
        if self.format in TEXT_FORMATS:
            rows = total = 0
            with file.creating() as sink:
                sink.write(text_files.head(self.format, self.table))
                for batch in batches:
                    sink.write(text_files.lines(self.format, self.table, batch))
                    rows += len(batch)
                    total += checksum(batch)
            return DataFile(name, rows, file.size(), total % MODULUS)
        with parquet_files.creating(file, self.table) as write:
            for batch in batches:
                write(batch)
        written = parquet_files.read_data_file(file) or DataFile(name, 0, -1, 0)
        return DataFile(name, written.rows, written.bytes, written.checksum)

    def _receipt(self, task: int) -> Location:
        return self.folder / f"_part-{task:05d}-{self.stamp}.json"

    def _finished(self) -> dict[int, tuple[DataFile, ...]]:
        """The files of each task that has left its receipt, if they are still as it says."""

        def files_of(task: int) -> tuple[DataFile, ...]:
            files = [DataFile(*file) for file in json.loads(self._receipt(task).read())]
            is_whole = all((self.folder / file.name).size() == file.bytes for file in files)
            return tuple(files) if is_whole else ()

        present = self.folder.listing()
        tasks = [task for task in self.tasks if self._receipt(task).name in present]
        found = zip(tasks, in_parallel(files_of, tasks), strict=True)
        return {task: files for task, files in found if files}
