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
from kron_spark.arrow.schemas import schema_of
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Bytes, Ints, kernel
from kron_spark.core.properties.column import DST, SRC, Column
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.core.rng import key_for, word_at
from kron_spark.exports.checks import FLOAT32_PRECISION, inexact_weights
from kron_spark.exports.format import Format, weight_columns
from kron_spark.exports.parts import Parts
from kron_spark.exports.source import Columns, ExportSource
from kron_spark.exports.writer import Writer, read_entries
from kron_spark.shuffle.entries import Entries, ShufflePartition, Side
from kron_spark.shuffle.partitioners import HashPartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle

ID_BITS = 48
LOW_BITS = 32
HIGH_BITS = ID_BITS - LOW_BITS
EDGE_BYTES = 12
# The suffixes of the two files
EDGES = ""
WEIGHTS = ".weights"
PARTITION_EDGES = 2**21


def _check(source: ExportSource) -> None:
    if source.vertices.type.count > 2**ID_BITS:
        raise BadInput(f"cannot hold more than 2^{ID_BITS} vertices; generate at a smaller scale")
    for weight in weight_columns(source.edges.type):
        if max(map(abs, weight.bounds)) > float(np.finfo(np.float32).max):
            raise BadInput(
                f"cannot hold {weight.drawn_from} in 32-bit floats; generate with smaller bounds"
            )


def _warnings(source: ExportSource) -> Iterator[str]:
    edges = source.edges
    vertex_count = source.vertices.type.count
    is_power_of_two = vertex_count.bit_count() == 1
    has_whole_edge_factor = edges.count > 0 and edges.count % vertex_count == 0
    if not (is_power_of_two and has_whole_edge_factor):
        yield (
            f"has {edges.count:,} edges, which is no whole edge factor at a scale of "
            f"{vertex_count:,} vertices, so the reference code would overwrite the file; "
            "--preset graph500 makes one that it takes"
        )
    if vertex_count > 2 ** (ID_BITS - 1):
        yield f"has ids from 2^{ID_BITS - 1} up, which the reference code takes for negative"
    weights = weight_columns(edges.type)
    if not weights:
        yield f"has no {WEIGHTS} file, so the reference code for shortest paths would overwrite it"
    elif weights[0].type.id is TypeId.DOUBLE:
        yield "rounds the weights to 32-bit floats"
    yield from inexact_weights(edges.type, FLOAT32_PRECISION, "32-bit floats")


def _write(writer: Writer) -> None:
    edges = writer.source.edges
    weights = weight_columns(edges.type)
    partitioner = HashPartitioner(max(1, math.ceil(edges.count / PARTITION_EDGES)))
    # Each row travels as a vertex whose id is the row's key, and so arrives sorted by that key.
    serializer = ShuffleSerializer({Side.VERTEX: schema_of([SRC, DST, *weights])})
    suffixes = [EDGES, WEIGHTS] if weights else [EDGES]
    files = {suffix: writer.parts("packed-{}" + suffix) for suffix in suffixes}
    map_side = read_entries(edges.rows(weights).numbered(), partial(_keyed, edges.type.seed))
    work = partial(_write_partition, files, weights)
    writer.shuffle(TwoLevelShuffle(partitioner, serializer), map_side, work, edges.count)
    with ExitStack() as stack:  # Neither file appears until both are whole.
        for suffix, parts in files.items():
            parts.drain(partitioner.count, stack.enter_context(writer.creating(suffix)))


def _keyed(seed: int, batches: Batches) -> Iterator[Entries]:
    """An entry for each numbered row, under the row's random key."""
    for batch in batches:
        *columns, row_numbers = batch.columns
        keys = _keys(key_for(seed, "graph500 order"), arrays.to_numpy(row_numbers))
        yield Entries(Side.VERTEX, keys, np.zeros_like(keys), columns)


def _write_partition(
    files: dict[str, Parts], weights: Columns, task: int, partition: ShufflePartition
) -> None:
    src, dst, *values = partition.vertices.properties
    files[EDGES].write(task, [_packed(arrays.to_numpy(src), arrays.to_numpy(dst))])
    if weights:
        files[WEIGHTS].write(task, [_floats(weights[0], values[0]).view(np.uint8)])


def _floats(weight: Column, values: pa.Array) -> NDArray[np.float32]:
    """The weights in 32 bits. A double stays below its upper bound."""
    if weight.type.id is TypeId.LONG:
        return arrays.to_numpy(values).astype("<f4")
    floats: NDArray[np.float32] = arrays.to_numpy(values, np.float64).astype("<f4")
    low, high = weight.bounds
    if low < high:
        rounded_up = floats.astype(np.float64) >= high
        floats[rounded_up] = np.nextafter(floats[rounded_up], np.float32(-np.inf))
    return floats


def _packed(src: Ints, dst: Ints) -> Bytes:
    words = np.empty((len(src), 3), "<u4")
    words[:, 0] = src
    words[:, 1] = dst
    words[:, 2] = (src >> LOW_BITS) | ((dst >> LOW_BITS) << HIGH_BITS)
    return words.ravel().view(np.uint8)


@kernel
def _keys(key: np.uint64, numbers: Ints) -> Ints:
    """A random sort key for each row number. They are distinct, so arrival order has no effect."""
    keys = np.empty(len(numbers), np.uint64)
    for row in range(len(numbers)):
        keys[row] = word_at(key, numbers[row])
    return keys.view(np.int64)


FORMAT = Format(
    write=_write,
    check=_check,
    warnings=_warnings,
    edge_columns=weight_columns,
    companions=lambda edge_type: {WEIGHTS: bool(weight_columns(edge_type))},
    edge_bytes=lambda line: EDGE_BYTES,
    is_positional=True,
)
