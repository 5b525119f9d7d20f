"""The functions that run inside `mapInArrow`, on an executor."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.core.jit import Words
from kron_spark.shuffle.serializer import empty_rows, payloads_of
from kron_spark.shuffle.spill import Spill

RESULTS = pa.schema([("task", pa.int64()), ("result", pa.binary())])


def each_task(work: Callable[[int], Batches], batches: Batches) -> Iterator[pa.RecordBatch]:
    """The batches that `work` yields for each task number in the batches' first column."""
    for batch in batches:
        for task in arrays.to_numpy(batch.column(0)).tolist():
            yield from work(task)


def with_sentinels(
    work: Callable[[int], Batches], first_task: int, partitions: Sequence[int], task: int
) -> Batches:
    """A map task's shuffle rows. The first task adds an empty row for each of the partitions."""
    if task == first_task:
        return chain([empty_rows(partitions)], work(task))
    return work(task)


def each_partition(
    work: Callable[[int, Iterable[Words]], Batches], count: int, batches: Batches
) -> Iterator[pa.RecordBatch]:
    """The batches that `work` yields for each partition among a Spark task's shuffle rows.

    A Spark task usually has one partition, whose rows stream through with no sort in the JVM. The
    rows of any other partitions wait on the local disk.
    """
    batches = filter(len, batches)
    first = next(batches, None)
    if first is None:
        return
    streamed = int(arrays.to_numpy(first.column(0))[0])
    spilled: set[int] = set()

    def streamed_payloads(spill: Spill) -> Iterator[Words]:
        for batch in chain([first], batches):
            partitions = arrays.to_numpy(batch.column(0))
            if (partitions == streamed).all():
                yield payloads_of(batch)
            else:
                spilled.update(partitions.tolist())
                spill.write([batch.take(arrays.to_arrow(np.argsort(partitions, kind="stable")))])
        yield from spill.read(streamed)

    with Spill(count) as spill:
        payloads = streamed_payloads(spill)
        yield from work(streamed, payloads)
        for _ in payloads:  # If `work` stopped early, the remaining rows must still be spilled.
            pass
        for partition in sorted(spilled - {streamed}):
            yield from work(partition, spill.read(partition))


def no_batches(task: int) -> Batches:
    """The work of a map task that sends nothing but the sentinels."""
    return []


def without_task(work: Callable[..., Any], task: int, *rest: Any) -> Any:
    """Calls `work` with the arguments that follow the task's number."""
    return work(*rest)


def result_of(work: Callable[..., Any], task: int, *payloads: Iterable[Words]) -> Batches:
    """A row of `RESULTS`, with the pickled result of one task."""
    return _result_row(task, work(task, *payloads))


def merge_results(merge: Callable[[Sequence[Any]], Any], batches: Batches) -> Batches:
    """One row of `RESULTS` that merges all the given rows; no row if none is given."""
    results = [pickle.loads(result) for batch in batches for result in batch["result"].to_pylist()]
    return _result_row(0, merge(results)) if results else []


def _result_row(task: int, result: Any) -> Batches:
    data = np.frombuffer(pickle.dumps(result), np.uint8)
    pickled = arrays.texts(np.array([0, len(data)]), data, pa.binary())
    return [pa.record_batch([arrays.to_arrow(np.array([task])), pickled], schema=RESULTS)]
