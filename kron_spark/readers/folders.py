"""The files of a folder or an archive, told apart by their names: data, tables and notes."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from kron_spark.core.errors import BadInput
from kron_spark.readers.archives import streams
from kron_spark.readers.detection import names as naming
from kron_spark.readers.lakes import spark_sink
from kron_spark.readers.text.stream import COMPRESSED
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.lakes.lake_logs import LAKES
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import read_json
from kron_spark.storage.outputs.ownership import holds_answers
from kron_spark.storage.table_writer import is_hidden

MAX_DEPTH = 32
ARCHIVE = re.compile(r"\.(zip|tar|tgz|tbz2?|txz)$")
ICEBERG_METADATA = re.compile(r".*\.metadata\.json(\.gz)?")
# Folders whose files must not be read one by one: a path that marks each, and its description
REFUSED_FOLDERS = {
    r"(^|/)(_delta_log/|metadata/.*\.metadata\.json)": "a Delta or Iceberg table; unpack it first",
    r"(^|/)_spark_metadata/": "the output of a Spark stream; unpack it first",
    r"(^|/)_unfinished\.json$": "an unfinished dataset; finish it with --resume",
    r"(^|/)(\w+\.)?graph\.ya?ml$": "GraphAr (graphar); save its edges as CSV or Parquet",
    r"(^|/)edge_index\.npy$": "NumPy's arrays (npy); save its edges as CSV or Parquet",
    r"(^|/)\.hoodie/": "a Hudi table; save its current rows as Parquet",
}


class File(NamedTuple):
    """A file, or a member of an archive."""

    name: str  # as its stream has it
    location: Location  # of the file or the archive
    size: int  # in bytes, of the file or the archive


@dataclass
class FileIndex:
    """The data files, lake tables and notes under a path, and the names of what is skipped."""

    root: Location
    files: list[File] = field(default_factory=list)
    tables: list[tuple[str, Location]] = field(default_factory=list)  # each with its format
    notes: list[File] = field(default_factory=list)  # such as a README
    skipped: list[str] = field(default_factory=list)

    def path(self, name: str) -> str:
        """A file's path relative to the root."""
        return name.removeprefix(str(self.root)).strip("/") or self.root.name

    def plain(self, name: str) -> str:
        """A file's relative path in lower case, without the suffix of a compression."""
        return COMPRESSED.sub("", self.path(name).lower())

    def pattern(self, name: str) -> str:
        """A file's path with `*` for numbers and partition values, alike for a table's parts."""
        return re.sub(r"=[^/]*|[0-9a-f-]{16,}|\d+", "*", self.plain(name))

    def is_of_vertices(self, name: str) -> bool:
        """Whether a file is named as vertices, or else the nearest folder with a telling name."""
        for each in reversed(self.plain(name).split("/")):
            if naming.EDGES.search(each) or naming.VERTICES.search(each):
                return not naming.EDGES.search(each) or each.endswith(".v")
        return False


def index_files(root: Location) -> FileIndex:
    """The files and tables at a path, without those whose names say that they are no data."""
    file_index = FileIndex(root)
    found = []
    sized_files = [(root, root.size())] if root.is_file() else _walk(file_index, root, 0)
    for place, size in sized_files:
        if place == root or ARCHIVE.search(COMPRESSED.sub("", place.name.lower())):
            for stream in streams(place, str(root)):
                if stream.start:
                    found.append(File(stream.name, place, size))
        elif size:
            found.append(File(str(place), place, size))
    if len({file.name for file in found}) < len(found):
        raise BadInput(f"{root} has two members of one name; unpack it")
    for file in found:
        path = file_index.plain(file.name) if file.name != str(root) else ""
        _refuse_marked_folder(root, path)
        is_note = naming.NOTES.fullmatch(posixpath.basename(path))
        has_hidden_part = any(is_hidden(part) for part in path.split("/") if part)
        if has_hidden_part or (is_note and len(found) > 1):
            file_index.skipped.append(file.name)
            file_index.notes.append(file)
        else:
            file_index.files.append(file)
    return file_index


def lake_at(root: Location) -> str | None:
    """`delta` or `iceberg` if a path is a table of that format, or else None."""
    if root.is_file():
        return "iceberg" if ICEBERG_METADATA.fullmatch(root.name) else None
    names = root.listing()
    for format, lake in LAKES.items():
        log = root / lake.log_folder
        if lake.log_folder not in names or log.is_file():
            continue
        if any(format == "delta" or ICEBERG_METADATA.fullmatch(name) for name in log.listing()):
            return format
    return None


def _walk(file_index: FileIndex, folder: Location, depth: int) -> Iterator[tuple[Location, int]]:
    """The files under a folder, with their sizes. Tables and skipped names go to `file_index`."""
    entries = {entry.base_name: entry for entry in folder.entries()}
    if depth > MAX_DEPTH:
        raise BadInput(
            f"{file_index.root} has folders over {MAX_DEPTH} deep, or a link in a circle"
        )
    has_log_folder = any(lake.log_folder in entries for lake in LAKES.values())
    lake = lake_at(folder) if has_log_folder else None
    if lake:
        file_index.tables.append((lake, folder))
        return
    if spark_sink.LOG in entries and not entries[spark_sink.LOG].is_file:
        file_index.skipped.append(str(folder / spark_sink.LOG))
        yield from spark_sink.committed_files(folder)
        return
    if depth and "manifest.json" in entries and Dataset.is_at(folder):
        raise BadInput(f"{file_index.root} holds a dataset; give its own folder, {folder}")
    if depth and "_export.json" in entries and holds_answers(folder):
        file_index.skipped.append(str(folder))
        return
    if "_export.json" in entries:
        record = read_json(folder / "_export.json") or {}
        if not record.get("finished"):
            raise BadInput(f"{folder} is an unfinished export; run it again with --overwrite")
    for name, entry in sorted(entries.items()):
        if entry.is_file:
            _refuse_marked_folder(folder, name)
        elif name != "_delta_log":  # An empty log makes no table, and is skipped as hidden.
            _refuse_marked_folder(folder, f"{name}/")
        if is_hidden(name):
            file_index.skipped.append(str(folder / name))
        elif entry.is_file:
            yield folder / name, entry.size or 0
        else:
            yield from _walk(file_index, folder / name, depth + 1)


def _refuse_marked_folder(root: Location, path: str) -> None:
    """Raises `BadInput` if a path in `root` marks one of `REFUSED_FOLDERS`."""
    for mark, what in REFUSED_FOLDERS.items():
        if re.search(mark, path):
            raise BadInput(f"{root} holds {what}")
