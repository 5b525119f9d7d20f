"""SNAP's edge list: `#` lines, then two ids to a line with a tab between them."""

from collections.abc import Iterator

import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.digits import pair_lines
from kron_spark.core.jit import Bytes
from kron_spark.exports.format import Format
from kron_spark.exports.source import ExportedEdges, ExportSource
from kron_spark.exports.writer import Writer


def _write(writer: Writer) -> None:
    edges = writer.source.edges
    writer.write_file("", edges.rows(), _render, _header(edges) if writer.source.header else "")


def _header(edges: ExportedEdges) -> str:
    nodes = edges.type.source.count
    if edges.type.is_bipartite:
        nodes += edges.type.target.count
    return (
        f"# {'Undirected' if edges.type.undirected else 'Directed'} graph from kron-spark\n"
        f"# Nodes: {nodes} Edges: {edges.count}\n"
        "# FromNodeId\tToNodeId\n"
    )


def _render(batch: pa.RecordBatch) -> Bytes:
    src, dst = map(to_numpy, batch.columns)
    return pair_lines(src, dst, "\t", "\n")


def _warnings(source: ExportSource) -> Iterator[str]:
    edge_type = source.edges.type
    if max(edge_type.source.ids.stop, edge_type.target.ids.stop) > 2**31:
        yield "has ids beyond 2^31, which SNAP and GAP cannot hold"


FORMAT = Format(
    write=_write,
    warnings=_warnings,
    optional_header=True,
    joins_types=True,
)
