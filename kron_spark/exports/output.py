"""Where an export goes: a file or a folder, which appears only when it is whole.

Work in progress lies in a hidden scratch folder on the output's own file system. An exported
folder lists its files in `_export.json`, and only files on that list are ever replaced.
"""

import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Protocol

from pyarrow import fs

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import TEMPORARY_SUFFIX, Location
from kron_spark.storage.manifest import FORMAT_VERSION, GENERATOR, read_json, write_json
from kron_spark.storage.write_plan import LITTER

RECORD = "_export.json"
COMPRESSED = (".gz", ".zst", ".bz2", ".xz", ".zip")


class Output(Protocol):
    """The destination of an export."""

    scratch: Location

    def check(self, overwrite: bool) -> None:
        """Raises `BadInput` if the output must not be written. Changes nothing."""

    def file(self, name: str) -> Location:
        """The place to create a file of the export. A lone file is "", a companion its suffix."""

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

    def publish(self) -> dict[str, int]:
        files = (self.file(suffix) for suffix, written in self._suffixes.items() if written)
        return {file.name: file.size() for file in files}

    def clean_up(self) -> None:
        _remove(self.scratch)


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
        present = {name for name in self.path.listing() if not name.endswith(TEMPORARY_SUFFIX)}
        for name in sorted(present - LITTER - self._recorded()):
            raise BadInput(
                f"--output {self.path} holds {name}, which no export wrote, so it is left "
                "alone, even with --overwrite; give a new or empty folder"
            )
        if RECORD in present and not overwrite:
            raise BadInput(f"--output {self.path} holds an export; replace it with --overwrite")

    def file(self, name: str) -> Location:
        return self.scratch / name

    def publish(self) -> dict[str, int]:
        listing = sorted(self.scratch.listing().items())
        sizes = {name: size for name, size in listing if not name.endswith(TEMPORARY_SUFFIX)}
        if self._renamed_whole:
            _record(self.scratch, sizes, finished=True)
            self.path.filesystem.move(self.scratch.path, self.path.path)
            return sizes
        self.check(overwrite=True)  # The user may have added a file during the run.
        old = self._recorded() & self.path.listing().keys() - {RECORD}
        _record(self.path, old | sizes.keys(), finished=False)
        for name in old:
            (self.path / name).delete()
        for name in sizes:
            (self.scratch / name).move_to(self.path / name)
        _record(self.path, sizes, finished=True)
        return sizes

    def clean_up(self) -> None:
        _remove(self.scratch)

    def _recorded(self) -> set[str]:
        record = read_json(self.path / RECORD)
        return {RECORD, *record.get("files", ())} if record else set()


def _record(folder: Location, names: Iterable[str], finished: bool) -> None:
    stamp = {"generator": GENERATOR, "format_version": FORMAT_VERSION}
    write_json(folder / RECORD, stamp | {"finished": finished, "files": sorted(names)})


def _scratch_in(folder: Location) -> Location:
    return folder / f".{uuid.uuid4().hex}{TEMPORARY_SUFFIX}"


def _remove(scratch: Location) -> None:
    with suppress(OSError):  # It must not hide the failure that led here.
        scratch.delete_files(lambda name: True)  # Its random name is known to this run alone.
