"""PyIceberg's access to a table's metadata files, through our own file systems."""

import io
from collections.abc import Callable

from pyiceberg.io import FileIO, InputFile, InputStream, OutputFile, OutputStream

from kron_spark.storage.location import Location


class _BufferedFile(io.BytesIO):
    """A small file that is held in memory, and passed to `save` when it is closed."""

    def __init__(self, save: Callable[[bytes], None]) -> None:
        super().__init__()
        self._save = save

    def close(self) -> None:
        if not self.closed:
            content = self.getvalue()
            super().close()
            self._save(content)


class _File(InputFile, OutputFile):
    """A metadata file, read and written as every other file is."""

    def __init__(self, file: Location) -> None:
        super().__init__(str(file))
        self._file = file

    def __len__(self) -> int:
        return self._file.size()

    def exists(self) -> bool:
        return self._file.is_file()

    def open(self, seekable: bool = True) -> InputStream:
        return io.BytesIO(self._file.read())

    def create(self, overwrite: bool = False) -> OutputStream:
        return _BufferedFile(self._file.write)

    def to_input_file(self) -> InputFile:
        return self


class MetadataFiles(FileIO):
    """PyIceberg's access to a table's metadata folder."""

    def __init__(self, folder: Location) -> None:
        super().__init__()
        self._folder = folder

    def new_input(self, location: str) -> _File:
        return _File(self._folder / location.rpartition("/")[2])

    new_output = new_input

    def delete(self, location: str | InputFile | OutputFile) -> None:
        raise io.UnsupportedOperation("a commit deletes no file")
