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
from kron_spark.shuffle.entries import Entries, ShufflePartition, Side
from kron_spark.shuffle.partitioners import HashPartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle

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
    types = {"src": pa.int64(), "dst": pa.int64()} | {p.name: ARROW_TYPES[p.type] for p in weights}
    partitioner = HashPartitioner(max(1, math.ceil(source.edges.rows / PARTITION_EDGES)))
    # Each row travels as a vertex whose id is its key, and so arrives sorted by that.
    shuffle = TwoLevelShuffle(partitioner, ShuffleSerializer({Side.VERTEX: pa.schema(types)}))
    suffixes = ["", WEIGHTS] if weights else [""]
    files = {suffix: writer.parts("packed-{}" + suffix) for suffix in suffixes}
    rows, work = writer.numbered(writer.edges(weights)), partial(_write_partition, files)
    writer.shuffle(rows, shuffle, work, partial(_keyed, source.spec.seed))
    with ExitStack() as stack:  # Neither file appears until both are whole.
        for suffix, parts in files.items():
            parts.drain(partitioner.count, stack.enter_context(writer.creating(suffix)))


def _keyed(seed: int, batches: Batches) -> Iterator[Entries]:
    for *columns, numbers in (batch.columns for batch in batches):
        keys = _keys(key_for(seed, "graph500 order"), arrays.to_numpy(numbers))
        yield Entries(Side.VERTEX, keys, np.zeros_like(keys), columns)


def _write_partition(files: dict[str, Parts], task: int, partition: ShufflePartition) -> None:
    src, dst, *weights = partition.vertices.properties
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
