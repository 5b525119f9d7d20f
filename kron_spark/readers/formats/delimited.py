"""Delimited text, such as CSV, TSV and SNAP's edge lists: an edge on each line."""

from collections.abc import Iterator

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection import lookalikes
from kron_spark.readers.detection import names as naming
from kron_spark.readers.detection.sniffing import sniff
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.ids import ids_of_texts
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import read_pairs
from kron_spark.readers.text.stream import Stream
from kron_spark.readers.text.tokens import NO_COLUMN, Dialect


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    for key in stream.partitions:
        if any(end.fullmatch(naming.plain(key)) for end in (naming.SOURCE, naming.TARGET)):
            raise BadInput(f"{stream.name} is text in partitions by {key}; save it as Parquet")
    return sniff(stream, options, like)


def read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    """The edges of delimited text."""
    assert layout.dialect
    edges = 0
    chunks = stream.chunks(layout.leading)
    dialect = layout.dialect._replace(weight_column=_weight_place(layout, layout.dialect))
    for piece in read_pairs(stream.name, chunks, dialect, layout.leading + 1, None, layout.in_full):
        edges += len(piece.cells.src)
        yield _without_headers(piece, layout) if layout.is_named else piece
    if edges - 1 == layout.entries:  # The first line was no edge: it counts the other lines.
        lookalikes.refuse_counts(stream, stream.rows[0].text.split())


def _weight_place(layout: Layout, dialect: Dialect) -> int:
    """The weight's column, from 0. Without a header it is the third, unless another is given."""
    if layout.in_full is None:
        return NO_COLUMN
    if layout.names:
        place = layout.in_full.place_among(layout.names)
        return NO_COLUMN if place is None else place
    if layout.in_full.column_number:
        return layout.in_full.column_number - 1
    if {dialect.src_column, dialect.dst_column} != {0, 1}:
        return NO_COLUMN
    is_default = layout.in_full.is_weight("weight")
    return 2 if is_default or layout.attributes else NO_COLUMN


def _without_headers(piece: Piece, layout: Layout) -> Piece:
    """The piece without repeats of the header, which come from joining files end to end."""
    if not layout.columns or (layout.dialect and layout.dialect.numeric):
        return piece
    src_name, dst_name = ids_of_texts(map(str, layout.columns))
    kept = (piece.cells.src != src_name) | (piece.cells.dst != dst_name)
    return piece.only(kept)._replace(skipped=piece.skipped + len(kept) - int(kept.sum()))


FORMAT = InputFormat(
    lambda stream: True, _describe, read, ("columns", "header"), in_parts=True, has_signature=False
)
