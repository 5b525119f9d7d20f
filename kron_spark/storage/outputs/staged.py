"""An output whose files are written under hidden names, and put in place when all are whole."""

from abc import abstractmethod
from contextlib import AbstractContextManager, suppress

import pyarrow as pa

from kron_spark.storage.location import Location
from kron_spark.storage.outputs.output import Output


class StagedOutput(Output):
    """A file or a folder of files that a failed run leaves as it was."""

    scratch: Location  # a hidden folder for work in progress, on the output's own file system

    @abstractmethod
    def creating(self, name: str) -> AbstractContextManager[pa.NativeFile]:
        """A stream to one of the files. A lone file's name is "", and a companion's its suffix."""

    @abstractmethod
    def commit(self) -> dict[str, int]:
        """Puts the files in place. Returns their names, each with its size."""

    def clean_up(self) -> None:
        delete_scratch(self.scratch)


def delete_scratch(scratch: Location) -> None:
    """Deletes a scratch folder. Its random name is known to this run alone."""
    with suppress(OSError):  # This must not hide the failure that led here.
        for entry in scratch.entries():
            if not entry.is_file:
                delete_scratch(scratch / entry.base_name)
        scratch.delete_files(lambda name: True)
