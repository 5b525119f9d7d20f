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
from functools import partial
from typing import IO, Any, cast

import pyarrow as pa

from kron_spark.core.errors import BadInput
from kron_spark.readers.text.stream import Stream
from kron_spark.storage.location import Location

MAX_DEPTH = 8
MAX_MEMBERS = 200_000
# Unpacked, a file may be this many bytes, and this many times its own size on top.
MAX_UNPACKED, MAX_RATIO = 500 * 10**6, 200
START_BYTES = 512
CODECS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\x04\x22\x4d\x18": "lz4"}
CODECS |= {b"BZh%d1AY" % level: "bz2" for level in range(1, 10)}
CODECS |= {b"\x50\x2a\x4d\x18": "zstd", b"\xfd7zXZ": "xz"}  # pzstd starts with a skippable frame.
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
    try:
        yield
    except BadInput:
        raise
    except (*DAMAGE, *ARCHIVE_DAMAGE) as error:
        raise BadInput(f"{name} cannot be read to its end: {error}") from None


@dataclass
class _Unpacking:
    """The reading of one file, with what it has used of the limits."""

    root: str
    wanted: Callable[[str], bool]
    max_bytes: int
    size: int = 0
    members: int = 0

    def streams(self, name: str, file: Any, depth: int) -> Iterator[Stream]:
        if depth > MAX_DEPTH:
            raise BadInput(f"{name} is packed more than {MAX_DEPTH} times, the limit; unpack it")
        start = file.read(START_BYTES)
        if depth:
            file = _Reader(name, file, start)
        else:
            file.seek(0)
        if codec := next((c for mark, c in CODECS.items() if start.startswith(mark)), None):
            undo = (
                lzma.LZMAFile
                if codec == "xz"
                else partial(pa.CompressedInputStream, compression=codec)
            )
            yield from self.streams(name, _Reader(name, undo(file), count=self.count), depth + 1)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with Stream(name, self.root, file, start).seekable() as archive:
                yield from self._zip(name, archive, depth)
        elif start[257:262] == b"ustar" and b"\0" in start:
            yield from self._tar(name, file, depth)
        else:
            yield Stream(name, self.root, file, start)

    def count(self, name: str, size: int) -> None:
        self.size += size
        if self.size > self.max_bytes:
            raise BadInput(
                f"{name} unpacks to over {MAX_UNPACKED // 10**6} MB and {MAX_RATIO} times its "
                "size, the limit; if it is a graph, unpack it yourself"
            )

    def _zip(self, name: str, file: IO[bytes], depth: int) -> Iterator[Stream]:
        with _naming_damage(f"{name}, a zip archive,"), zipfile.ZipFile(file) as archive:
            for mark in DOCUMENTS.keys() & archive.namelist():
                raise BadInput(f"{name} is {DOCUMENTS[mark]}; save the sheet as CSV")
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
                self.count(name, member.size * member.issparse())
                if member.isfile() and self.wanted(path := _path(name, member.name)):
                    yield from self.streams(path, archive.extractfile(member), depth + 1)
        while file.read(2**20):  # A compression's checksum comes last.
            pass

    def _admit(self, name: str, members: int) -> None:
        self.members += members
        if self.members > MAX_MEMBERS:
            raise BadInput(f"{name} has over {MAX_MEMBERS:,} members, the limit; unpack it")


def _path(archive: str, member: str) -> str:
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
        self._name, self._file, self._start, self._count = name, file, start, count

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        taken, self._start = self._start[:size], self._start[size:]
        with _naming_damage(self._name):
            more = cast(bytes, self._file.read(size - len(taken)))
        self._count(self._name, len(more))
        return taken + more
