"""Parquet files for Ladybug and Kùzu, and the Cypher statements that load them."""

from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.exports.format import Format, Properties, every_property, refuse_names
from kron_spark.exports.writer import ExportSource, Parts, Rows, Writer, file_stem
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


def _check(source: ExportSource) -> None:
    refuse_names(every_property(source.spec), RESERVED, "Ladybug reserves it, or it has a backtick")
    refuse_names(source.spec.edge_columns, "(?i)^(from|to)$", "Ladybug reserves it")


def _write(writer: Writer) -> None:
    creations, copies = [], []

    def add(label: str, stem: str, rows: Rows, creation: str) -> None:
        parts = writer.parts(stem + "-{}.parquet")
        writer.write_each(rows, partial(_write_part, parts, rows))
        parts.check(len(rows.tasks))
        creations.append(f"CREATE {creation};\n")
        copies.append(f"COPY {label} FROM '{stem}-*.parquet';\n")

    for name, own in writer.vertex_types().items():
        label, columns = _label(name, "Vertex"), _columns(own.source.spec.vertex_columns)
        creation = f"NODE TABLE {label}(id INT64{columns}, PRIMARY KEY (id))"
        add(label, file_stem("vertices", name), own.vertices(), creation)
    for name, own in writer.edge_types().items():
        spec, label = own.source.spec, _label(name, "Edge")
        source, target = (_label(end.name, "Vertex") for end in (spec.source, spec.target))
        creation = f"REL TABLE {label}(FROM {source} TO {target}{_columns(spec.edge_columns)})"
        add(label, file_stem("edges", name), Rows(own.source.edges), creation)
    with writer.creating("load.cypher") as sink:
        sink.write("".join(creations + copies).encode())


def _label(type_name: str, plain: str) -> str:
    return f"`{type_name}`" if type_name else plain  # A type may be named like a keyword.


def _columns(properties: Properties) -> str:
    return "".join(f", `{prop.name}` {TYPES[prop.type.id]}" for prop in properties)


def _write_part(parts: Parts, rows: Rows, task: int) -> None:
    """Writes a file in PyArrow's default encodings, which every version reads."""
    schema = pa.schema(field.with_nullable(True) for field in rows.table.schema)
    with (
        parts.file(task).creating() as sink,
        pq.ParquetWriter(sink, schema, data_page_version=DATA_PAGE_VERSION) as file,
    ):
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
    has_types=True,
)
