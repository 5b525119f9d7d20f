"""The streams in a file, through any layers of compression and archives.

Members are read in place. Nothing is ever written under a member's own path.
"""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any, cast

import pyarrow as pa

from kron_spark.core.errors import BadInput
from kron_spark.readers.text.stream import Stream
from kron_spark.storage.location import Location

MAX_DEPTH = 8
MAX_MEMBERS = 200_000
# Unpacked, a file may be this many bytes, and this many times its own size on top.
MAX_UNPACKED = 500 * 10**6
MAX_RATIO = 200
START_BYTES = 512
CODECS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\x04\x22\x4d\x18": "lz4"}
CODECS |= {b"BZh%d1AY" % level: "bz2" for level in range(1, 10)}
CODECS |= {b"\x50\x2a\x4d\x18": "zstd", b"\xfd7zXZ": "xz"}  # pzstd starts with a skippable frame.
ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")  # The second starts an empty archive.
TAR_MAGIC_PLACE = slice(257, 262)
# Zip files that are office documents, by a member that only they have
DOCUMENTS = {"[Content_Types].xml": "an Excel workbook", "mimetype": "an office document"}
DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, pa.ArrowException)
ARCHIVE_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, RuntimeError)  # also for a password


def streams(
    file: Location, root: str, wanted: Callable[[str], bool] = lambda name: True
) -> Iterator[Stream]:
    """The file itself, or an archive's wanted members. Each is valid until the next one."""
    with _naming_damage(str(file)), file.open() as source:
        unpacking = _Unpacking(root, wanted, MAX_UNPACKED + MAX_RATIO * source.size())
        yield from unpacking.streams(str(file), source, 0)


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    """Turns the errors of a damaged file into a `BadInput` that names the file."""
    try:
        yield
    except BadInput:
        raise
    except (*DAMAGE, *ARCHIVE_DAMAGE) as error:
        raise BadInput(f"{name} cannot be read to its end: {error}") from None


@dataclass
class _Unpacking:
    """The unpacking of one file, with the bytes and members that it has given so far."""

    root: str
    wanted: Callable[[str], bool]
    max_bytes: int
    size: int = 0
    members: int = 0

    def streams(self, name: str, file: Any, depth: int) -> Iterator[Stream]:
        """The streams in a file that lies inside `depth` compressions or archives."""
        if depth > MAX_DEPTH:
            raise BadInput(f"{name} is packed more than {MAX_DEPTH} times, the limit; unpack it")
        start = file.read(START_BYTES)
        if depth:
            file = _Reader(name, file, start)
        else:
            file.seek(0)
        if codec := _codec_of(start):
            content = _Reader(name, _decompressed(file, codec), count=self.count)
            yield from self.streams(name, content, depth + 1)
        elif start.startswith(ZIP_MAGICS):
            with Stream(name, self.root, file, start).seekable() as archive:
                yield from self._zip(name, archive, depth)
        elif start[TAR_MAGIC_PLACE] == b"ustar" and b"\0" in start:
            yield from self._tar(name, file, depth)
        else:
            yield Stream(name, self.root, file, start)

    def count(self, name: str, size: int) -> None:
        """Counts unpacked bytes against the limit."""
        self.size += size
        if self.size > self.max_bytes:
            raise BadInput(
                f"{name} unpacks to over {MAX_UNPACKED // 10**6} MB and {MAX_RATIO} times its "
                "size, the limit; if it is a graph, unpack it yourself"
            )

    def _zip(self, name: str, file: IO[bytes], depth: int) -> Iterator[Stream]:
        with _naming_damage(f"{name}, a zip archive,"), zipfile.ZipFile(file) as archive:
            marks = DOCUMENTS.keys() & archive.namelist()
            if marks:
                raise BadInput(f"{name} is {DOCUMENTS[min(marks)]}; save the sheet as CSV")
            self._admit(name, len(archive.infolist()))
            self.count(name, sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                path = _path(name, member.filename)
                if not member.filename.endswith("/") and self.wanted(path):
                    with archive.open(member) as content:
                        yield from self.streams(path, content, depth + 1)

    def _tar(self, name: str, file: IO[bytes], depth: int) -> Iterator[Stream]:
        with tarfile.open(fileobj=file, mode="r|", bufsize=2**16) as archive:
            for member in archive:
                self._admit(name, 1)
                if member.issparse():  # Its holes unpack to bytes that the archive does not hold.
                    self.count(name, member.size)
                path = _path(name, member.name)
                if member.isfile() and self.wanted(path):
                    yield from self.streams(path, archive.extractfile(member), depth + 1)
        while file.read(2**20):  # A compression's checksum comes last.
            pass

    def _admit(self, name: str, members: int) -> None:
        """Counts an archive's members against the limit."""
        self.members += members
        if self.members > MAX_MEMBERS:
            raise BadInput(f"{name} has over {MAX_MEMBERS:,} members, the limit; unpack it")


def _codec_of(start: bytes) -> str | None:
    """The compression of a file that starts with these bytes, if it has one."""
    for magic, codec in CODECS.items():
        if start.startswith(magic):
            return codec
    return None


def _decompressed(file: Any, codec: str) -> Any:
    if codec == "xz":
        return lzma.LZMAFile(file)
    return pa.CompressedInputStream(file, compression=codec)


def _path(archive: str, member: str) -> str:
    """A member's name under its archive's, without any `.` or `..`."""
    names = member.encode(errors="replace").decode().replace("\\", "/").split("/")
    return "/".join([archive, *(name for name in names if name.strip("."))])


class _Reader(io.RawIOBase):
    """A file that cannot seek, with the bytes that were taken from it put back."""

    def __init__(
        self,
        name: str,
        file: Any,
        start: bytes = b"",
        count: Callable[[str, int], None] = lambda name, size: None,
    ) -> None:
        self._name = name
        self._file = file
        self._start = start
        self._count = count

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        taken = self._start[:size]
        self._start = self._start[size:]
        with _naming_damage(self._name):
            more = cast(bytes, self._file.read(size - len(taken)))
        self._count(self._name, len(more))
        return taken + more
