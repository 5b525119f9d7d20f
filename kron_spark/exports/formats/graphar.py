"""Apache GraphAr: chunks of vertices, and each one's out-edges in chunks, with their offsets."""

import json
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow.arrays import Batches, merged, to_arrow, to_numpy
from kron_spark.arrow.schemas import schema_of
from kron_spark.arrow.text import ticks
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
from kron_spark.core.properties.column import ID, Column
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.engines.base import Stage
from kron_spark.exports.checks import refuse_names, rounded_times
from kron_spark.exports.format import Format, all_edge_columns, all_vertex_columns
from kron_spark.exports.projection import Projection
from kron_spark.exports.ranges import source_ranges, vertex_ranges
from kron_spark.exports.renumbering import renumbered
from kron_spark.exports.source import ExportedEdges, ExportedVertices, ExportSource
from kron_spark.exports.writer import Writer, read_entries
from kron_spark.jobs.vertices import vertex_batches
from kron_spark.shuffle.entries import Entries, ShufflePartition, Side, edge_entries
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.location import Location
from kron_spark.storage.outputs.staged import delete_scratch
from kron_spark.storage.parquet.writer import DATA_PAGE_VERSION

TYPES = {
    TypeId.DOUBLE: "double",
    TypeId.LONG: "int64",
    TypeId.TIMESTAMP: "timestamp",
    TypeId.STRING: "string",
    TypeId.BOOLEAN: "bool",
    TypeId.DATE: "date",
    TypeId.VECTOR: "list<float>",
}
LISTS_FOLDER = "ordered_by_source"
PROPERTIES_FOLDER = "properties"
COUNT = struct.Struct("<q")
# A task holds all the edges of a vertex chunk, so a skewed graph gets small vertex chunks.
MIN_VERTEX_CHUNK = 2**14
MAX_VERTEX_CHUNK = 2**18
EDGE_CHUNK = 2**22
LEAST_EDGE_BYTES = 2  # compressed, in Parquet

Description = dict[str, Any]  # the content of a YAML file


@dataclass(frozen=True)
class VertexChunks:
    """How one type's vertex indexes are cut into chunks, and those chunks into tasks."""

    ranges: RangePartitioner  # of whole chunks
    size: int

    def of_range(self, task: int) -> Iterator[tuple[int, Ints]]:
        """The number and the indexes of each chunk of a range."""
        indexes = self.ranges.ids(task)
        for start in indexes[:: self.size]:
            stop = min(start + self.size, indexes.stop)
            yield start // self.size, np.arange(start, stop)


def _check(source: ExportSource) -> None:
    rule = 'GraphAr reserves the prefix _graphAr, and reads only ASCII names without " or \\'
    refuse_names(source.value_columns, r'^_graphAr|["\\]|[^ -~]', rule)


def _write(writer: Writer) -> None:
    source = writer.source
    chunks = {name: _chunks(source, vertices) for name, vertices in source.vertex_types.items()}
    vertex_files = {}
    for name, vertices in source.vertex_types.items():
        _write_vertices(writer, vertices, chunks[name])
        file_name = f"{_vertex_label(vertices.type)}.vertex.yml"
        vertex_files[file_name] = _describe_vertices(vertices.type, chunks[name])
    edge_files = {}
    for edges in source.edge_types.values():
        _write_edges(writer, edges, chunks[edges.type.source.name])
        edge_files[f"{_edge_name(edges.type)}.edge.yml"] = _describe_edges(edges.type, chunks)
    graph = {"name": source.name, "vertices": list(vertex_files), "edges": list(edge_files)}
    for file_name, description in (vertex_files | edge_files | {"graph.yml": graph}).items():
        text = _yaml(description | {"version": "gar/v1"})
        (writer.output.scratch / file_name).write(text.encode())


def _chunks(source: ExportSource, vertices: ExportedVertices) -> VertexChunks:
    """A vertex type's chunks, in ranges that suit all the edge types that start from it."""
    vertex_type = vertices.type
    edge_types = [edges.type for edges in source.edge_types.values()]
    outgoing = [each for each in edge_types if each.source.name == vertex_type.name]
    if outgoing:
        id_bounds = [source_ranges(each, each.value_columns).bounds for each in outgoing]
    else:
        id_bounds = [vertex_ranges(vertex_type).bounds]
    indexes_per_id = vertices.table.rows / vertex_type.count
    index_bounds = [(bounds - vertex_type.first_id) * indexes_per_id for bounds in id_bounds]

    narrowest = min(np.diff(bounds).min() for bounds in index_bounds)
    power_of_two = 2 ** int(np.log2(max(1, narrowest)))
    size = min(max(power_of_two, MIN_VERTEX_CHUNK), MAX_VERTEX_CHUNK)

    starts = np.concatenate([bounds[:-1] for bounds in index_bounds]).astype(np.int64)
    chunk_bounds = np.union1d(starts // size * size, [vertices.table.rows])
    id_stops = [vertex_type.ids.stop, *(each.target.ids.stop for each in outgoing)]
    return VertexChunks(RangePartitioner(chunk_bounds, range(max(id_stops))), size)


def _write_vertices(writer: Writer, vertices: ExportedVertices, chunks: VertexChunks) -> None:
    folder = writer.output.scratch / f"vertex/{_vertex_label(vertices.type)}"
    count = vertices.table.rows
    work = partial(_write_vertex_range, vertices.type, chunks, folder)
    if not vertices.type.has_gaps:
        tasks = range(chunks.ranges.count)
        writer.engine.map(Stage("export", tasks, work, vertices.type.count, "vertices"))
    elif count:
        map_side = read_entries(vertices.ids().numbered(), _ids_by_index)
        writer.shuffle(TwoLevelShuffle(chunks.ranges), map_side, work, count)
    (folder / "vertex_count").write(COUNT.pack(count))


def _ids_by_index(batches: Batches) -> Iterator[Entries]:
    """Entries that give each vertex index one neighbour, which is that vertex's id."""
    for batch in batches:
        ids, indexes = map(to_numpy, batch.columns)
        yield Entries(Side.OUT, indexes, ids)


def _write_vertex_range(
    vertex_type: VertexType,
    chunks: VertexChunks,
    folder: Location,
    task: int,
    lists: ShufflePartition | None = None,
) -> None:
    """A task: writes a range's vertex chunks. If the ids have gaps, the lists hold those ids."""
    names = ["_graphArVertexIndex", *(column.name for column in vertex_type.columns)]
    for number, indexes in chunks.of_range(task):
        if lists is None:
            ids = indexes + vertex_type.first_id
        else:
            ids = lists.outgoing.ids[indexes - chunks.ranges.starts[task]]
        values = merged(list(vertex_batches(vertex_type, ids))).columns
        file = folder / f"{PROPERTIES_FOLDER}/chunk{number}"
        _write_chunk(file, names, [to_arrow(indexes), *values])


def _write_edges(writer: Writer, edges: ExportedEdges, source_chunks: VertexChunks) -> None:
    folder = writer.output.scratch / f"edge/{_edge_name(edges.type)}/{LISTS_FOLDER}"
    renumbering_folder = writer.output.scratch / "renumbered"
    if edges.type.source.has_gaps and edges.count:
        by_index = renumbered(writer, edges, renumbering_folder)
    else:
        by_index = edges.table.from_zero()
    source_count = writer.source.vertex_types[edges.type.source.name].table.rows
    if source_count:
        serializer = ShuffleSerializer({Side.OUT: schema_of(edges.type.value_columns)})
        at_source = partial(edge_entries, undirected=False, incoming=False)
        writer.shuffle(
            TwoLevelShuffle(source_chunks.ranges, serializer),
            read_entries(Projection(by_index), at_source),
            partial(_write_edge_range, edges.type, source_chunks, EDGE_CHUNK, folder),
            by_index.rows,
        )
    delete_scratch(renumbering_folder)
    (folder / "vertex_count").write(COUNT.pack(source_count))


def _write_edge_range(
    edge_type: EdgeType,
    source_chunks: VertexChunks,
    edge_chunk_size: int,
    folder: Location,
    task: int,
    lists: ShufflePartition,
) -> None:
    """A task: writes the offsets and the edge chunks of each vertex chunk in a range."""
    csr = lists.outgoing
    value_names = [column.name for column in edge_type.value_columns]
    for part, indexes in source_chunks.of_range(task):
        offsets = csr.offsets[np.searchsorted(csr.row_ids, np.append(indexes, indexes[-1] + 1))]
        part_start, part_stop = int(offsets[0]), int(offsets[-1])
        own_offsets = to_arrow(offsets - part_start)
        _write_chunk(folder / f"offset/chunk{part}", ["_graphArOffset"], [own_offsets])
        (folder / f"edge_count{part}").write(COUNT.pack(part_stop - part_start))
        for number, start in enumerate(range(part_start, part_stop, edge_chunk_size)):
            stop = min(part_stop, start + edge_chunk_size)
            chunk = f"part{part}/chunk{number}"
            src = np.repeat(indexes, np.diff(offsets.clip(start, stop)))
            ends = [to_arrow(src), to_arrow(csr.ids[start:stop])]
            end_names = ["_graphArSrcIndex", "_graphArDstIndex"]
            _write_chunk(folder / f"adj_list/{chunk}", end_names, ends)
            if value_names:
                values = [column[start:stop] for column in csr.properties]
                _write_chunk(folder / f"{PROPERTIES_FOLDER}/{chunk}", value_names, values)


def _write_chunk(file: Location, names: Sequence[str], columns: Iterable[pa.Array]) -> None:
    """Writes one Parquet file. GraphAr's timestamps are milliseconds without a zone."""
    values = [ticks(each, "ms") if pa.types.is_timestamp(each.type) else each for each in columns]
    with file.creating() as sink:
        pq.write_table(pa.table(values, names=names), sink, data_page_version=DATA_PAGE_VERSION)


def _vertex_label(vertex_type: VertexType) -> str:
    return vertex_type.name or "Vertex"


def _edge_labels(edge_type: EdgeType) -> dict[str, str]:
    return {
        "src_type": _vertex_label(edge_type.source),
        "edge_type": edge_type.name or "EDGE",
        "dst_type": _vertex_label(edge_type.target),
    }


def _edge_name(edge_type: EdgeType) -> str:
    """The name of an edge type's folder, such as `Person_KNOWS_Person`."""
    return "_".join(_edge_labels(edge_type).values())


def _describe_vertices(vertex_type: VertexType, chunks: VertexChunks) -> Description:
    label = _vertex_label(vertex_type)
    properties = [_describe_column(ID, is_primary=True)]
    properties += map(_describe_column, vertex_type.value_columns)
    return {
        "type": label,
        "chunk_size": chunks.size,
        "prefix": f"vertex/{label}/",
        "property_groups": [_property_group(properties)],
    }


def _describe_edges(edge_type: EdgeType, chunks: Mapping[str, VertexChunks]) -> Description:
    description: Description = {
        **_edge_labels(edge_type),
        "chunk_size": EDGE_CHUNK,
        "src_chunk_size": chunks[edge_type.source.name].size,
        "dst_chunk_size": chunks[edge_type.target.name].size,
        "directed": not edge_type.undirected,
        "prefix": f"edge/{_edge_name(edge_type)}/",
        "adj_lists": [{"ordered": True, "aligned_by": "src", "file_type": "parquet"}],
    }
    if edge_type.value_columns:
        properties = [_describe_column(column) for column in edge_type.value_columns]
        description["property_groups"] = [_property_group(properties)]
    return description


def _describe_column(column: Column, is_primary: bool = False) -> Description:
    description = {
        "name": column.name,
        "data_type": TYPES[column.type.id],
        "is_primary": is_primary,
    }
    if column.nullable:
        description["is_nullable"] = True
    return description


def _property_group(properties: list[Description]) -> Description:
    return {"prefix": f"{PROPERTIES_FOLDER}/", "file_type": "parquet", "properties": properties}


def _yaml(description: Description) -> str:
    """A description as YAML in block style, since GraphAr's own parser knows no other."""
    lines = []
    for key, value in description.items():
        if not isinstance(value, list):
            lines.append(f"{key}: {json.dumps(value)}")
            continue
        lines.append(f"{key}:")
        for member in value:
            text = _yaml(member) if isinstance(member, dict) else member
            first, *rest = text.splitlines()
            lines.append(f"  - {first}")
            lines += [f"    {line}" for line in rest]
    return "\n".join(lines) + "\n"


FORMAT = Format(
    write=_write,
    check=_check,
    warnings=partial(rounded_times, "milliseconds"),
    vertex_columns=all_vertex_columns,
    edge_columns=all_edge_columns,
    edge_bytes=lambda line: LEAST_EDGE_BYTES,
    folder=True,
    in_parts=True,
    reads_vertices=True,
    has_types=True,
)
