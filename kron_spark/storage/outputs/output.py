"""The steps that every output goes through, whatever it holds.

A dataset and a folder of changes are a `Transaction`. An export, answers, a fitted config and a
report are a `FileOutput` or a `FolderOutput`. A command calls `check` before it starts an engine,
writes inside `with output.writing()`, and ends that block with the output's `commit`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import Location
from kron_spark.storage.outputs import overlaps, ownership


class Output(ABC):
    """A file or folder that one run writes, and that is whole or visibly unfinished."""

    def __init__(self, flag: str, path: Location, inputs: Sequence[Location]) -> None:
        self.flag = flag  # that named the path, for messages
        self.path = path
        self.inputs = inputs  # the files and folders that the run reads

    def __str__(self) -> str:
        return f"{self.flag} {self.path}"

    def check(self) -> None:
        """Raises `BadInput` if the output must not be written. Changes nothing."""
        try:
            self.path.check_parents(self.flag)
            ownership.refuse_other_outputs(self.flag, self.path)
            self.check_contents()
            for place in self.replaced_places():
                overlaps.refuse_inputs(str(self), place, self.inputs)
        except OSError as error:
            raise BadInput(f"{self} cannot be reached: {error}") from None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Holds the output's lock while the run writes and commits.

        The checks run again under the lock, because another run may have come and gone.
        """
        with self.lock():
            self.check()
            try:
                self.begin()
                yield
            finally:
                self.clean_up()

    def replaced_places(self) -> list[Location]:
        """The files and folders whose contents the run may replace."""
        return [self.path]

    @abstractmethod
    def check_contents(self) -> None:
        """Raises `BadInput` if the run may not replace or add to what is at the path."""

    @abstractmethod
    def lock(self) -> AbstractContextManager[None]:
        """The lock that keeps other runs out. Taking it raises `BadInput` if one holds it."""

    @abstractmethod
    def begin(self) -> None:
        """Makes the output ready for the run's files."""

    @abstractmethod
    def clean_up(self) -> None:
        """Deletes what the run wrote and nobody needs, whether or not it committed."""


def check_together(outputs: Sequence[Output]) -> None:
    """Checks each of one run's outputs, and that none of them would replace another."""
    for index, output in enumerate(outputs):
        output.check()
        for earlier in outputs[:index]:
            if overlaps.overlap(earlier.path, output.path):
                raise BadInput(
                    f"{earlier.flag} and {output.flag} name one file, {output.path}; give two"
                )
