"""A Hadoop file system behind PyArrow's interface. It can be sent to a worker.

Py4J sends bytes as text, which is slow, so a file's bytes pass through a small temporary file.
"""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import pyarrow as pa
from pyarrow import fs

from kron_spark.storage.hadoop.jvm import Hadoop, Settings, own_hadoop, spark_hadoop
from kron_spark.storage.uris import redacted

CHUNK_BYTES = 2**23
READ_AHEAD_BYTES = 2**16


def from_uri(uri: str) -> tuple[fs.FileSystem, str, str]:
    """The file system for a URI, the path on it, and the URI with any default host filled in."""
    with _as_os_errors():
        hadoop = spark_hadoop() or own_hadoop(None)
        path = hadoop.fs.Path(uri)
        path = path.getFileSystem(hadoop.configuration).makeQualified(path)
        handler = _Handler(path.toString(), hadoop.settings())
        handler.hadoop = hadoop
        return fs.PyFileSystem(handler), path.toUri().getPath(), redacted(handler.uri)


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Turns Java's exceptions into `OSError`, with one line and no credentials."""
    try:
        yield
    except Exception as error:
        # PySpark wraps some of Java's exceptions in classes of its own.
        if not type(error).__module__.startswith(("py4j", "pyspark")):
            raise
        text = str(getattr(error, "java_exception", error)).strip()
        message = redacted(text.partition("\n")[0])
        if "FileNotFound" in message:
            raise FileNotFoundError(message) from None
        raise OSError(message) from None


@cache
def _file_system(hadoop: Hadoop, uri: str) -> Any:
    """Hadoop's `FileSystem` object for a URI."""
    system = hadoop.fs.Path(uri).getFileSystem(hadoop.configuration)
    is_local = system.getUri().getScheme() == "file"  # Its `.crc` files would go stale.
    return system.getRawFileSystem() if is_local else system


@dataclass
class _Handler(fs.FileSystemHandler):  # type: ignore[misc]
    """PyArrow's file system calls, passed on to Hadoop's."""

    uri: str
    settings: Settings

    def __reduce__(self) -> tuple[Any, ...]:
        return _Handler, (self.uri, self.settings)

    @cached_property
    def hadoop(self) -> Hadoop:
        return own_hadoop(self.settings)

    @cached_property
    def path(self) -> Any:
        return self.hadoop.fs.Path

    def call(self, method: str, path: str, *arguments: Any) -> Any:
        """Calls a method of Hadoop's `FileSystem` whose first argument is a path."""
        with _as_os_errors():
            return getattr(_file_system(self.hadoop, self.uri), method)(self.path(path), *arguments)

    def get_type_name(self) -> str:
        return "hadoop"

    def normalize_path(self, path: str) -> str:
        return path

    def get_file_info(self, paths: list[str]) -> list[fs.FileInfo]:
        return [
            _info(self.call("getFileStatus", path))
            if self.call("exists", path)
            else fs.FileInfo(path, fs.FileType.NotFound)
            for path in paths
        ]

    def get_file_info_selector(self, selector: fs.FileSelector) -> list[fs.FileInfo]:
        try:
            return list(map(_info, self.call("listStatus", selector.base_dir)))
        except FileNotFoundError:
            return []

    def create_dir(self, path: str, recursive: bool) -> None:
        self.call("mkdirs", path)

    def delete_file(self, path: str) -> None:
        """Deletes a file or an empty folder. It is never recursive."""
        self.call("delete", path, False)

    def move(self, src: str, dest: str) -> None:
        if self.uri.startswith("hdfs:"):  # Only HDFS replaces a file in one step.
            option = self.hadoop.fs.Options.Rename.OVERWRITE
            overwrite = self.hadoop.jvm.java.lang.reflect.Array.newInstance(option.getClass(), 1)
            overwrite[0] = option
            self.call("rename", src, self.path(dest), overwrite)
            return
        self.delete_file(dest)
        if not self.call("rename", src, self.path(dest)):
            raise OSError(f"{src} could not be renamed")

    def open_input_file(self, path: str) -> pa.NativeFile:
        size = self.call("getFileStatus", path).getLen()
        source = _Source(self.hadoop.jvm.java, self.call("open", path), size)
        return pa.PythonFile(io.BufferedReader(source, READ_AHEAD_BYTES), mode="r")

    def open_output_stream(self, path: str, metadata: Any) -> pa.NativeFile:
        sink = _Sink(self.hadoop.jvm.java, self.call("create", path))
        return pa.PythonFile(io.BufferedWriter(sink, CHUNK_BYTES), mode="w")

    def _unsupported(self, *arguments: Any, **keywords: Any) -> None:
        raise io.UnsupportedOperation("a dataset does not need this")

    delete_dir = delete_file
    open_input_stream = open_input_file
    copy_file = open_append_stream = delete_dir_contents = delete_root_dir_contents = _unsupported


class _Stream(io.RawIOBase):
    """One of Hadoop's streams, as a Python file."""

    def __init__(self, java: Any, stream: Any, size: int = 0) -> None:
        self._java = java
        self._stream = stream
        self._size = size
        self._position = 0

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        if not self.closed:
            super().close()
            with _as_os_errors():
                self._stream.close()


class _Source(_Stream):
    """A seekable file that reads from one of Hadoop's input streams."""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._size - self._position, CHUNK_BYTES)
        if count <= 0:
            return 0
        with tempfile.NamedTemporaryFile(buffering=0) as chunk, _as_os_errors():
            self._stream.seek(self._position)
            source = self._java.nio.channels.Channels.newChannel(self._stream)
            sink = self._java.io.FileOutputStream(chunk.name)
            try:
                sink.getChannel().transferFrom(source, 0, count)
            finally:
                sink.close()
            count = chunk.readinto(buffer) or 0
        self._position += count
        return count


class _Sink(_Stream):
    """A file that writes to one of Hadoop's output streams."""

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        with tempfile.NamedTemporaryFile(buffering=0) as chunk, _as_os_errors():
            count = chunk.write(data[:CHUNK_BYTES])
            self._java.nio.file.Files.copy(self._java.io.File(chunk.name).toPath(), self._stream)
        self._position += count
        return count


def _info(status: Any) -> fs.FileInfo:
    """Hadoop's `FileStatus` as PyArrow's `FileInfo`."""
    kind = fs.FileType.Directory if status.isDirectory() else fs.FileType.File
    modified_ns = status.getModificationTime() * 1_000_000
    return fs.FileInfo(
        status.getPath().toUri().getPath(), kind, size=status.getLen(), mtime_ns=modified_ns
    )
