"""The edges table as CSV (RFC 4180), with its properties."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.formulas import FORMULA_STARTS, first_formula
from kron_spark.arrow.text import compute, csv_cells, csv_header, csv_quote, edge_lines
from kron_spark.core.jit import Bytes
from kron_spark.core.properties.column import Column
from kron_spark.exports.format import Format, all_edge_columns
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer


def _warnings(source: ExportSource) -> Iterator[str]:
    formula = first_formula(source.edges.type.value_columns, source.header)
    if formula and not source.escape_formulas:
        yield (
            f"has text that a spreadsheet would run as a formula, such as {formula:.40}; "
            "--escape-formulas puts a ' before it"
        )


def _write(writer: Writer) -> None:
    source = writer.source
    names = [column.name for column in source.edges.type.columns]
    if source.escape_formulas:
        names = [_escaped(name) for name in names]
    header = csv_header(names) if source.header else ""
    columns = source.edges.type.value_columns
    render = partial(_render, columns, source.escape_formulas)
    writer.write_file("", source.edges.rows(columns), render, header)


def _render(columns: Columns, escape_formulas: bool, batch: pa.RecordBatch) -> Bytes:
    src, dst, *values = batch.columns
    if escape_formulas:
        values = list(map(_escaped_values, columns, values))
        cells = csv_cells(columns, values, quote=lambda text: csv_quote(_escaped(text)))
    else:
        cells = csv_cells(columns, values)
    return edge_lines(to_numpy(src), to_numpy(dst), cells, ",")


def _escaped(text: str) -> str:
    """A text with an apostrophe before it, if it starts like a formula."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def _escaped_values(column: Column, values: pa.Array) -> pa.Array:
    """The values with generated formulas escaped. A dictionary is escaped when it is quoted."""
    if column.user_texts and not column.dictionary:
        return compute("replace_substring_regex", values, r"^([=+\-@])", r"'\1")
    return values


FORMAT = Format(
    write=_write,
    warnings=_warnings,
    edge_columns=all_edge_columns,
    optional_header=True,
    escapes_formulas=True,
    joins_types=True,
)
