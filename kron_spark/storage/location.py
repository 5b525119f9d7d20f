"""A path on a file system, in a form that can be sent to a worker."""

import os
import posixpath
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeVar
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

import pyarrow as pa
from pyarrow import fs

from kron_spark.core.errors import BadInput
from kron_spark.storage.hadoop import hadoop_clients
from kron_spark.storage.uris import ARROW_SCHEMES, CATALOG_SCHEME, HDFS_SCHEMES, redacted, scheme_of

T = TypeVar("T")
Answer = TypeVar("Answer")

PARALLEL_REQUESTS = 16
TEMPORARY_SUFFIX = ".kron-tmp"
COPY_BYTES = 2**23
MAX_S3_COPY = 5 * 10**9  # S3 moves by copying, and copies no more in one request.
FLAT_STORES = ("s3", "gcs")  # They have no folders to make.
HADOOP = "py::hadoop"  # PyArrow's name for the file system in `hadoop/`


@dataclass(frozen=True)
class Location:
    """A file or folder on any file system that PyArrow or Hadoop can reach."""

    filesystem: fs.FileSystem = field(hash=False, repr=False)
    path: str
    uri: str = ""  # of the folder `base`, without credentials; empty on this machine
    base: str = ""
    arrow_uri: str = field(default="", repr=False)  # from which PyArrow made the file system

    @staticmethod
    def parse(given: str | os.PathLike[str], spark_settings: bool = True) -> "Location":
        """A path or a URI. With `spark_settings`, a cloud's store is reached as Spark would."""
        text = os.fspath(given)
        scheme = scheme_of(text)
        if not scheme:
            path = unquote(urlsplit(text).path) if text.startswith("file:/") else text
            if not path:
                raise BadInput("the path is empty; give a file or a folder")
            return Location(fs.LocalFileSystem(), os.path.abspath(os.path.expanduser(path)))
        if scheme == CATALOG_SCHEME:
            raise BadInput(
                f"{text} names tables in a catalog, which cannot stand here; give a path or a URI"
            )
        if hadoop_clients.is_better_client(scheme, spark_settings):
            return Location.on_hadoop(text)
        if scheme not in ARROW_SCHEMES:
            raise BadInput(
                f"{redacted(text)} has a scheme that PyArrow cannot open; it knows "
                f"{', '.join(ARROW_SCHEMES)}. Under spark-submit, Hadoop's connectors work too"
            )
        try:
            arrow_uri = _arrow_uri(text, scheme)
            filesystem, path = fs.FileSystem.from_uri(arrow_uri)
        except (OSError, ValueError, pa.ArrowException) as error:
            cause = "it is not a valid URI" if "@" in text else redacted(str(error))
            if scheme in HDFS_SCHEMES:
                cause += "; install Java and the spark extra, which has Hadoop's client"
            raise BadInput(f"{redacted(text)} cannot be reached: {cause}") from None
        path = path.rstrip("/")
        return Location(filesystem, path, redacted(text).rstrip("/"), path, arrow_uri)

    @staticmethod
    def on_hadoop(text: str) -> "Location":
        """A URI, or a path on the default file system, as Hadoop's client reaches it."""
        from kron_spark.storage.hadoop.filesystem import from_uri

        try:
            filesystem, path, uri = from_uri(text)
        except OSError as error:
            raise BadInput(f"Hadoop cannot reach {redacted(text)}: {error}") from None
        return Location(filesystem, path, uri, path)

    def __reduce__(self) -> tuple[Any, ...]:
        """Workers open the URI again. A pickled file system loses TLS and credential settings."""
        if self.arrow_uri:
            return _reopened, (self.path, self.uri, self.base, self.arrow_uri)
        return Location, (self.filesystem, self.path, self.uri, self.base)

    def __str__(self) -> str:
        if len(self.path) < len(self.base):  # a folder above `base`
            return self.uri.removesuffix(self.base[len(self.path) :])
        return self.uri + self.path[len(self.base) :]

    @property
    def is_local(self) -> bool:
        return not self.uri

    def __truediv__(self, name: str) -> "Location":
        return replace(self, path=posixpath.join(self.path, name))

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def parent(self) -> "Location":
        return replace(self, path=posixpath.dirname(self.path))

    def ancestors(self) -> list["Location"]:
        """The folders above this path, from its parent to the root or the bucket."""
        folders = []
        folder = self.parent
        while folder.name:
            folders.append(folder)
            folder = folder.parent
        if folder.path == "/" and self.name:
            folders.append(folder)
        return folders

    def resolved(self) -> "Location":
        """The same place, with every symbolic link on the way to it followed."""
        return replace(self, path=os.path.realpath(self.path)) if self.is_local else self

    def is_link(self) -> bool:
        return self.is_local and os.path.islink(self.path)

    def temporary_child(self) -> "Location":
        """A new name in this folder. Spark, Hive and DuckDB's globs all pass over it."""
        return self / f".{uuid.uuid4().hex}{TEMPORARY_SUFFIX}"

    def kind(self) -> fs.FileType:
        return self.filesystem.get_file_info(self.path).type

    def exists(self) -> bool:
        return bool(self.kind() != fs.FileType.NotFound)

    def is_file(self) -> bool:
        return bool(self.kind() == fs.FileType.File)

    def check_parents(self, flag: str) -> None:
        """Refuses a path that could not be created: it goes through a file or a broken link."""
        if not self.is_local:
            return
        for each in (self, *self.ancestors()):
            if each.is_link() and not os.path.exists(each.path):
                raise BadInput(f"{flag} leads to {each}, a link to nothing; give another path")
        for parent in self.ancestors():
            if parent.is_file():
                raise BadInput(f"{flag} lies under {parent}, which is a file; give another path")

    def size(self) -> int:
        return int(self.filesystem.get_file_info(self.path).size or 0)

    def entries(self) -> list[fs.FileInfo]:
        """The files and subfolders in a folder; empty if there is no such folder."""
        if self.is_local and self.kind() == fs.FileType.Unknown:
            raise BadInput(f"{self} is a pipe or a device; give a file or a folder")
        # On Cloud Storage, PyArrow lists a subfolder only if it has a marker object, and most have
        # none. So the subfolders are found from the paths of the files inside them.
        recursive = self.filesystem.type_name == "gcs"
        selector = fs.FileSelector(self.path, allow_not_found=True, recursive=recursive)
        found = self.filesystem.get_file_info(selector)
        return _children(self.path, found) if recursive else list(found)

    def files_starting(self, prefix: str) -> list[fs.FileInfo]:
        """The files directly in a folder whose names have a prefix. It may be anyone's folder."""
        files = []
        selector = fs.FileSelector(self.path, allow_not_found=True)
        for entry in self.filesystem.get_file_info(selector):
            with suppress(UnicodeDecodeError):  # No name of ours is in another encoding.
                if entry.is_file and entry.base_name.startswith(prefix):
                    files.append(entry)
        return files

    def listing(self) -> dict[str, int]:
        """The names in a folder, each with its size."""
        return {entry.base_name: entry.size or 0 for entry in self.entries()}

    def open(self) -> pa.NativeFile:
        return self.filesystem.open_input_file(self.path)

    def read(self) -> bytes:
        with self.open() as source:
            return bytes(source.read())

    def write(self, content: bytes) -> None:
        with self.creating() as sink:
            sink.write(content)

    @contextmanager
    def creating(self) -> Iterator[pa.NativeFile]:
        """A stream whose file appears only when it is complete."""
        self.parent.make_folder()
        temporary = self.parent.temporary_child()
        try:
            with temporary.writing() as sink:
                yield sink
            temporary.move_to(self)
        except BaseException:
            with suppress(OSError):
                temporary.delete()
            raise

    @contextmanager
    def writing(self) -> Iterator[pa.NativeFile]:
        """A stream straight to this file, whose folder must exist."""
        with self.filesystem.open_output_stream(self.path, compression=None) as sink:
            yield sink
            size = sink.tell()
        if self.filesystem.type_name == "gcs" and self.size() != size:
            raise OSError(f"the store did not keep all of {self}")  # after a resumed upload

    def copy_into(self, sink: pa.NativeFile) -> None:
        with self.open() as source:
            while chunk := source.read_buffer(COPY_BYTES):
                sink.write(chunk)

    def move_to(self, target: "Location") -> None:
        try:
            if self.filesystem.type_name == "s3" and self.size() > MAX_S3_COPY:
                self._upload_again(target)
            else:
                self.filesystem.move(self.path, target.path)
        except NotImplementedError:  # Azure without a hierarchical namespace
            self.filesystem.copy_file(self.path, target.path)
            self.delete()

    def _upload_again(self, target: "Location") -> None:
        """Moves a file by reading it and writing it again, for one too large for S3 to copy."""
        try:
            with self.filesystem.open_output_stream(target.path, compression=None) as sink:
                self.copy_into(sink)
        except BaseException:
            target.delete()  # Closing the stream has published what there was.
            raise
        self.delete()

    def make_folder(self) -> None:
        if self.filesystem.type_name not in FLAT_STORES:
            self.filesystem.create_dir(self.path)

    def delete(self) -> None:
        """Deletes a file. A file that is already missing is no error."""
        try:
            self.filesystem.delete_file(self.path)
        except OSError as error:  # `libhdfs` does not say that the file was missing.
            if not isinstance(error, FileNotFoundError) and self.kind() != fs.FileType.NotFound:
                raise

    def delete_if_empty(self) -> None:
        """Deletes the folder if it is empty, on file systems that can check that themselves.

        Elsewhere PyArrow can only delete recursively, so an empty folder or its marker stays.
        """
        with suppress(OSError):
            if self.is_local:
                os.rmdir(self.path)
            elif self.filesystem.type_name == HADOOP:
                self.filesystem.delete_dir(self.path)

    def delete_files(self, is_ours: Callable[[str], object]) -> None:
        """Deletes the folder's files whose names are ours, and then the folder if it is empty."""
        files = [self / e.base_name for e in self.entries() if e.is_file and is_ours(e.base_name)]
        if self.is_local:
            for file in files:
                file.delete()
        else:
            in_parallel(Location.delete, files)
        self.delete_if_empty()


def in_parallel(request: Callable[[T], Answer], items: Iterable[T]) -> list[Answer]:
    """The results of `request` for each item, from threads, since requests mostly wait."""
    with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
        return list(pool.map(request, items))


def _reopened(path: str, uri: str, base: str, arrow_uri: str) -> Location:
    """An unpickled `Location`, whose file system is opened again from its URI."""
    return Location(_file_system(arrow_uri), path, uri, base, arrow_uri)


@cache
def _file_system(arrow_uri: str) -> fs.FileSystem:
    return fs.FileSystem.from_uri(arrow_uri)[0]


def _children(folder: str, descendants: Iterable[fs.FileInfo]) -> list[fs.FileInfo]:
    """The entries directly in a folder, from all that lie anywhere under it."""
    children = {}
    for entry in descendants:
        name, deeper, _ = entry.path[len(folder) :].strip("/").partition("/")
        path = posixpath.join(folder, name)
        children[name] = fs.FileInfo(path, fs.FileType.Directory) if deeper else entry
    return [entry for name, entry in children.items() if name]


def _arrow_uri(text: str, scheme: str) -> str:
    """The URI as PyArrow takes it, with S3's endpoint and region so that workers get them too."""
    address, _, query = text[len(scheme) :].partition("?")
    options = dict(parse_qsl(query))
    if ARROW_SCHEMES[scheme] == "s3":
        if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
            options.setdefault("endpoint_override", endpoint)
        if "endpoint_override" in options:  # On AWS itself, PyArrow asks for the bucket's region.
            region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
            options.setdefault("region", region or "us-east-1")
        query = urlencode(options)
    return ARROW_SCHEMES[scheme] + quote(address, safe="/:@%+=") + (f"?{query}" if query else "")
