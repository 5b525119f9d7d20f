"""The files of a folder or an archive, sorted by their names as a person would sort them."""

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
# What marks a folder whose files must not be read one by one, and what it is
WHOLES = {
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
    size: int  # of the same


@dataclass
class Listing:
    """What lies at a path."""

    root: Location
    files: list[File] = field(default_factory=list)
    tables: list[tuple[str, Location]] = field(default_factory=list)  # each with its format
    notes: list[File] = field(default_factory=list)  # such as a README
    skipped: list[str] = field(default_factory=list)

    def path(self, name: str) -> str:
        """A name from the root on."""
        return name.removeprefix(str(self.root)).strip("/") or self.root.name

    def plain(self, name: str) -> str:
        return COMPRESSED.sub("", self.path(name).lower())

    def pattern(self, name: str) -> str:
        """What the parts of one table have in common."""
        return re.sub(r"=[^/]*|[0-9a-f-]{16,}|\d+", "*", self.plain(name))

    def is_of_vertices(self, name: str) -> bool:
        """Whether the innermost name that tells says so."""
        for each in reversed(self.plain(name).split("/")):
            if naming.EDGES.search(each) or naming.VERTICES.search(each):
                return not naming.EDGES.search(each) or each.endswith(".v")
        return False


def listing_of(root: Location) -> Listing:
    """The files and tables at a path, without those whose names say that they are no data."""
    listing, found = Listing(root), []
    for place, size in [(root, root.size())] if root.is_file() else _walk(listing, root, 0):
        if place == root or ARCHIVE.search(COMPRESSED.sub("", place.name.lower())):
            found += [File(s.name, place, size) for s in streams(place, str(root)) if s.start]
        elif size:
            found.append(File(str(place), place, size))
    if len({file.name for file in found}) < len(found):
        raise BadInput(f"{root} has two members of one name; unpack it")
    for file in found:
        path = listing.plain(file.name) if file.name != str(root) else ""
        _refuse_wholes(root, path)
        is_note = naming.NOTES.fullmatch(posixpath.basename(path))
        if any(map(is_hidden, filter(None, path.split("/")))) or (is_note and len(found) > 1):
            listing.skipped.append(file.name)
            listing.notes.append(file)
        else:
            listing.files.append(file)
    return listing


def lake_at(root: Location) -> str | None:
    """The format of the table in a folder, if it is one."""
    if root.is_file():
        return "iceberg" if ICEBERG_METADATA.fullmatch(root.name) else None
    names = root.listing()
    for format, lake in LAKES.items():
        log = (
            (root / lake.log_folder).listing()
            if lake.log_folder in names and not (root / lake.log_folder).is_file()
            else {}
        )
        if any(format == "delta" or ICEBERG_METADATA.fullmatch(name) for name in log):
            return format
    return None


def _walk(listing: Listing, folder: Location, depth: int) -> Iterator[tuple[Location, int]]:
    entries = {entry.base_name: entry for entry in folder.entries()}
    if depth > MAX_DEPTH:
        raise BadInput(f"{listing.root} has folders over {MAX_DEPTH} deep, or a link in a circle")
    if entries.keys() & {lake.log_folder for lake in LAKES.values()} and (lake := lake_at(folder)):
        listing.tables.append((lake, folder))
        return
    if spark_sink.LOG in entries and not entries[spark_sink.LOG].is_file:
        listing.skipped.append(str(folder / spark_sink.LOG))
        yield from spark_sink.committed_files(folder)
        return
    if depth and "manifest.json" in entries and Dataset.is_at(folder):
        raise BadInput(f"{listing.root} holds a dataset; give its own folder, {folder}")
    if depth and "_export.json" in entries and holds_answers(folder):
        listing.skipped.append(str(folder))
        return
    if "_export.json" in entries and not (read_json(folder / "_export.json") or {}).get("finished"):
        raise BadInput(f"{folder} is an unfinished export; run it again with --overwrite")
    for name, entry in sorted(entries.items()):
        _refuse_wholes(folder, name if entry.is_file else f"{name}/" * (name != "_delta_log"))
        if is_hidden(name):
            listing.skipped.append(str(folder / name))
        elif entry.is_file:
            yield folder / name, entry.size or 0
        else:
            yield from _walk(listing, folder / name, depth + 1)


def _refuse_wholes(root: Location, path: str) -> None:
    for mark, what in WHOLES.items():
        if re.search(mark, path):
            raise BadInput(f"{root} holds {what}")
