"""The interface of an engine. It runs stages, whose work is a function of a task's number."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import pyarrow as pa

from kron_spark.arrow.arrays import Batches

T = TypeVar("T")


@dataclass(frozen=True)
class Stage(Generic[T]):
    """One pass of independent tasks.

    `work` must pickle, and give the same result when it is run again.
    """

    name: str
    tasks: Sequence[int]
    work: Callable[..., T]
    amount: int = 0  # of `unit`s in all tasks together, for the progress bar
    unit: str = "tasks"


class Engine(Protocol):
    """Runs stages, on Spark or on local threads."""

    def map(self, stage: Stage[T]) -> list[T]:
        """The result of `stage.work(task)` for every task, in order."""

    def shuffle(self, map_side: Stage[Batches], schema: pa.Schema, reduce: Stage[T]) -> list[T]:
        """The result of `reduce.work(partition, shuffle_rows)` for each of its tasks, in order.

        `map_side.work(task)` yields batches of the schema, whose first column is the partition. A
        partition gets its rows in any order. Rows for other partitions are dropped.
        """


def in_task_order(stage: Stage[Any], results: Iterable[tuple[int, T]]) -> list[T]:
    by_task = dict(results)
    return [by_task[task] for task in stage.tasks]
