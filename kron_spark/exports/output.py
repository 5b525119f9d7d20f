"""Where an export goes: a file or a folder, which appears only when it is whole.

Work in progress lies in a hidden scratch folder on the output's own file system. An exported
folder lists its files in `_export.json`, and only files on that list are ever replaced.
"""

import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import PurePosixPath
from typing import Any, Protocol

import pyarrow as pa
from pyarrow import fs

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import TEMPORARY_SUFFIX, Location, in_parallel
from kron_spark.storage.manifest import GENERATOR, read_json, write_json
from kron_spark.storage.write_plan import LITTER

RECORD = "_export.json"
COMPRESSED = (".gz", ".zst", ".bz2", ".xz", ".zip")


class Output(Protocol):
    """The destination of an export."""

    scratch: Location

    def check(self, overwrite: bool) -> None:
        """Raises `BadInput` if the output must not be written. Changes nothing."""

    def creating(self, name: str) -> AbstractContextManager[pa.NativeFile]:
        """A stream to a file of the export. A lone file is "", and a companion its suffix."""

    def publish(self) -> dict[str, int]:
        """Puts the files in place. Returns their names, each with its size."""

    def clean_up(self) -> None: ...


class FileOutput:
    """An export that is one file, perhaps with companion files beside it.

    `companions` has the suffixes that readers look for, and whether each is written.
    """

    def __init__(self, path: Location, companions: Mapping[str, bool]) -> None:
        self.path, self.scratch = path, _scratch_in(path.parent)
        self._suffixes = {"": True, **companions}

    def check(self, overwrite: bool) -> None:
        self.path.check_parents("--output")
        if self.path.name.lower().endswith(COMPRESSED):
            raise BadInput(
                f"--output {self.path} would not be compressed; remove that suffix from its name"
            )
        for suffix, written in self._suffixes.items():
            file = self.file(suffix)
            if file.kind() == fs.FileType.NotFound:
                continue
            if not written:
                raise BadInput(f"{file} would be taken for a part of this export; move it away")
            if not file.is_file():
                raise BadInput(f"--output {file} exists and is not a file; give a file's name")
            if not overwrite:
                raise BadInput(f"--output {file} exists; replace it with --overwrite")

    def file(self, name: str) -> Location:
        return self.path.parent / (self.path.name + name)

    def creating(self, name: str) -> AbstractContextManager[pa.NativeFile]:
        return self.file(name).creating()

    def publish(self) -> dict[str, int]:
        files = (self.file(suffix) for suffix, written in self._suffixes.items() if written)
        return {file.name: file.size() for file in files}

    def clean_up(self) -> None:
        remove(self.scratch)


class StandardOutput:
    """An export of one file to standard output. It cannot wait until it is whole."""

    def __init__(self, companions: Mapping[str, bool]) -> None:
        self.scratch = _scratch_in(Location.parse(tempfile.gettempdir()))
        self._companions, self._size = [name for name in companions if companions[name]], 0

    def check(self, overwrite: bool) -> None:
        for suffix in self._companions:
            raise BadInput(f"--output - cannot take the {suffix} file too; give a file's name")

    @contextmanager
    def creating(self, name: str) -> Iterator[pa.NativeFile]:
        yield self
        sys.stdout.flush()

    def write(self, data: Any) -> None:
        self._size += sys.stdout.buffer.write(data)

    def publish(self) -> dict[str, int]:
        return {"-": self._size}

    def clean_up(self) -> None:
        remove(self.scratch)


class FolderOutput:
    """An export that is a folder of files."""

    def __init__(self, path: Location) -> None:
        self.path = path
        self._renamed_whole = path.is_local and path.kind() == fs.FileType.NotFound
        # A folder that exists may be a mount point, with a parent that cannot be written.
        self.scratch = _scratch_in(path.parent if self._renamed_whole else path)

    def check(self, overwrite: bool) -> None:
        self.path.check_parents("--output")
        if self.path.kind() not in (fs.FileType.NotFound, fs.FileType.Directory):
            raise BadInput(f"--output {self.path} is a file; give a new or empty folder")
        recorded = self._recorded()
        present = _files(self.path, recorded).keys()
        for name in sorted(present - LITTER - recorded):
            raise BadInput(
                f"--output {self.path} holds {name}, which no such run wrote, so it is left "
                "alone, even with --overwrite; give a new or empty folder"
            )
        if RECORD in present and not overwrite:
            raise BadInput(
                f"--output {self.path} holds an export or answers; replace it with --overwrite"
            )

    def creating(self, name: str) -> AbstractContextManager[pa.NativeFile]:
        return (self.scratch / name).creating()

    def publish(self) -> dict[str, int]:
        sizes = dict(sorted(_files(self.scratch).items()))
        if self._renamed_whole:
            _record(self.scratch, sizes, finished=True)
            self.path.filesystem.move(self.scratch.path, self.path.path)
            return sizes
        self.check(overwrite=True)  # The user may have added a file during the run.
        old = self._recorded() & _files(self.path, self._recorded()).keys() - {RECORD}
        _record(self.path, old | sizes.keys(), finished=False)
        in_parallel(Location.delete, (self.path / name for name in old))
        for folder in sorted(_folders(old), reverse=True):
            (self.path / folder).delete_if_empty()
        for folder in _folders(sizes):
            (self.path / folder).make_folder()
        in_parallel(lambda name: (self.scratch / name).move_to(self.path / name), sizes)
        _record(self.path, sizes, finished=True)
        return sizes

    def clean_up(self) -> None:
        remove(self.scratch)

    def _recorded(self) -> set[str]:
        record = read_json(self.path / RECORD)
        return {RECORD, *record.get("files", ())} if record else set()


def _files(folder: Location, known: Iterable[str] | None = None) -> dict[str, int]:
    """The paths and sizes of the files under a folder, other than temporary ones.

    A subfolder that holds none of the `known` paths is not entered, and counts as a file.
    """
    entered, files, waiting = None if known is None else _folders(known), {}, [""]
    for prefix in waiting:
        for entry in (folder / prefix[:-1] if prefix else folder).entries():
            if (path := prefix + entry.base_name).endswith(TEMPORARY_SUFFIX):
                continue
            if entry.is_file or not (entered is None or path in entered):
                files[path] = entry.size or 0
            else:
                waiting.append(f"{path}/")
    return files


def _folders(paths: Iterable[str]) -> set[str]:
    return {str(parent) for path in paths for parent in PurePosixPath(path).parents} - {"."}


def _record(folder: Location, names: Iterable[str], finished: bool) -> None:
    stamp = {"generator": GENERATOR, "format_version": 1}
    write_json(folder / RECORD, stamp | {"finished": finished, "files": sorted(names)})


def _scratch_in(folder: Location) -> Location:
    return folder / f".{uuid.uuid4().hex}{TEMPORARY_SUFFIX}"


def remove(scratch: Location) -> None:
    with suppress(OSError):  # It must not hide the failure that led here.
        for entry in scratch.entries():
            if not entry.is_file:
                remove(scratch / entry.base_name)
        scratch.delete_files(lambda name: True)  # Its random name is known to this run alone.
