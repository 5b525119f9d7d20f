"""Parquet files for Ladybug and Kùzu, and the Cypher statements that load them."""

from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.exports.checks import refuse_names
from kron_spark.exports.format import Format, all_edge_columns, all_vertex_columns
from kron_spark.exports.parts import Parts, file_stem
from kron_spark.exports.projection import Projection
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.parquet.writer import DATA_PAGE_VERSION

TYPES = {
    TypeId.DOUBLE: "DOUBLE",
    TypeId.LONG: "INT64",
    TypeId.TIMESTAMP: "TIMESTAMP",
    TypeId.STRING: "STRING",
    TypeId.BOOLEAN: "BOOLEAN",
    TypeId.DATE: "DATE",
    TypeId.VECTOR: "FLOAT[]",
}
RESERVED = "(?i)`|^_(id|label|src|dst|direction|length|nodes|rels|place_holder|row_offset)$"
RESERVED_ON_EDGES = "(?i)^(from|to)$"
LEAST_EDGE_BYTES = 2  # compressed, in Parquet


def _check(source: ExportSource) -> None:
    rule = "Ladybug reserves it, or it has a backtick"
    for vertices in source.vertex_types.values():
        refuse_names(vertices.type.value_columns, RESERVED, rule)
    for edges in source.edge_types.values():
        refuse_names(edges.type.value_columns, RESERVED, rule)
        refuse_names(edges.type.value_columns, RESERVED_ON_EDGES, "Ladybug reserves it")


def _write(writer: Writer) -> None:
    creations = []
    copies = []
    for name, vertices in writer.source.vertex_types.items():
        label = _vertex_label(vertices.type)
        columns = _column_definitions(vertices.type.value_columns)
        creations.append(f"CREATE NODE TABLE {label}(id INT64{columns}, PRIMARY KEY (id));\n")
        copies.append(_write_table(writer, label, file_stem("vertices", name), vertices.table))
    for name, edges in writer.source.edge_types.items():
        label = _label(name, "Edge")
        ends = f"FROM {_vertex_label(edges.type.source)} TO {_vertex_label(edges.type.target)}"
        columns = _column_definitions(edges.type.value_columns)
        creations.append(f"CREATE REL TABLE {label}({ends}{columns});\n")
        copies.append(_write_table(writer, label, file_stem("edges", name), edges.table))
    with writer.creating("load.cypher") as sink:
        sink.write("".join(creations + copies).encode())


def _vertex_label(vertex_type: VertexType) -> str:
    return _label(vertex_type.name, "Vertex")


def _label(type_name: str, default: str) -> str:
    return f"`{type_name}`" if type_name else default  # A type may be named like a keyword.


def _column_definitions(columns: Columns) -> str:
    return "".join(f", `{column.name}` {TYPES[column.type.id]}" for column in columns)


def _write_table(writer: Writer, label: str, stem: str, table: StoredTable) -> str:
    """Writes a table's files. Returns the statement that loads them."""
    rows = Projection(table)
    parts = writer.parts(stem + "-{}.parquet")
    writer.write_each(rows, partial(_write_part, parts, rows))
    parts.check(len(rows.tasks))
    return f"COPY {label} FROM '{stem}-*.parquet';\n"


def _write_part(parts: Parts, rows: Projection, task: int) -> None:
    """Writes a file in PyArrow's default encodings, which every version of Ladybug reads."""
    schema = pa.schema(field.with_nullable(True) for field in rows.table.schema)
    with (
        parts.file(task).creating() as sink,
        pq.ParquetWriter(sink, schema, data_page_version=DATA_PAGE_VERSION) as file,
    ):
        for batch in rows.read(task):
            file.write_batch(pa.record_batch(batch.columns, schema=schema))


FORMAT = Format(
    write=_write,
    check=_check,
    vertex_columns=all_vertex_columns,
    edge_columns=all_edge_columns,
    edge_bytes=lambda line: LEAST_EDGE_BYTES,
    folder=True,
    in_parts=True,
    reads_vertices=True,
    has_types=True,
)
