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
    """The factor in a file, and what was read.

    Ids are numbered in ascending order, names after numbers in their order of appearance.
    """
    source = EdgeList.open(root := Location.parse(path), options)
    cells: list[tuple[int, int]] = []
    listed: list[int] = []
    skipped = 0
    for (src, dst), vertices, lines, *_ in (p for task in source.tasks for p in source.read(task)):
        if (
            max(len(cells) + len(src), len(listed) + len(vertices), source.vertices or 0)
            > MAX_ENTRIES
        ):
            raise BadInput(f"--factors {path} is too large; the limit is {MAX_ENTRIES:,} edges")
        cells += zip(src.tolist(), dst.tolist(), strict=True)
        listed, skipped = listed + vertices.tolist(), skipped + lines
    if source.vertices:
        factor = Factor.of(source.vertices, cells)
    elif cells:
        seen = dict.fromkeys([*listed, *(end for cell in cells for end in cell)])
        number = {v: i for i, v in enumerate(sorted(seen, key=lambda v: (v < 0, max(v, 0))))}
        factor = Factor.of(len(number), ((number[src], number[dst]) for src, dst in cells))
    else:
        raise BadInput(f"--factors {path} has no edges")
    read = {"input": root.name} | source.summary() | {"skipped_lines": skipped}
    return factor.symmetrised() if source.undirected else factor, read
