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
from numpy.typing import NDArray

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.schemas import ARROW_TYPES
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Bytes, Ints, kernel
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.properties.property import Property
from kron_spark.core.rng import key_for, word_at
from kron_spark.exports.format import Format, Properties, inexact_weights, weight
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


def _warnings(source: ExportSource) -> Iterator[str]:
    spec, vertices = source.spec, source.spec.vertex_count
    if vertices.bit_count() != 1 or source.edges.rows % vertices or not source.edges.rows:
        yield (
            f"has {source.edges.rows:,} edges, which is no whole edge factor at a scale of "
            f"{vertices:,} vertices, so the reference code would overwrite the file; "
            "--preset graph500 makes one that it takes"
        )
    if vertices > 2 ** (ID_BITS - 1):
        yield f"has ids from 2^{ID_BITS - 1} up, which the reference code takes for negative"
    if not weight(spec):
        yield f"has no {WEIGHTS} file, so the reference code for shortest paths would overwrite it"
    if any(prop.type.id is TypeId.DOUBLE for prop in weight(spec)):
        yield "rounds the weights to 32-bit floats"
    yield from inexact_weights(spec, 24, "32-bit floats")


def _write(writer: Writer) -> None:
    source, weights = writer.source, weight(writer.source.spec)
    types = {"src": pa.int64(), "dst": pa.int64()} | {
        p.name: ARROW_TYPES[p.type.id] for p in weights
    }
    partitioner = HashPartitioner(max(1, math.ceil(source.edges.rows / PARTITION_EDGES)))
    # Each row travels as a vertex whose id is its key, and so arrives sorted by that.
    shuffle = TwoLevelShuffle(partitioner, ShuffleSerializer({Side.VERTEX: pa.schema(types)}))
    suffixes = ["", WEIGHTS] if weights else [""]
    files = {suffix: writer.parts("packed-{}" + suffix) for suffix in suffixes}
    rows, work = writer.numbered(writer.edges(weights)), partial(_write_partition, files, weights)
    writer.shuffle(rows, shuffle, work, partial(_keyed, source.spec.seed))
    with ExitStack() as stack:  # Neither file appears until both are whole.
        for suffix, parts in files.items():
            parts.drain(partitioner.count, stack.enter_context(writer.creating(suffix)))


def _keyed(seed: int, batches: Batches) -> Iterator[Entries]:
    for *columns, numbers in (batch.columns for batch in batches):
        keys = _keys(key_for(seed, "graph500 order"), arrays.to_numpy(numbers))
        yield Entries(Side.VERTEX, keys, np.zeros_like(keys), columns)


def _write_partition(
    files: dict[str, Parts], properties: Properties, task: int, partition: ShufflePartition
) -> None:
    src, dst, *weights = partition.vertices.properties
    files[""].write(task, [_packed(arrays.to_numpy(src), arrays.to_numpy(dst))])
    for prop, column in zip(properties, weights, strict=True):
        files[WEIGHTS].write(task, [_floats(prop, column).view(np.uint8)])


def _floats(prop: Property, column: pa.Array) -> NDArray[np.float32]:
    """The weights in 32 bits. A double stays below its upper bound."""
    if prop.type.id is TypeId.LONG:
        return arrays.to_numpy(column).astype("<f4")
    (low, high), floats = prop.bounds, arrays.to_numpy(column, np.float64).astype("<f4")
    rounded_up = (floats.astype(np.float64) >= high) & (low < high)
    floats[rounded_up] = np.nextafter(floats[rounded_up], np.float32(-np.inf))
    return floats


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


FORMAT = Format(
    _write,
    _check,
    weight,
    companions=lambda spec: {WEIGHTS: bool(weight(spec))},
    warnings=_warnings,
    edge_bytes=lambda line: 12,
    is_positional=True,
)
