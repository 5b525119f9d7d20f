"""A table of the ids and lists that are hardest to encode."""

import numpy as np
import pyarrow as pa

import kron_spark as ks
from kron_spark.arrow.schemas import adjacency_table
from kron_spark.storage.location import Location
from kron_spark.storage.parquet import parquet_files
from kron_spark.storage.parquet.page_encoder import PAGE_VALUES

# id, a text, the neighbours, their doubles, and the in-neighbours: PyArrow's columns among ours.
SPEC = ks.GraphSpec(scale=1, vertex_property="t:choice:a,b", edge_property="w:double")
TABLE = adjacency_table(SPEC.graph.edge_type(None), in_neighbors=True)


def of_width(seed, count, width):
    """Ids whose differences take so many bits. From about 56 on, they wrap around 2^64."""
    steps = np.random.default_rng(seed).integers(0, 2**width, count, np.uint64)
    return np.cumsum(steps).view(np.int64).tolist()


def batch_of(ids, lists):
    texts = ["ab"[index % 2] for index in range(len(ids))]
    doubles = [[member % 7 / 2 for member in members] for members in lists]
    return pa.record_batch([ids, texts, lists, doubles, lists[::-1]], schema=TABLE.schema)


def batches():
    """One page each: one value, only empty lists, every bit width; then a list of three pages."""
    yield batch_of([-(2**63)], [[2**63 - 1]])
    yield batch_of([2**63 - 1, -(2**63), 0], [[], [], []])
    for width in range(65):
        lengths = [0, 300, 1, 0, 0, width]
        yield batch_of(of_width(width, 6, width), [of_width(width, n, width) for n in lengths])
    yield batch_of([1, 2, 3], [[5], of_width(0, 2 * PAGE_VALUES + 9, 9), []])


def write(path, some_batches):
    with parquet_files.creating(Location.parse(path), TABLE) as add:
        for batch in some_batches:
            add(batch)
    return parquet_files.read_data_file(Location.parse(path))
