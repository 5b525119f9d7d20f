"""Reading a user's small graph as a factor of an exact product."""

import os
from typing import Any

from kron_spark.core.errors import BadInput
from kron_spark.core.factors import MAX_ENTRIES, Factor
from kron_spark.readers.edge_list import EdgeList
from kron_spark.readers.options import ReadOptions
from kron_spark.storage.location import Location


def read_factor(
    path: str | os.PathLike[str], options: ReadOptions
) -> tuple[Factor, dict[str, Any]]:
    """The factor in a file, and a summary of how the file was read."""
    root = Location.parse(path)
    source = EdgeList.open(root, options)
    cells: list[tuple[int, int]] = []
    listed: list[int] = []
    skipped = 0
    for task in source.tasks:
        for piece in source.read(task):
            src, dst = piece.cells
            edge_count = len(cells) + len(src)
            vertex_count = max(len(listed) + len(piece.vertices), source.vertices or 0)
            if max(edge_count, vertex_count) > MAX_ENTRIES:
                raise BadInput(f"--factors {path} is too large; the limit is {MAX_ENTRIES:,} edges")
            cells += zip(src.tolist(), dst.tolist(), strict=True)
            listed += piece.vertices.tolist()
            skipped += piece.skipped
    if source.vertices:
        factor = Factor.of(source.vertices, cells)
    elif cells:
        factor = _renumbered(cells, listed)
    else:
        raise BadInput(f"--factors {path} has no edges")
    if source.undirected:
        factor = factor.symmetrised()
    return factor, {"input": root.name} | source.summary() | {"skipped_lines": skipped}


def _renumbered(cells: list[tuple[int, int]], listed: list[int]) -> Factor:
    """The factor with its vertices numbered from 0.

    Numbers come first, in ascending order. Names, whose ids are negative, follow in their order
    of appearance.
    """
    ids = dict.fromkeys([*listed, *(end for cell in cells for end in cell)])
    numbers = sorted(vertex for vertex in ids if vertex >= 0)
    names = [vertex for vertex in ids if vertex < 0]
    new_id = {vertex: place for place, vertex in enumerate(numbers + names)}
    return Factor.of(len(new_id), ((new_id[src], new_id[dst]) for src, dst in cells))
