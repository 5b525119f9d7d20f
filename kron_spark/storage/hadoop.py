"""A Hadoop file system, as Spark's driver has it configured, behind PyArrow's interface.

It is for the driver's few small files and renames. It cannot be sent to a worker.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
from py4j.protocol import Py4JJavaError
from pyarrow import fs

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import BufferedFile, Location
from kron_spark.storage.uris import redacted


def hadoop_location(context: Any, uri: str) -> Location:
    """A location on the Hadoop file system that a `SparkContext` has for a URI."""
    try:
        with _as_os_errors():
            handler = _Handler(context, uri)
    except OSError as error:
        raise BadInput(f"Spark cannot reach {redacted(uri)}: {error}") from None
    return Location(fs.PyFileSystem(handler), handler.root, handler.uri, handler.root)


def has_connector(context: Any, scheme: str) -> bool:
    """Whether the class of Hadoop's file system for a URI scheme is on the class path."""
    file_systems = context._jvm.org.apache.hadoop.fs.FileSystem
    try:
        file_systems.getFileSystemClass(scheme, context._jsc.hadoopConfiguration())
    except Py4JJavaError:
        return False
    return True


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except Py4JJavaError as error:
        message = redacted(str(error.java_exception.toString()))
        raise (FileNotFoundError if "FileNotFound" in message else OSError)(message) from None


class _Handler(fs.FileSystemHandler):  # type: ignore[misc]
    """PyArrow's file system calls, passed on to Hadoop's in the driver's JVM."""

    def __init__(self, context: Any, uri: str) -> None:
        self._path = context._jvm.org.apache.hadoop.fs.Path
        self._system = self._path(uri).getFileSystem(context._jsc.hadoopConfiguration())
        if self._system.getUri().getScheme() == "file":  # Its `.crc` files would go stale.
            self._system = self._system.getRawFileSystem()
        qualified = self._system.makeQualified(self._path(uri))
        self.uri, self.root = redacted(qualified.toString()), qualified.toUri().getPath()

    def call(self, method: str, path: str, *arguments: Any) -> Any:
        with _as_os_errors():
            return getattr(self._system, method)(self._path(path), *arguments)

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
        self.delete_file(dest)  # Hadoop does not rename onto a file.
        if not self.call("rename", src, self._path(dest)):
            raise OSError(f"{src} could not be renamed")

    def open_input_file(self, path: str) -> pa.NativeFile:
        with _as_os_errors():
            stream = self.call("open", path)
            try:
                return pa.BufferReader(bytes(stream.readAllBytes()))
            finally:
                stream.close()

    def open_output_stream(self, path: str, metadata: Any) -> pa.NativeFile:
        def save(content: bytes) -> None:
            with _as_os_errors():
                stream = self.call("create", path)
                stream.write(content, 0, len(content))
                stream.close()

        return pa.PythonFile(BufferedFile(save), mode="w")

    def _unsupported(self, *arguments: Any, **keywords: Any) -> None:
        raise io.UnsupportedOperation("a dataset does not need this")

    delete_dir = delete_file
    open_input_stream = open_input_file
    copy_file = open_append_stream = delete_dir_contents = delete_root_dir_contents = _unsupported


def _info(status: Any) -> fs.FileInfo:
    kind = fs.FileType.Directory if status.isDirectory() else fs.FileType.File
    moment = status.getModificationTime() * 1_000_000
    return fs.FileInfo(
        status.getPath().toUri().getPath(), kind, size=status.getLen(), mtime_ns=moment
    )
