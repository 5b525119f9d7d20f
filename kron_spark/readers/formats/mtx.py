"""Matrix Market's coordinate format. Every stored entry is an edge, whatever its value."""

from collections.abc import Iterator

from kron_spark.core.errors import BadInput
from kron_spark.readers.format import Format, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import AS_SPACES, WORDS, counted, read_pairs, whole_numbers
from kron_spark.readers.text.stream import Line, Stream

BANNER = r"%+\s*matrix ?market[\s,;|]+(matrix|vector)"


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    start, banner = stream.first(BANNER, stream.lines) or Line(0, "coordinate general")
    if "coordinate" not in banner.lower():
        raise BadInput(f"{stream.name} is a dense Matrix Market file; save it in coordinate format")
    for number, text in (row for row in stream.rows if row.number > start):
        sizes = whole_numbers(text)
        if len(sizes) != 3 or sizes[0] != sizes[1]:
            raise BadInput(
                f"{stream.name}, line {number}: this is not the size of a square matrix, which "
                "Matrix Market must hold to be a graph"
            )
        return Layout(
            "mtx",
            undirected="symmetric" in banner.lower() or "hermitian" in banner.lower(),
            vertices=sizes[0],
            entries=sizes[2],
            leading=number,
            skipped=stream.lines_before(number) - bool(start),
        )
    raise BadInput(f"{stream.name} has no line that gives the matrix's size")


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    chunks = (chunk.translate(AS_SPACES) for chunk in stream.chunks(layout.leading))
    pieces = read_pairs(
        stream.name, chunks, WORDS, layout.leading + 1, layout.vertices, layout.in_full
    )
    return counted(stream.name, pieces, [layout.entries or 0])


FORMAT = Format(lambda stream: bool(stream.first(BANNER, stream.lines)), _describe, _read)
