"""Apache GraphAr: chunks of vertices, and each one's out-edges in chunks, with their offsets."""

import json
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.arrow.arrays import Batches, merged, to_arrow, to_numpy
from kron_spark.core.jit import Ints
from kron_spark.core.properties.kinds import LogicalType
from kron_spark.core.spec import Spec
from kron_spark.engines.base import Stage
from kron_spark.exports.format import (
    Format,
    Properties,
    every_property,
    refuse_names,
    rounded_times,
)
from kron_spark.exports.output import remove
from kron_spark.exports.renumbering import renumbered
from kron_spark.exports.text import ticks
from kron_spark.exports.writer import ExportSource, Rows, Writer
from kron_spark.jobs.vertices import vertex_batches
from kron_spark.shuffle.entries import Entries, ShufflePartition, Side, edge_entries
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.location import Location

TYPES = {
    LogicalType.DOUBLE: "double",
    LogicalType.LONG: "int64",
    LogicalType.TIMESTAMP: "timestamp",
    LogicalType.STRING: "string",
}
VERTICES, EDGES = "vertex/Vertex/", "edge/Vertex_EDGE_Vertex/"
LISTS, GROUP = "ordered_by_source/", "properties/"
COUNT = struct.Struct("<q")
# A task holds all the edges of a vertex chunk, so a skewed graph gets small ones.
MIN_VERTEX_CHUNK, MAX_VERTEX_CHUNK = 2**14, 2**18
EDGE_CHUNK = 2**22


@dataclass(frozen=True)
class Chunks:
    """The writer of one graph's chunks."""

    spec: Spec
    folder: Location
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
        names = ["_graphArVertexIndex", "id", *(prop.name for prop in self.spec.vertex_property)]
        for number, indexes in self.of_range(task):
            ids = lists.outgoing.ids[indexes - self.ranges.starts[task]] if lists else indexes
            columns = merged(list(vertex_batches(self.spec, ids))).columns
            self._write(f"{VERTICES}{GROUP}chunk{number}", names, [to_arrow(indexes), *columns])

    def write_edges(self, task: int, lists: ShufflePartition) -> None:
        csr, folder = lists.outgoing, EDGES + LISTS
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
                if names := [prop.name for prop in self.spec.edge_property]:
                    self._write(folder + GROUP + chunk, names, [c[some] for c in csr.properties])

    def _write(self, path: str, names: Sequence[str], columns: Iterable[pa.Array]) -> None:
        plain = [ticks(c, "ms") if pa.types.is_timestamp(c.type) else c for c in columns]
        with (self.folder / path).creating() as sink:
            pq.write_table(pa.table(plain, names=names), sink)


def _check(source: ExportSource) -> None:
    rule = 'GraphAr reserves the prefix _graphAr, and reads only ASCII names without " or \\'
    refuse_names(every_property(source.spec), r'^_graphAr|["\\]|[^ -~]', rule)


def _write(writer: Writer) -> None:
    spec, scratch = writer.source.spec, writer.output.scratch
    vertices, edges = replace(writer.vertices(), columns=["id"]), writer.source.edges
    chunks = _chunks(writer, vertices.table.rows)
    if spec.drop_isolated and edges.rows:
        edges = renumbered(writer, scratch / "renumbered")
        writer.shuffle(
            writer.numbered(vertices),
            TwoLevelShuffle(chunks.ranges),
            chunks.write_vertices,
            _ids_by_index,
        )
    elif not spec.drop_isolated:
        tasks = range(chunks.ranges.count)
        writer.engine.map(
            Stage("export", tasks, chunks.write_vertices, spec.vertex_count, "vertices")
        )
    if vertices.table.rows:
        serializer = ShuffleSerializer({Side.OUT: pa.schema([*edges.schema][2:])})
        at_source = partial(edge_entries, undirected=False, incoming=False)
        writer.shuffle(
            Rows(edges), TwoLevelShuffle(chunks.ranges, serializer), chunks.write_edges, at_source
        )
    remove(scratch / "renumbered")
    for folder in (VERTICES, EDGES + LISTS):
        (scratch / f"{folder}vertex_count").write(COUNT.pack(vertices.table.rows))
    for name, content in _descriptions(chunks, writer.source.name).items():
        (scratch / name).write(_yaml(content | {"version": "gar/v1"}).encode())


def _chunks(writer: Writer, count: int) -> Chunks:
    spec = writer.source.spec
    bounds = writer.partitioning(spec.edge_property).ranges.bounds * (count / spec.vertex_count)
    narrowest = 2 ** int(np.log2(max(1, np.diff(bounds).min())))
    size = min(max(narrowest, MIN_VERTEX_CHUNK), MAX_VERTEX_CHUNK)
    whole = np.union1d(bounds[:-1].astype(np.int64) // size * size, [count])
    ranges = RangePartitioner(whole, range(spec.vertex_count))
    return Chunks(spec, writer.output.scratch, ranges, size, EDGE_CHUNK)


def _ids_by_index(batches: Batches) -> Iterator[Entries]:
    for ids, indexes in (map(to_numpy, batch.columns) for batch in batches):
        yield Entries(Side.OUT, indexes, ids)


def _descriptions(chunks: Chunks, name: str) -> dict[str, dict[str, Any]]:
    spec, size = chunks.spec, chunks.vertex_chunk
    key = {"name": "id", "data_type": "int64", "is_primary": True}
    vertex = {"type": "Vertex", "chunk_size": size, "prefix": VERTICES}
    edge = {
        **{"src_type": "Vertex", "edge_type": "EDGE", "dst_type": "Vertex"},
        **{"chunk_size": chunks.edge_chunk, "src_chunk_size": size, "dst_chunk_size": size},
        "directed": not spec.undirected,
        "prefix": EDGES,
        "adj_lists": [{"ordered": True, "aligned_by": "src", "file_type": "parquet"}],
    }
    vertex_file, edge_file = "Vertex.vertex.yml", "Vertex_EDGE_Vertex.edge.yml"
    return {
        vertex_file: vertex | _group(spec.vertex_property, key),
        edge_file: edge | _group(spec.edge_property),
        "graph.yml": {"name": name, "vertices": [vertex_file], "edges": [edge_file]},
    }


def _group(properties: Properties, *keys: dict[str, Any]) -> dict[str, Any]:
    others = ({"name": p.name, "data_type": TYPES[p.type], "is_primary": False} for p in properties)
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
)
