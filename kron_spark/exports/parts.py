"""The numbered files that the tasks of an export write."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

from kron_spark.core.errors import RunFailed
from kron_spark.core.jit import Bytes
from kron_spark.storage.location import Location


@dataclass(frozen=True)
class Parts:
    """Numbered files, one for each task."""

    folder: Location
    pattern: str  # of a file's name, with {} for the task's number

    def file(self, task: int) -> Location:
        return self.folder / self.pattern.format(f"{task:05}")

    def write(self, task: int, chunks: Iterable[Bytes | bytes]) -> None:
        with self.file(task).creating() as sink:
            for chunk in chunks:
                sink.write(chunk)

    def check(self, count: int) -> None:
        """Raises `RunFailed` unless the driver can see the files of all `count` tasks."""
        present = self.folder.listing()
        if any(self.file(task).name not in present for task in range(count)):
            raise RunFailed(
                f"the driver cannot see the files that the workers wrote to {self.folder.parent}; "
                "give an --output that all machines share"
            )

    def drain(self, count: int, sink: pa.NativeFile) -> None:
        """Copies the parts to a sink, deleting each so that the disk holds the text only once."""
        self.check(count)
        for task in range(count):
            file = self.file(task)
            file.copy_into(sink)
            file.delete()


def file_stem(prefix: str, type_name: str) -> str:
    """The start of the names of one type's files."""
    return f"{prefix}-{type_name}" if type_name else prefix
