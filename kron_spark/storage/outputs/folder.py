"""An output that is a folder of files: an export, or answers.

The folder lists its files in `_export.json`, and only files on that list are ever replaced.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

import pyarrow as pa
from pyarrow import fs

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import Location, in_parallel
from kron_spark.storage.lock import folder_locked, name_locked
from kron_spark.storage.manifest import GENERATOR, read_json, write_json
from kron_spark.storage.outputs.ownership import FILE_LIST, SYSTEM_FILES, folders_of, is_transient
from kron_spark.storage.outputs.staged import StagedOutput


class FolderOutput(StagedOutput):
    """A folder of files, which are written into the scratch folder first.

    A new folder on a local disk appears by one rename. Into any other folder the files are moved
    one by one, while its list says that it is unfinished.
    """

    def __init__(
        self, flag: str, path: Location, inputs: Sequence[Location], *, overwrite: bool
    ) -> None:
        super().__init__(flag, path, inputs)
        self._overwrite = overwrite
        self._is_renamed_whole = False

    def check_contents(self) -> None:
        if self.path.kind() not in (fs.FileType.NotFound, fs.FileType.Directory):
            raise BadInput(f"{self} is a file; give a new or empty folder")
        listed = self._listed_files()
        present = _files(self.path, listed).keys()
        if foreign := present - SYSTEM_FILES - listed:
            raise BadInput(
                f"{self} holds {min(foreign)}, which no such run wrote, so it is left "
                "alone, even with --overwrite; give a new or empty folder"
            )
        if FILE_LIST in present and not self._overwrite:
            raise BadInput(f"{self} holds an export or answers; replace it with --overwrite")

    @contextmanager
    def lock(self) -> Iterator[None]:
        if self.path.is_local and not self.path.exists():
            with name_locked(self.path):
                if not self.path.exists():  # Another run may have just put it there.
                    self._is_renamed_whole = True
                    yield
                    return
        with folder_locked(self.path):
            yield

    def begin(self) -> None:
        # A folder that exists may be a mount point, with a parent that cannot be written.
        place = self.path.parent if self._is_renamed_whole else self.path
        self.scratch = place.temporary_child()

    def creating(self, name: str) -> AbstractContextManager[pa.NativeFile]:
        return (self.scratch / name).creating()

    def commit(self) -> dict[str, int]:
        self.check_contents()  # The user may have added a file during the run.
        sizes = dict(sorted(_files(self.scratch).items()))
        if self._is_renamed_whole and not self.path.exists():
            _write_list(self.scratch, sizes, finished=True)
            self.path.filesystem.move(self.scratch.path, self.path.path)
            return sizes
        listed = self._listed_files()
        old = (listed & _files(self.path, listed).keys()) - {FILE_LIST}
        _write_list(self.path, old | sizes.keys(), finished=False)
        in_parallel(Location.delete, (self.path / name for name in old))
        for folder in sorted(folders_of(old), reverse=True):
            (self.path / folder).delete_if_empty()
        for folder in folders_of(sizes):
            (self.path / folder).make_folder()
        in_parallel(lambda name: (self.scratch / name).move_to(self.path / name), sizes)
        _write_list(self.path, sizes, finished=True)
        return sizes

    def _listed_files(self) -> set[str]:
        record = read_json(self.path / FILE_LIST)
        return {FILE_LIST, *record.get("files", ())} if record else set()


def _files(folder: Location, known: Iterable[str] | None = None) -> dict[str, int]:
    """The paths and sizes of the files under a folder, other than temporary ones.

    A subfolder that holds none of the `known` paths is not entered, and counts as a file. So does
    a link to a folder, whose files are someone else's.
    """
    known_folders = None if known is None else folders_of(known)
    files = {}
    prefixes = [""]
    while prefixes:
        prefix = prefixes.pop()
        for entry in (folder / prefix[:-1] if prefix else folder).entries():
            path = prefix + entry.base_name
            if is_transient(entry.base_name):
                continue
            is_unknown = known_folders is not None and path not in known_folders
            if entry.is_file or is_unknown or (folder / path).is_link():
                files[path] = entry.size or 0
            else:
                prefixes.append(f"{path}/")
    return files


def _write_list(folder: Location, names: Iterable[str], finished: bool) -> None:
    heading = {"generator": GENERATOR, "format_version": 1}
    write_json(folder / FILE_LIST, heading | {"finished": finished, "files": sorted(names)})
