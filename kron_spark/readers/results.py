"""Another system's results: an id and a value on each line of text, or in two columns."""

import re
from collections.abc import Iterator, Sequence

import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.text import compute
from kron_spark.core.errors import BadInput
from kron_spark.readers.archives import streams
from kron_spark.readers.detection.sniffing import split
from kron_spark.readers.folders import lake_at, listing_of
from kron_spark.readers.formats import parquet
from kron_spark.readers.tables import open_table
from kron_spark.readers.text.stream import Stream
from kron_spark.storage.location import Location

NAMES = ["id", "value"]
ID = re.compile(r"vertex|node|v|(vertex|node|v)?[ _]?id", re.I)
NUMBER = re.compile(r"[-+]?([\d.]+(e[-+]?\d+)?|inf(inity)?|nan)", re.I)
SKIPPED = r"^([\s;,|\x1a]*$|\s*[#%]( |$))"


def read_results(path: Location) -> pa.Table:
    """The columns `id` and `value`. Those of a text file are text."""
    if not path.is_file() and not path.listing():
        raise BadInput(f"there are no results at {path}")
    if lake_at(path):
        return _of_table(path)
    listing, batches = listing_of(path), list[pa.RecordBatch]()
    names = {file.name for file in listing.files}
    for location in dict.fromkeys(file.location for file in listing.files):
        for stream in (each for each in streams(location, str(path)) if each.name in names):
            if parquet.FORMAT.recognises(stream):
                return _of_table(path)
            batches += _of_text(stream)
    return pa.Table.from_batches(batches, pa.schema(dict.fromkeys(NAMES, pa.string())))


def _id_and_value(file: str, names: Sequence[str]) -> list[str]:
    """The names of the two columns to read. One without a name, as pandas' index is, is neither."""
    named = [name for name in names if name]
    ids = [name for name in named if ID.fullmatch(name)] or named
    others = [name for name in named if name != ids[0]]
    values = [name for name in others if name.lower() == "value"] or others
    if len(values) != 1:
        raise BadInput(f"{file} has the columns {', '.join(names):.200}; name two id and value")
    return [ids[0], values[0]]


def _of_table(path: Location) -> pa.Table:
    names, scans = open_table(path)
    columns = _id_and_value(str(path), names)
    batches = (batch for scan in scans for batch in scan.read(columns))
    tables = [pa.table(batch.columns, names=NAMES) for batch in batches]
    tables = tables or [pa.table([pa.nulls(0, pa.int64())] * 2, names=NAMES)]
    return pa.concat_tables(tables, promote_options="permissive")


def _of_text(stream: Stream) -> Iterator[pa.RecordBatch]:
    rows = [row.text for row in stream.rows]
    separator = next((s for s in "\t;|," if all(s in row for row in rows[1:] or rows)), " ")
    header = (row for row in stream.rows[:2] if _is_header(split(row.text, separator)))
    number, text = next(header, (0, ""))
    names = split(text, separator) if number else NAMES
    line = _line_pattern(names, _id_and_value(stream.name, names), separator)
    for chunk in stream.chunks(number):
        lines = compute(
            "split_pattern", arrays.words([chunk.decode(errors="replace")]), "\n"
        ).values
        lines = lines.filter(compute("invert", compute("match_substring_regex", lines, SKIPPED)))
        fields = compute("extract_regex", lines, line)
        for broken in lines.filter(fields.is_null())[:1].to_pylist():
            raise BadInput(f"{stream.name} has a line {broken!r:.80} that is not an id and a value")
        yield pa.record_batch([_unquoted(fields.field(name)) for name in NAMES], names=NAMES)


def _line_pattern(names: list[str], columns: list[str], separator: str) -> str:
    """A regular expression with the groups `id` and `value`."""
    mark = re.escape(separator)
    cells = [rf'(?:"(?:[^"]|"")*"|[^{mark}]*?)'] * len(names)
    id_place, value_place = map(names.index, columns)
    if len(names) == len(NAMES):  # Then an id may hold the separator, even without quotes.
        cells[id_place] = ".*?"
    cells[id_place] = f"(?P<id>{cells[id_place]})"
    cells[value_place] = f"(?P<value>{cells[value_place]})"
    blanks = r"\s*" if separator == " " else rf"[^\S{mark}]*"
    return f"^{blanks}" + f"{blanks}{mark}{blanks}".join(cells) + r"\s*$"


def _is_header(cells: list[str]) -> bool:
    has_number = any(map(NUMBER.fullmatch, cells))
    return any(map(ID.fullmatch, cells)) and len({*cells}) > 1 and not has_number


def _unquoted(column: pa.Array) -> pa.Array:
    is_quoted = compute("match_substring_regex", column, '^".*"$')
    inner = compute("replace_substring", compute("utf8_slice_codeunits", column, 1, -1), '""', '"')
    return compute("if_else", is_quoted, inner, column)
