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
from kron_spark.readers.detection.columns import TableSample, choose
from kron_spark.readers.folders import File, FileIndex, index_files, lake_at
from kron_spark.readers.format import Layout, Part, Piece, Scan
from kron_spark.readers.formats import registry
from kron_spark.readers.ids import pieces_of, weight_column
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.tables import open_lake
from kron_spark.readers.text.stream import SAMPLE_ROWS
from kron_spark.storage.lakes.lake_logs import LAKES
from kron_spark.storage.location import Location

MIN_BYTES_PER_EDGE = 3  # in a compressed file
MAX_NAMED = 100  # skipped files, in the JSON


@dataclass(frozen=True)
class EdgeList:
    """A user's graph, in parts that can each be read by itself."""

    parts: Sequence[Part]
    layouts: Sequence[Layout]  # one for each pattern of files
    files: int = 0  # 0 for a graph in memory
    skipped: Sequence[str] = ()

    @staticmethod
    def open(root: Location, options: ReadOptions) -> "EdgeList":
        """The graph at a path, with its layouts worked out and its edges not yet read."""
        lake = options.input_format if options.input_format in LAKES else lake_at(root)
        if lake:
            if options.input_format not in (None, lake):
                raise BadInput(f"{root} is a {lake} table; leave out --input-format")
            layout, parts = _open_table(lake, root, options)
            return EdgeList(parts, [layout], len(parts))
        if not root.is_file() and not root.listing():
            raise BadInput(f"there is no graph at {root}: no file has that name")

        file_index = index_files(root)
        edge_files = files.layouts_of(file_index, options)
        layouts = list(dict.fromkeys(edge_files.values()))
        table_parts: list[Part] = []
        for lake, table in file_index.tables:
            if file_index.is_of_vertices(str(table)):
                file_index.skipped.append(str(table))
            else:
                layout, parts = _open_table(lake, table, options)
                layouts.append(layout)
                table_parts += parts
        file_count = len(edge_files) + len(table_parts)
        _check_one_graph(file_index, layouts, file_count)
        for layout in layouts:
            for warning in layout.warnings:
                warnings.warn(warning, stacklevel=2)
        skipped = sorted(map(file_index.path, file_index.skipped))
        parts = [*table_parts, *_file_parts(root, edge_files, options)]
        return EdgeList(parts, layouts, file_count, skipped)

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
        """The format, columns and files that are read, for a command's JSON."""
        first = self.layouts[0]
        return {
            "format": ", ".join(dict.fromkeys(layout.format for layout in self.layouts)),
            "columns": list(first.columns) if first.columns else None,
            "header": bool(first.names),
            "undirected": self.undirected,
            "files": self.files,
            "skipped_files": list(self.skipped[:MAX_NAMED]),
        }


def _open_table(lake: str, root: Location, options: ReadOptions) -> tuple[Layout, list[Part]]:
    """The layout of a Delta or Iceberg table of edges, and a part for each of its data files."""
    options.refuse(f"{root}, which is a {lake} table", "header")
    names, scans = open_lake(lake, root)

    def sample(name: str) -> pa.Array:
        first_batch = next(scans[0].read([name]), None) if scans else None
        if first_batch is None:
            return pa.nulls(0)
        return first_batch.column(0)[:SAMPLE_ROWS]

    table = TableSample.of_arrow(str(root), names, sample)
    ends = choose(table, options)
    layout = table.layout(lake, ends)
    wanted = [names[place] for place in (*ends, *weight_column(names, options.in_full))]
    parts = [Part(partial(_pieces, str(root), wanted, scan), scan.max_rows) for scan in scans]
    return layout, parts


def _pieces(place: str, names: Sequence[str], scan: Scan) -> Iterator[Piece]:
    return pieces_of(place, scan.read(names))


def _check_one_graph(file_index: FileIndex, layouts: Sequence[Layout], file_count: int) -> None:
    """Raises `BadInput` unless the files can be the edges of one graph."""
    if not layouts:
        others = ", ".join(map(file_index.path, file_index.skipped[:3]))
        if others:
            raise BadInput(f"{file_index.root} has no edges, only {others}")
        raise BadInput(f"{file_index.root} is empty")
    for layout in layouts:
        differs_in_direction = layout.undirected != layouts[0].undirected
        if file_count > 1 and (_is_whole_graph(layout) or differs_in_direction):
            raise BadInput(
                f"{file_index.root} holds a whole graph ({layout.format}) and more; "
                f"give {layout.file} alone"
            )
    surely_edges = [
        layout
        for layout in layouts
        if layout.is_named or naming.EDGES.search(file_index.plain(layout.file))
    ]
    if not surely_edges:
        return
    for layout in layouts:
        if layout in surely_edges or not layout.dialect:
            continue
        if not any(_are_alike(layout, other) for other in surely_edges):
            raise BadInput(
                f"{layout.file} is unlike the edge files beside it, and may be something else; "
                "give those alone, or move it away"
            )


def _is_whole_graph(layout: Layout) -> bool:
    """Whether a file's format cannot be split over several files."""
    if layout.format in (*LAKES, files.MIRRORED):
        return False
    return not registry.load(layout.format).in_parts


def _are_alike(one: Layout, other: Layout) -> bool:
    """Whether a file is split like another, and has no header or the same header."""
    if not (one.dialect and other.dialect):
        return not one.names
    return (
        one.dialect.separator == other.dialect.separator
        and one.dialect.src_column == other.dialect.src_column
        and one.dialect.dst_column == other.dialect.dst_column
        and one.dialect.numeric == other.dialect.numeric
        and one.names in ((), other.names)
    )


def _file_parts(
    root: Location, edge_files: Mapping[File, Layout], options: ReadOptions
) -> Iterator[Part]:
    """A part for each file. All the members of an archive are one part."""
    id_spaces = {space for layout in edge_files.values() for space in layout.id_spaces}
    has_id_spaces = len(id_spaces) > 1
    by_location: dict[str, list[File]] = defaultdict(list)
    for file in edge_files:
        by_location[str(file.location)].append(file)
    for members in by_location.values():
        first = members[0]
        layouts = {file.name: edge_files[file] for file in members}
        read = partial(files.read_file, first.location, str(root), layouts, options, has_id_spaces)
        yield Part(read, first.size // MIN_BYTES_PER_EDGE)
