"""Parquet files for Ladybug and Kùzu, and the Cypher statements that load them."""

from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.core.properties.kinds import LogicalType
from kron_spark.exports.format import Format, Properties, every_property, refuse_names
from kron_spark.exports.writer import ExportSource, Parts, Rows, Writer

TYPES = {
    LogicalType.DOUBLE: "DOUBLE",
    LogicalType.LONG: "INT64",
    LogicalType.TIMESTAMP: "TIMESTAMP",
    LogicalType.STRING: "STRING",
}
RESERVED = "(?i)`|^_(id|label|src|dst|direction|length|nodes|rels|place_holder|row_offset)$"
STATEMENTS = """\
CREATE NODE TABLE Vertex(id INT64{}, PRIMARY KEY (id));
CREATE REL TABLE Edge(FROM Vertex TO Vertex{});
COPY Vertex FROM 'vertices-*.parquet';
COPY Edge FROM 'edges-*.parquet';
"""


def _check(source: ExportSource) -> None:
    refuse_names(every_property(source.spec), RESERVED, "Ladybug reserves it, or it has a backtick")
    refuse_names(source.spec.edge_property, "(?i)^(from|to)$", "Ladybug reserves it")


def _write(writer: Writer) -> None:
    spec = writer.source.spec
    for name, rows in {"vertices": writer.vertices(), "edges": Rows(writer.source.edges)}.items():
        parts = writer.parts(name + "-{}.parquet")
        writer.write_each(rows, partial(_write_part, parts, rows))
        parts.check(len(rows.tasks))
    with writer.creating("load.cypher") as sink:
        columns = map(_columns, (spec.vertex_property, spec.edge_property))
        sink.write(STATEMENTS.format(*columns).encode())


def _columns(properties: Properties) -> str:
    return "".join(f", `{prop.name}` {TYPES[prop.type]}" for prop in properties)


def _write_part(parts: Parts, rows: Rows, task: int) -> None:
    """Writes a file in PyArrow's default encodings, which every version reads."""
    schema = pa.schema(field.with_nullable(True) for field in rows.table.schema)
    with parts.file(task).creating() as sink, pq.ParquetWriter(sink, schema) as file:
        for batch in rows.read(task):
            file.write_batch(pa.record_batch(batch.columns, schema=schema))


FORMAT = Format(
    _write,
    _check,
    every_property,
    edge_bytes=lambda line: 2,
    folder=True,
    in_parts=True,
    reads_vertices=True,
)
