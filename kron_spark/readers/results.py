"""Another system's results: an id and a value on each line of text, or in two columns."""

import re
from collections.abc import Iterator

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


def _of_table(path: Location) -> pa.Table:
    names, scans = open_table(path)
    ids = [name for name in names if name and ID.fullmatch(name)] or names
    others = [name for name in names if name != ids[0]]
    values = [name for name in others if name.lower() == "value"] or others
    if len(values) != 1:
        raise BadInput(f"{path} has the columns {', '.join(names):.200}; name two id and value")
    batches = (batch for scan in scans for batch in scan.read([ids[0], values[0]]))
    tables = [pa.table(batch.columns, names=NAMES) for batch in batches]
    tables = tables or [pa.table([pa.nulls(0, pa.int64())] * 2, names=NAMES)]
    return pa.concat_tables(tables, promote_options="permissive")


def _of_text(stream: Stream) -> Iterator[pa.RecordBatch]:
    rows = [row.text for row in stream.rows]
    separator = next((s for s in "\t;|," if all(s in row for row in rows[1:] or rows)), " ")
    header = (row for row in stream.rows[:2] if _is_header(split(row.text, separator)))
    number, text = next(header, (0, ""))
    if number and len(split(text, separator)) != len(NAMES):
        raise BadInput(f"{stream.name} has the columns {text:.80}; keep only an id and a value")
    mark = re.escape(separator)
    line = rf'^\s*(?P<id>.*?)\s*{mark}\s*(?P<value>"(?:[^"]|"")*"|[^{mark}]*?)\s*$'
    for chunk in stream.chunks(number):
        lines = compute(
            "split_pattern", arrays.words([chunk.decode(errors="replace")]), "\n"
        ).values
        lines = lines.filter(compute("invert", compute("match_substring_regex", lines, SKIPPED)))
        fields = compute("extract_regex", lines, line)
        for broken in lines.filter(fields.is_null())[:1].to_pylist():
            raise BadInput(f"{stream.name} has a line {broken!r:.80} that is not an id and a value")
        yield pa.record_batch(list(map(_unquoted, fields.flatten())), names=NAMES)


def _is_header(cells: list[str]) -> bool:
    names = [cell.strip() for cell in cells]
    return any(map(ID.fullmatch, names[:-1])) and not (
        NUMBER.fullmatch(names[-1]) or len({*names}) < 2
    )


def _unquoted(column: pa.Array) -> pa.Array:
    is_quoted = compute("match_substring_regex", column, '^".*"$')
    inner = compute("replace_substring", compute("utf8_slice_codeunits", column, 1, -1), '""', '"')
    return compute("if_else", is_quoted, inner, column)
