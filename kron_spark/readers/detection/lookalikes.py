"""Refusing lines that are no edge list, though each starts with two ids."""

import re
from collections.abc import Sequence
from typing import NoReturn

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection.columns import NUMBER
from kron_spark.readers.detection.headers import Row, names_the_ends
from kron_spark.readers.text.lines import whole_numbers
from kron_spark.readers.text.stream import Stream
from kron_spark.readers.text.tokens import MAX_UNSIGNED

IF_EDGES = "If its first two columns are edges, give --columns 1,2"
EDGE_HEADER = re.compile(r"(source|src|node1)(_?id)?,(target|dst|node2)(_?id)?", re.I)
MIN_LINES_PER_RELATION = 2


def check_shape(stream: Stream, names: Row, rows: Sequence[Row]) -> None:
    """Raises `BadInput` for a dense matrix, edges on one line, or rows of unequal length."""
    if len(rows) == 1 and not names and len(rows[0]) > 3 and _are_alike(rows[0]):
        raise BadInput(
            f"{stream.name} has all its values on one line; put each edge on its own. {IF_EDGES}"
        )
    if len({len(row) for row in rows}) == 1 and _is_matrix(names, rows, stream.is_sampled_whole):
        raise BadInput(
            f"{stream.name} looks like a dense matrix; save it as an edge list or as sparse "
            f"Matrix Market. {IF_EDGES}"
        )
    # A width counts only if some row fills it to the last cell.
    widths = {len(row) for row in rows} & {_filled(row) for row in rows}
    widths.discard(1)
    if len(widths) < 2:
        return
    if not all(NUMBER.fullmatch(row[0]) for row in rows) and max(widths) > len(names):
        raise BadInput(
            f"{stream.name} has from {min(widths)} to {max(widths)} columns in a line, so an "
            "id may hold the separator; quote the ids, name their columns with --columns, or "
            "give --input-format adjlist"
        )
    are_ids = not names and all(cell.isdecimal() for row in rows for cell in row if cell)
    if are_ids and (len(widths) > 2 or has_unique_sources(rows)):
        raise BadInput(
            f"{stream.name} has lines of unequal length, as an adjacency list has; give "
            f"--input-format adjlist or metis. {IF_EDGES}"
        )


def check_sif(
    stream: Stream, names: Row, rows: Sequence[Row], columns: tuple[str, str] | None
) -> None:
    """Raises `BadInput` for Cytoscape's SIF, unless `--columns` reads all its edges.

    A line of it has a source, a relation, and any number of targets.
    """
    widths = set(map(_filled, rows))
    is_named = stream.suffix == ".sif" and not names_the_ends(names)
    if not is_named and (columns or names or len(widths) < 2 or not _has_relations(rows)):
        return
    problem = f"{stream.name} is SIF, with a relation between the source and the target"
    if widths != {3}:
        raise BadInput(
            f"{problem}, and some of its lines have no target or several; put one edge on each "
            "line, and give --columns 1,3"
        )
    if not columns:
        raise BadInput(f"{problem}; give --columns 1,3")


def _has_relations(rows: Sequence[Row]) -> bool:
    """Whether the second column has a few words that are not ids, and ids follow it."""
    edges = [row for row in rows if _filled(row) > 1]
    relations = {row[1] for row in edges}
    sources = {row[0] for row in rows}
    targets = {cell for row in edges for cell in row[2:]}
    return (
        all(_filled(row) > 2 for row in edges)
        and len(relations) * MIN_LINES_PER_RELATION <= len(edges)
        and not any(map(NUMBER.fullmatch, relations))
        and not relations & (sources | targets)
        and bool(sources & targets)
    )


def check_sections(stream: Stream, names: Row, rows: Sequence[Row]) -> None:
    """Raises `BadInput` if the edges' header comes only after other rows, such as the vertices'."""
    if names_the_ends(names):
        return
    for row in rows[1:]:
        is_header = EDGE_HEADER.fullmatch(",".join(row[:2]))
        if is_header and sum(row[0] in each or row[1] in each for each in rows) == 1:
            raise BadInput(
                f"{stream.name} has a second table, under {','.join(row):.60}; "
                "save the edges in a file of their own"
            )


def announced_edges(stream: Stream, rows: Sequence[Row]) -> int | None:
    """The number of edges that the first row announces, if that row could be a line of counts.

    Only the file's end will show whether it is. Raises `BadInput` if the sample shows it already.
    """
    counts = whole_numbers(" ".join(rows[0]))
    body = rows[1:]
    if not (1 <= len(counts) <= 3 and body):
        return None
    ends = [cell for row in body for cell in row[:2]]
    ids = {int(cell) for cell in ends if cell.isdecimal() and len(cell) <= len(MAX_UNSIGNED)}
    vertex_count = max(counts[:-1] or counts)
    ids_fit = max(ids, default=0) <= vertex_count or len(ids) == counts[0]
    has_another_width = len(body) > 1 and len(counts) not in {_filled(row) for row in body}
    is_square = len(counts) == 2 or (len(counts) == 3 and counts[0] == counts[1])
    counts_the_rows = is_square and stream.is_sampled_whole and counts[-1] == len(body)
    if ids_fit and (has_another_width or counts_the_rows):
        refuse_counts(stream, rows[0])
    return counts[-1] if len(counts) > 1 and not stream.is_sampled_whole else None


def refuse_counts(stream: Stream, row: Row) -> NoReturn:
    """Raises `BadInput` for a first row that looks like counts, and not like an edge."""
    what = "a matrix's size" if len(row) == 3 else "a count of vertices and edges"
    raise BadInput(
        f"{stream.name}, line {stream.rows[0].number}: {' '.join(row)!r} looks like {what}; "
        "give --header to skip that line, or --no-header if it is an edge"
    )


def has_unique_sources(rows: Sequence[Row]) -> bool:
    return len({row[0] for row in rows}) == len(rows)


def _filled(row: Row) -> int:
    """The number of cells, up to the last that has a value."""
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _are_alike(row: Row) -> bool:
    """Whether a row's cells are all whole numbers, or none is."""
    return len({cell.isdecimal() for cell in row}) == 1


def _is_matrix(names: Row, rows: Sequence[Row], is_whole: bool) -> bool:
    """Whether rows of equal length are a dense matrix. `is_whole` says that none follow."""
    if len(names) > 2 and [row[0] for row in rows] == list(names[1 : len(rows) + 1]):
        return len(rows) > 1
    for top, left in ((0, 0), (1, 0), (0, 1), (1, 1)):  # It may have labels on either side.
        cells = [row[left:] for row in rows[top:]]
        if len(cells) < 2 or len(cells[0]) < 3:
            continue
        if not all(NUMBER.fullmatch(cell) for row in cells for cell in row):
            continue
        height, width = len(cells), len(cells[0])
        is_binary = {float(cell) for row in cells for cell in row} <= {0, 1}
        if height == width and is_whole:
            has_empty_diagonal = not any(float(cells[i][i]) for i in range(width))
            if is_binary or width > 4 or has_empty_diagonal:
                return True
        elif (top, left) == (0, 0) and (width > max(5, height) or (is_binary and height > 3)):
            return not names or is_binary
    return False
