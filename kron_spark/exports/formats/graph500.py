"""The Graph500 reference code's packed edges, in random order, with weights in a second file.

An edge is three little-endian 32-bit words: the low bits of each end, and then the high 16 bits of
the source below those of the destination. Each row gets a distinct random key, is shuffled to a
partition by that key, and is sorted there.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.schemas import ARROW_TYPES
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Bytes, Ints, kernel
from kron_spark.core.rng import key_for, word_at
from kron_spark.exports.format import Format, weight
from kron_spark.exports.writer import ExportSource, Parts, Writer
from kron_spark.shuffle.partitioners import HashPartitioner
from kron_spark.shuffle.serializer import (
    ShufflePartition,
    ShuffleSerializer,
)

ID_BITS = 48
LOW_BITS = 32
WEIGHTS = ".weights"
PARTITION_EDGES = 2**21


def _check(source: ExportSource) -> None:
    if source.spec.vertex_count > 2**ID_BITS:
        raise BadInput(f"cannot hold more than 2^{ID_BITS} vertices; generate at a smaller scale")
    for prop in weight(source.spec):
        if max(map(abs, prop.bounds)) > float(np.finfo(np.float32).max):
            raise BadInput(f"cannot hold {prop} in 32-bit floats; generate with smaller bounds")


def _write(writer: Writer) -> None:
    source, weights = writer.source, weight(writer.source.spec)
    ends = [("src", pa.int64()), ("dst", pa.int64())]
    keyed = pa.schema(
        [("key", pa.int64()), *ends, *((p.name, ARROW_TYPES[p.type]) for p in weights)]
    )
    partitioner = HashPartitioner(max(1, math.ceil(source.edges.rows / PARTITION_EDGES)))
    # Keyed rows travel as the shuffle's vertices, which arrive sorted by their first column.
    serializer = ShuffleSerializer(
        partitioner, keyed, pa.schema(ends), undirected=False, incoming=False
    )
    files = {
        suffix: writer.parts("packed-{}" + suffix) for suffix in ["", WEIGHTS][: len(keyed) - 2]
    }
    rows = writer.numbered(writer.edges(weights))
    writer.shuffle(
        rows, serializer, partial(_write_partition, files), partial(_pack, source.spec.seed)
    )
    with ExitStack() as stack:  # Neither file appears until both are whole.
        for suffix, parts in files.items():
            parts.drain(partitioner.count, stack.enter_context(writer.creating(suffix)))


def _pack(seed: int, serializer: ShuffleSerializer, batches: Batches) -> Iterator[pa.RecordBatch]:
    for batch in serializer.gathered(batches):
        *columns, numbers = batch.columns
        keys = arrays.to_arrow(_keys(key_for(seed, "graph500 order"), arrays.to_numpy(numbers)))
        yield from serializer.pack_vertices(
            [pa.record_batch([keys, *columns], schema=serializer.vertices)]
        )


def _write_partition(files: dict[str, Parts], task: int, partition: ShufflePartition) -> None:
    _, src, dst, *weights = partition.vertices.columns
    files[""].write(task, [_packed(arrays.to_numpy(src), arrays.to_numpy(dst))])
    for column in weights:
        values = arrays.to_numpy(column, np.int64 if column.type == pa.int64() else np.float64)
        files[WEIGHTS].write(task, [values.astype("<f4").view(np.uint8)])


def _packed(src: Ints, dst: Ints) -> Bytes:
    words = np.empty((len(src), 3), "<u4")
    words[:, 0], words[:, 1] = src, dst
    words[:, 2] = src >> LOW_BITS | dst >> LOW_BITS << ID_BITS - LOW_BITS
    return words.ravel().view(np.uint8)


@kernel
def _keys(key: np.uint64, numbers: Ints) -> Ints:
    """A random sort key for each row number. They are distinct, so arrival order has no effect."""
    keys = np.empty(len(numbers), np.uint64)
    for row in range(len(numbers)):
        keys[row] = word_at(key, numbers[row])
    return keys.view(np.int64)


FORMAT = Format(_write, _check, weight, companions=lambda spec: {WEIGHTS: bool(weight(spec))})
