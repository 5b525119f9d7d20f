"""SNAP's edge list: `#` lines, then two ids to a line with a tab between them."""

from collections.abc import Iterator

import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.digits import pair_lines
from kron_spark.core.jit import Bytes
from kron_spark.exports.format import Format
from kron_spark.exports.writer import ExportSource, Writer


def _write(writer: Writer) -> None:
    source = writer.source
    nodes = source.spec.src_count + source.spec.dst_count * source.spec.is_bipartite
    head = (
        f"# {'Undirected' if source.spec.undirected else 'Directed'} graph from kron-spark\n"
        f"# Nodes: {nodes} Edges: {source.edges.rows}\n"
        "# FromNodeId\tToNodeId\n"
    )
    writer.write_file("", writer.edges(), _render, head if source.header else "")


def _render(batch: pa.RecordBatch) -> Bytes:
    src, dst = map(to_numpy, batch.columns)
    return pair_lines(src, dst, "\t", "\n")


def _warnings(source: ExportSource) -> Iterator[str]:
    if max(source.spec.source.ids.stop, source.spec.target.ids.stop) > 2**31:
        yield "has ids beyond 2^31, which SNAP and GAP cannot hold"


FORMAT = Format(
    _write,
    warnings=_warnings,
    optional_header=True,
    joins_types=True,
)
