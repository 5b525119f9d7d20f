"""The edges table as CSV (RFC 4180), with its properties."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.arrow.formulas import FORMULA_STARTS, first_formula
from kron_spark.arrow.text import compute, csv_cells, csv_header, csv_quote, edge_lines
from kron_spark.core.jit import Bytes
from kron_spark.exports.format import Format, Properties
from kron_spark.exports.writer import ExportSource, Writer


def _warnings(source: ExportSource) -> Iterator[str]:
    formula = first_formula(source.spec.edge_columns, source.header)
    if formula and not source.escape_formulas:
        yield (
            f"has text that a spreadsheet would run as a formula, such as {formula:.40}; "
            "--escape-formulas puts a ' before it"
        )


def _write(writer: Writer) -> None:
    source, properties = writer.source, writer.source.spec.edge_columns
    names = ["src", "dst", *(_escaped(source.escape_formulas, prop.name) for prop in properties)]
    render = partial(_render, properties, source.escape_formulas)
    writer.write_file("", writer.edges(properties), render, csv_header(names) * source.header)


def _escaped(escape: bool, text: str) -> str:
    return "'" * (escape and text.startswith(FORMULA_STARTS)) + text


def _render(properties: Properties, escape: bool, batch: pa.RecordBatch) -> Bytes:
    src, dst, *columns = batch.columns
    for index, prop in enumerate(properties if escape else ()):
        if prop.user_texts and not prop.dictionary:
            columns[index] = compute(
                "replace_substring_regex", columns[index], r"^([=+\-@])", r"'\1"
            )
    cells = csv_cells(properties, columns, quote=lambda text: csv_quote(_escaped(escape, text)))
    return edge_lines(to_numpy(src), to_numpy(dst), cells, ",")


FORMAT = Format(
    _write,
    holds=lambda spec: spec.edge_columns,
    warnings=_warnings,
    optional_header=True,
    escapes_formulas=True,
    joins_types=True,
)
