"""A partition's edges in order, in batches of bounded size."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from kron_spark.core.jit import Ints
from kron_spark.shuffle.csr import Csr

BATCH_EDGES = 2**18


def sorted_edges(neighbors: Csr) -> Iterator[tuple[Ints, Ints, list[pa.Array]]]:
    """Batches of a CSR's entries: their vertices, neighbours and edge properties."""
    for start in range(0, len(neighbors.ids), BATCH_EDGES):
        ids = neighbors.ids[start : start + BATCH_EDGES]
        entries_per_row = np.diff(neighbors.offsets.clip(start, start + len(ids)))
        row_ids = np.repeat(neighbors.row_ids, entries_per_row)
        yield row_ids, ids, [column.slice(start, len(ids)) for column in neighbors.properties]
