"""Apache GraphAr: chunks of vertices, and each one's out-edges in chunks, with their offsets."""

import json
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow.arrays import Batches, merged, to_arrow, to_numpy
from kron_spark.arrow.text import ticks
from kron_spark.core.jit import Ints
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.base import Stage
from kron_spark.exports.format import (
    Format,
    Properties,
    every_property,
    refuse_names,
    rounded_times,
)
from kron_spark.exports.renumbering import renumbered
from kron_spark.exports.writer import ExportSource, Rows, Writer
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
LISTS, GROUP = "ordered_by_source/", "properties/"
COUNT = struct.Struct("<q")
# A task holds all the edges of a vertex chunk, so a skewed graph gets small ones.
MIN_VERTEX_CHUNK, MAX_VERTEX_CHUNK = 2**14, 2**18
EDGE_CHUNK = 2**22


@dataclass(frozen=True)
class Chunks:
    """The writer of one type's chunks."""

    spec: Spec
    folder: Location  # of that type
    ranges: RangePartitioner  # of whole vertex chunks
    vertex_chunk: int
    edge_chunk: int

    def of_range(self, task: int) -> Iterator[tuple[int, Ints]]:
        """The number and the indexes of each vertex chunk of a range."""
        indexes = self.ranges.ids(task)
        for start in indexes[:: self.vertex_chunk]:
            stop = min(start + self.vertex_chunk, indexes.stop)
            yield start // self.vertex_chunk, np.arange(start, stop)

    def write_vertices(self, task: int, lists: ShufflePartition | None = None) -> None:
        """Writes a range's vertices. With no lists of each one's id, that is its index."""
        names = ["_graphArVertexIndex", "id", *(prop.name for prop in self.spec.vertex_columns)]
        for number, indexes in self.of_range(task):
            ids = (
                lists.outgoing.ids[indexes - self.ranges.starts[task]]
                if lists
                else indexes + self.spec.first_id
            )
            columns = merged(list(vertex_batches(self.spec, ids))).columns
            self._write(f"{GROUP}chunk{number}", names, [to_arrow(indexes), *columns])

    def write_edges(self, task: int, lists: ShufflePartition) -> None:
        csr, folder = lists.outgoing, LISTS
        for part, indexes in self.of_range(task):
            offsets = csr.offsets[np.searchsorted(csr.row_ids, np.append(indexes, indexes[-1] + 1))]
            first, stop = int(offsets[0]), int(offsets[-1])
            self._write(
                f"{folder}offset/chunk{part}", ["_graphArOffset"], [to_arrow(offsets - first)]
            )
            (self.folder / f"{folder}edge_count{part}").write(COUNT.pack(stop - first))
            for number, start in enumerate(range(first, stop, self.edge_chunk)):
                some, chunk = (
                    slice(start, min(stop, start + self.edge_chunk)),
                    f"part{part}/chunk{number}",
                )
                src = np.repeat(indexes, np.diff(offsets.clip(some.start, some.stop)))
                ends = [to_arrow(src), to_arrow(csr.ids[some])]
                self._write(
                    f"{folder}adj_list/{chunk}", ["_graphArSrcIndex", "_graphArDstIndex"], ends
                )
                if names := [prop.name for prop in self.spec.edge_columns]:
                    self._write(folder + GROUP + chunk, names, [c[some] for c in csr.properties])

    def _write(self, path: str, names: Sequence[str], columns: Iterable[pa.Array]) -> None:
        plain = [ticks(c, "ms") if pa.types.is_timestamp(c.type) else c for c in columns]
        with (self.folder / path).creating() as sink:
            pq.write_table(pa.table(plain, names=names), sink, data_page_version=DATA_PAGE_VERSION)


def _check(source: ExportSource) -> None:
    rule = 'GraphAr reserves the prefix _graphAr, and reads only ASCII names without " or \\'
    refuse_names(every_property(source.spec), r'^_graphAr|["\\]|[^ -~]', rule)


def _write(writer: Writer) -> None:
    vertex_types, edge_types = writer.vertex_types(), writer.edge_types()
    chunks = {name: _chunks(own, edge_types.values()) for name, own in vertex_types.items()}
    vertices = dict(_write_vertices(own, chunks[name]) for name, own in vertex_types.items())
    edges = dict(_write_edges(own, vertex_types, chunks) for own in edge_types.values())
    graph = {"name": writer.source.name, "vertices": list(vertices), "edges": list(edges)}
    for name, content in (vertices | edges | {"graph.yml": graph}).items():
        (writer.output.scratch / name).write(_yaml(content | {"version": "gar/v1"}).encode())


def _chunks(writer: Writer, edge_types: Iterable[Writer]) -> Chunks:
    """A vertex type's chunks, in ranges that suit all the edges that start from it."""
    spec, count = writer.source.spec, writer.vertices().table.rows
    starting = [own for own in edge_types if own.source.spec.source.name == spec.type_name]
    of_ids = [
        own.partitioning(own.source.spec.edge_columns).ranges.bounds for own in starting or [writer]
    ]
    cuts = [(bounds - spec.first_id) * (count / spec.vertex_count) for bounds in of_ids]
    narrowest = 2 ** int(np.log2(max(1, min(np.diff(bounds).min() for bounds in cuts))))
    size = min(max(narrowest, MIN_VERTEX_CHUNK), MAX_VERTEX_CHUNK)
    starts = np.concatenate([bounds[:-1] for bounds in cuts]).astype(np.int64)
    ids = range(
        max(
            end.ids.stop
            for own in (writer, *starting)
            for end in (own.source.spec.source, own.source.spec.target)
        )
    )
    ranges = RangePartitioner(np.union1d(starts // size * size, [count]), ids)
    return Chunks(
        spec, writer.output.scratch / f"vertex/{_label(spec.type_name)}", ranges, size, EDGE_CHUNK
    )


def _label(vertex_type: str) -> str:
    return vertex_type or "Vertex"


def _write_vertices(writer: Writer, chunks: Chunks) -> tuple[str, dict[str, Any]]:
    """Writes one type's vertices. Returns the name and the content of their description."""
    spec, vertices = writer.source.spec, replace(writer.vertices(), columns=["id"])
    if not spec.has_gaps:
        tasks = range(chunks.ranges.count)
        writer.engine.map(
            Stage("export", tasks, chunks.write_vertices, spec.vertex_count, "vertices")
        )
    elif vertices.table.rows:
        shuffle = TwoLevelShuffle(chunks.ranges)
        writer.shuffle(writer.numbered(vertices), shuffle, chunks.write_vertices, _ids_by_index)
    (chunks.folder / "vertex_count").write(COUNT.pack(vertices.table.rows))
    label, key = _label(spec.type_name), {"name": "id", "data_type": "int64", "is_primary": True}
    described = {"type": label, "chunk_size": chunks.vertex_chunk, "prefix": f"vertex/{label}/"}
    return f"{label}.vertex.yml", described | _group(spec.vertex_columns, key)


def _write_edges(
    writer: Writer, vertex_types: Mapping[str, Writer], chunks: Mapping[str, Chunks]
) -> tuple[str, dict[str, Any]]:
    """Writes one type's edges. Returns the name and the content of their description."""
    spec, scratch, edges = writer.source.spec, writer.output.scratch, writer.source.edges
    source, target = spec.source.name, spec.target.name
    labels = {
        "src_type": _label(source),
        "edge_type": spec.type_name or "EDGE",
        "dst_type": _label(target),
    }
    name, count = "_".join(labels.values()), writer.vertices().table.rows
    own = replace(chunks[source], spec=spec, folder=scratch / f"edge/{name}")
    if spec.has_gaps and edges.rows:
        edges = renumbered(
            writer, [vertex_types[source], vertex_types[target]], scratch / "renumbered"
        )
    else:
        edges = edges.from_zero()
    if count:
        serializer = ShuffleSerializer({Side.OUT: pa.schema([*edges.schema][2:])})
        at_source = partial(edge_entries, undirected=False, incoming=False)
        writer.shuffle(
            Rows(edges), TwoLevelShuffle(own.ranges, serializer), own.write_edges, at_source
        )
    delete_scratch(scratch / "renumbered")
    (own.folder / f"{LISTS}vertex_count").write(COUNT.pack(count))
    described = {
        **labels,
        "chunk_size": own.edge_chunk,
        "src_chunk_size": own.vertex_chunk,
        "dst_chunk_size": chunks[target].vertex_chunk,
        "directed": not spec.undirected,
        "prefix": f"edge/{name}/",
        "adj_lists": [{"ordered": True, "aligned_by": "src", "file_type": "parquet"}],
    }
    return f"{name}.edge.yml", described | _group(spec.edge_columns)


def _ids_by_index(batches: Batches) -> Iterator[Entries]:
    for ids, indexes in (map(to_numpy, batch.columns) for batch in batches):
        yield Entries(Side.OUT, indexes, ids)


def _group(properties: Properties, *keys: dict[str, Any]) -> dict[str, Any]:
    others = (
        {"name": p.name, "data_type": TYPES[p.type.id], "is_primary": False}
        | ({"is_nullable": True} if p.nulls else {})
        for p in properties
    )
    group = {"prefix": GROUP, "file_type": "parquet", "properties": [*keys, *others]}
    return {"property_groups": [group]} if group["properties"] else {}


def _yaml(content: dict[str, Any]) -> str:
    """Block style, since GraphAr's own parser knows no other."""
    lines = []
    for key, value in content.items():
        is_list = isinstance(value, list)
        lines.append(f"{key}:" if is_list else f"{key}: {json.dumps(value)}")
        for member in value if is_list else ():
            first, *rest = (_yaml(member) if isinstance(member, dict) else member).splitlines()
            lines += [f"  - {first}", *(f"    {line}" for line in rest)]
    return "\n".join(lines) + "\n"


FORMAT = Format(
    _write,
    _check,
    every_property,
    warnings=partial(rounded_times, "milliseconds"),
    edge_bytes=lambda line: 2,
    folder=True,
    in_parts=True,
    reads_vertices=True,
    has_types=True,
)
