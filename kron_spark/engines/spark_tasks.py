"""The functions that run inside `mapInArrow`, on an executor."""

import pickle
from collections.abc import Callable, Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches

RESULTS = pa.schema([("task", pa.int64()), ("result", pa.binary())])


def each_task(work: Callable[[int], Batches], batches: Batches) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for task in arrays.to_numpy(batch.column(0)).tolist():
            yield from work(task)


def each_partition(
    work: Callable[[int, Batches], Batches], schema: pa.Schema, batches: Batches
) -> Iterator[pa.RecordBatch]:
    """The batches that `work` yields for each wanted partition.

    Rows arrive sorted by partition. A wanted partition's first row is a sentinel of nulls.
    """
    for partition, runs in groupby(_runs(batches), key=lambda run: run[0]):
        parts = (part for _, part in runs)
        first = next(parts)
        if not first.column(1)[0].is_valid:
            yield from work(partition, _shuffle_rows(schema, [first.slice(1)], parts))


def result_of(work: Callable[..., Any], task: int, *shuffle_rows: Batches) -> list[pa.RecordBatch]:
    result = np.frombuffer(pickle.dumps(work(task, *shuffle_rows)), np.uint8)
    pickled = arrays.texts(np.array([0, len(result)]), result, pa.binary())
    return [pa.record_batch([arrays.to_arrow(np.array([task])), pickled], schema=RESULTS)]


def _shuffle_rows(schema: pa.Schema, *sources: Batches) -> Iterator[pa.RecordBatch]:
    return (arrays.cast_to(schema, b) for source in sources for b in source if len(b))


def _runs(batches: Batches) -> Iterator[tuple[int, pa.RecordBatch]]:
    for batch in filter(len, batches):
        partitions = arrays.to_numpy(batch.column(0))
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(partitions)) + 1, len(partitions)]):
            yield int(partitions[start]), batch.slice(start, stop - start)
