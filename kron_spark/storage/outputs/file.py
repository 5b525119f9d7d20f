"""An output that is one file: an export, a fitted config or a report."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress

import pyarrow as pa

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import Location
from kron_spark.storage.lock import name_locked
from kron_spark.storage.outputs.staged import StagedOutput


class FileOutput(StagedOutput):
    """One file, perhaps with companion files beside it.

    An existing file is replaced with `overwrite`, or if it starts with the `signature`.
    `companions` has the suffixes of the files that readers look for beside this one, and whether
    each is written.
    """

    def __init__(
        self,
        flag: str,
        path: Location,
        inputs: Sequence[Location],
        *,
        overwrite: bool = False,
        signature: str = "",
        companions: Mapping[str, bool] | None = None,
    ) -> None:
        super().__init__(flag, path, inputs)
        self.scratch = path.parent.temporary_child()
        self._overwrite = overwrite
        self._signature = signature.encode()
        is_written = {"": True, **(companions or {})}
        self._unwanted = [suffix for suffix in is_written if not is_written[suffix]]
        self._temporary = {
            suffix: path.parent.temporary_child() for suffix in is_written if is_written[suffix]
        }

    def replaced_places(self) -> list[Location]:
        return [self._file(suffix) for suffix in self._temporary]

    def check_contents(self) -> None:
        for file in map(self._file, self._unwanted):
            if file.exists():
                raise BadInput(f"{file} would be taken for a part of this export; move it away")
        for file in self.replaced_places():
            if file.exists():
                self._check_replaceable(file)

    def lock(self) -> AbstractContextManager[None]:
        return name_locked(self.path)

    def begin(self) -> None:
        self.path.parent.make_folder()

    def creating(self, name: str) -> AbstractContextManager[pa.NativeFile]:
        return self._temporary[name].writing()

    def commit(self) -> dict[str, int]:
        self.check_contents()  # The user may have put a file here during the run.
        if len(self._temporary) > 1:
            self.path.delete()  # so that the old file is never seen with the new companions
        for suffix in reversed(self._temporary):
            self._temporary[suffix].move_to(self._file(suffix))
        return {file.name: file.size() for file in self.replaced_places()}

    def commit_text(self, text: str) -> None:
        """Writes a text as the whole file, and commits."""
        with self.creating("") as sink:
            sink.write(text.encode())
        self.commit()

    def clean_up(self) -> None:
        super().clean_up()
        for file in self._temporary.values():
            with suppress(OSError):
                file.delete()

    def _file(self, suffix: str) -> Location:
        return self.path.parent / (self.path.name + suffix)

    def _check_replaceable(self, file: Location) -> None:
        if not file.is_file():
            raise BadInput(f"{self.flag} {file} is a folder or a device; give a file's name")
        if self._signature:
            with file.open() as existing:
                if existing.read(len(self._signature)) != self._signature:
                    raise BadInput(f"{self.flag} {file} exists; give another name")
        elif not self._overwrite:
            raise BadInput(f"{self.flag} {file} exists; replace it with --overwrite")
