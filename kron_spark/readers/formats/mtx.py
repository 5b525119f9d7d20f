"""Matrix Market's coordinate format. Every stored entry is an edge, whatever its value."""

from collections.abc import Iterator

from kron_spark.core.errors import BadInput
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import AS_SPACES, WORDS, counted, read_pairs, whole_numbers
from kron_spark.readers.text.stream import Line, Stream

BANNER = r"%+\s*matrix ?market[\s,;|]+(matrix|vector)"


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    start, banner = stream.first(BANNER, stream.lines) or Line(0, "coordinate general")
    if "coordinate" not in banner.lower():
        raise BadInput(f"{stream.name} is a dense Matrix Market file; save it in coordinate format")
    rows = [row for row in stream.rows if row.number > start]
    if not rows:
        raise BadInput(f"{stream.name} has no line that gives the matrix's size")
    size_line = rows[0]
    sizes = whole_numbers(size_line.text)
    if len(sizes) != 3 or sizes[0] != sizes[1]:
        raise BadInput(
            f"{stream.name}, line {size_line.number}: this is not the size of a square matrix, "
            "which Matrix Market must hold to be a graph"
        )
    skipped = stream.lines_before(size_line.number)
    if start:
        skipped -= 1  # The banner is read, and not skipped.
    return Layout(
        "mtx",
        undirected="symmetric" in banner.lower() or "hermitian" in banner.lower(),
        vertices=sizes[0],
        entries=sizes[2],
        leading=size_line.number,
        skipped=skipped,
    )


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    chunks = (chunk.translate(AS_SPACES) for chunk in stream.chunks(layout.leading))
    pieces = read_pairs(
        stream.name, chunks, WORDS, layout.leading + 1, layout.vertices, layout.in_full
    )
    return counted(stream.name, pieces, [layout.entries or 0])


FORMAT = InputFormat(lambda stream: bool(stream.first(BANNER, stream.lines)), _describe, _read)
