"""The one reader for users' graphs: a file, a folder, an archive or a lake's table."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from kron_spark.core.errors import BadInput
from kron_spark.readers import files
from kron_spark.readers.detection import names as naming
from kron_spark.readers.detection.columns import Table, choose
from kron_spark.readers.folders import File, Listing, lake_at, listing_of
from kron_spark.readers.format import Layout, Part, Piece, Scan
from kron_spark.readers.formats import registry
from kron_spark.readers.ids import pieces_of, weight_column
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.tables import open_lake
from kron_spark.readers.text.stream import SAMPLE_ROWS
from kron_spark.storage.lakes.lake_logs import LAKES
from kron_spark.storage.location import Location

MIN_BYTES_PER_EDGE = 3  # in a compressed file
MAX_NAMED = 100  # of the skipped files


@dataclass(frozen=True)
class EdgeList:
    """A user's graph, in parts that can each be read by itself."""

    parts: Sequence[Part]
    layouts: Sequence[Layout]  # one for each pattern of files
    files: int = 0  # none if it is in memory
    skipped: Sequence[str] = ()

    @staticmethod
    def open(root: Location, options: ReadOptions) -> "EdgeList":
        if lake := options.input_format if options.input_format in LAKES else lake_at(root):
            if options.input_format not in (None, lake):
                raise BadInput(f"{root} is a {lake} table; leave out --input-format")
            layout, parts = _open_table(lake, root, options)
            return EdgeList(parts, [layout], len(parts))
        if not root.is_file() and not root.listing():
            raise BadInput(f"there is no graph at {root}: no file has that name")
        listing = listing_of(root)
        chosen = files.layouts_of(listing, options)
        layouts, parts = list(dict.fromkeys(chosen.values())), []
        for lake, table in listing.tables:
            if listing.is_of_vertices(str(table)):
                listing.skipped.append(str(table))
            else:
                layout, more = _open_table(lake, table, options)
                layouts, parts = [*layouts, layout], parts + more
        _check_together(listing, layouts, len(chosen) + len(parts))
        for warning in (warning for layout in layouts for warning in layout.warnings):
            warnings.warn(warning, stacklevel=2)
        skipped = sorted(map(listing.path, listing.skipped))
        count = len(chosen) + len(parts)
        return EdgeList([*parts, *_parts(root, chosen, options)], layouts, count, skipped)

    @property
    def vertices(self) -> int | None:
        return self.layouts[0].vertices

    @property
    def undirected(self) -> bool:
        return self.layouts[0].undirected

    @property
    def tasks(self) -> range:
        return range(max(1, len(self.parts)))

    @property
    def rows(self) -> int:
        """An estimate of the edges, on the high side."""
        return sum(part.max_rows for part in self.parts)

    def read(self, index: int) -> Iterator[Piece]:
        return self.parts[index].read() if self.parts else iter(())

    def summary(self) -> dict[str, Any]:
        """What is read, as the JSON has it."""
        first = self.layouts[0]
        return {
            "format": ", ".join(dict.fromkeys(layout.format for layout in self.layouts)),
            "columns": first.columns and list(first.columns),
            "header": bool(first.names),
            "undirected": self.undirected,
            "files": self.files,
            "skipped_files": list(self.skipped[:MAX_NAMED]),
        }


def _open_table(lake: str, root: Location, options: ReadOptions) -> tuple[Layout, list[Part]]:
    options.refuse(f"{root}, which is a {lake} table", "header")
    names, scans = open_lake(lake, root)

    def sample(name: str) -> pa.Array:
        batches = (batch for scan in scans[:1] for batch in scan.read([name]))
        return next((batch.column(0)[:SAMPLE_ROWS] for batch in batches), pa.nulls(0))

    table = Table.of_arrow(str(root), names, sample)
    layout = table.layout(lake, ends := choose(table, options))
    read = partial(
        _pieces, str(root), [names[at] for at in (*ends, *weight_column(names, options.in_full))]
    )
    return layout, [Part(partial(read, scan), scan.max_rows) for scan in scans]


def _pieces(place: str, names: Sequence[str], scan: Scan) -> Iterator[Piece]:
    return pieces_of(place, scan.read(names))


def _check_together(listing: Listing, layouts: Sequence[Layout], count: int) -> None:
    """Raises `BadInput` unless the files can be the edges of one graph."""
    if not layouts:
        others = ", ".join(map(listing.path, listing.skipped[:3]))
        raise BadInput(
            f"{listing.root} has no edges, only {others}" if others else f"{listing.root} is empty"
        )
    for layout in layouts:
        is_whole = (
            layout.format not in (*LAKES, files.MIRRORED)
            and not registry.load(layout.format).in_parts
        )
        if count > 1 and (is_whole or layout.undirected != layouts[0].undirected):
            raise BadInput(
                f"{listing.root} holds a whole graph ({layout.format}) and more; "
                f"give {layout.file} alone"
            )
    sure = [x for x in layouts if x.is_named or naming.EDGES.search(listing.plain(x.file))]
    for layout in (x for x in layouts if sure and x not in sure and x.dialect):
        if not any(_are_alike(layout, other) for other in sure):
            raise BadInput(
                f"{layout.file} is unlike the edge files beside it, and may be something else; "
                "give those alone, or move it away"
            )


def _are_alike(one: Layout, other: Layout) -> bool:
    if not (one.dialect and other.dialect):
        return not one.names
    return one.dialect[:4] == other.dialect[:4] and one.names in ((), other.names)


def _parts(root: Location, chosen: Mapping[File, Layout], options: ReadOptions) -> Iterator[Part]:
    has_spaces = len({space for layout in chosen.values() for space in layout.id_spaces}) > 1
    members: dict[str, list[File]] = defaultdict(list)
    for file in chosen:
        members[str(file.location)].append(file)
    for some in members.values():
        layouts = {file.name: chosen[file] for file in some}
        read = partial(files.read_file, some[0].location, str(root), layouts, options, has_spaces)
        yield Part(read, some[0].size // MIN_BYTES_PER_EDGE)
