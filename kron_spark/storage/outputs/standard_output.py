"""Standard output, in the place of a file."""

import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import pyarrow as pa

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import Location
from kron_spark.storage.outputs.staged import StagedOutput


class StandardOutput(StagedOutput):
    """An export of one file to standard output, which cannot wait until the file is whole.

    Its path is its scratch folder, the only place on a disk that it writes to.
    """

    def __init__(self, companions: Mapping[str, bool]) -> None:
        self.scratch = Location.parse(tempfile.gettempdir()).temporary_child()
        super().__init__("--output", self.scratch, inputs=())
        self._companions = [suffix for suffix in companions if companions[suffix]]
        self._size = 0

    def check_contents(self) -> None:
        if self._companions:
            raise BadInput(
                f"--output - cannot take the {self._companions[0]} file too; give a file's name"
            )

    def lock(self) -> AbstractContextManager[None]:
        return nullcontext()

    def begin(self) -> None:
        sys.stdout.flush()

    @contextmanager
    def creating(self, name: str) -> Iterator[pa.NativeFile]:
        yield self
        sys.stdout.flush()

    def write(self, data: Any) -> None:
        self._size += sys.stdout.buffer.write(data)

    def commit(self) -> dict[str, int]:
        return {"-": self._size}
