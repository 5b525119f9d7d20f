"""The interface of an engine. It runs stages, whose work is a function of a task's number."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, Generic, Protocol, TypeVar

from kron_spark.arrow.arrays import Batches
from kron_spark.core.jit import Words
from kron_spark.shuffle.entries import Entries
from kron_spark.shuffle.two_level import TwoLevelShuffle

T = TypeVar("T")
Returned = TypeVar("Returned")

MAX_UNMERGED_RESULTS = 64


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
    # Merges several results into one, on the workers. The driver gets a few results, in any order.
    merge: Callable[[Sequence[T]], T] | None = None
    # A Spark DataFrame. Each partition is then a task, and `work` gets the partition's batches.
    frame: Any = None

    @staticmethod
    def without_work(name: str, steps: int = 1, unit: str = "tasks") -> "Stage[None]":
        """A stage that only names a Spark job or a progress bar. The caller does the work."""
        return Stage(name, range(steps), _do_nothing, unit=unit)

    @staticmethod
    def on_frame(name: str, frame: Any, work: Callable[[Batches], Returned]) -> "Stage[Returned]":
        """A stage that calls `work` with the batches of each partition of a Spark DataFrame."""
        return Stage(name, range(1), work, frame=frame)


def _do_nothing(task: int) -> None:
    pass


class Engine(Protocol):
    """Runs stages, on Spark or on local threads."""

    @property
    def spill_folder(self) -> str | None:
        """The folder for a task's temporary files, or None for the worker's own."""

    def map(self, stage: Stage[T]) -> list[T]:
        """The result of `stage.work(task)` for every task, in order."""

    def shuffle(self, map_side: Stage[Batches], count: int, reduce: Stage[T]) -> list[T]:
        """The result of `reduce.work(partition, payloads)` for each of its tasks, in order.

        `map_side.work(task)` yields shuffle rows for those tasks, which are among `count`
        partitions. A partition gets its rows' payloads in any order.
        """


def run_shuffle(
    engine: Engine, shuffle: TwoLevelShuffle, map_side: Stage[Iterable[Entries]], reduce: Stage[T]
) -> list[T]:
    """The result of `reduce.work(partition, entries)` for each of its tasks, in order.

    `map_side.work(task)` yields entries, which are shuffled in two levels.
    """
    shuffle = replace(shuffle, wanted=reduce.tasks)
    map_groups = shuffle.task_groups(map_side.tasks)
    pack = partial(shuffle.pack_tasks, map_side.work, map_side.tasks)
    if map_side.frame is not None:
        pack = partial(_pack_batches, shuffle, map_side.work)
    work = partial(_reduce_group, shuffle, reduce.work, reduce.merge, engine.spill_folder)
    merge = partial(_merge_groups, reduce.merge) if reduce.merge else None
    grouped_map = Stage(
        map_side.name, map_groups, pack, map_side.amount, map_side.unit, frame=map_side.frame
    )
    grouped_reduce = Stage(
        reduce.name, shuffle.wanted_groups, work, reduce.amount, reduce.unit, merge
    )
    groups = engine.shuffle(grouped_map, len(shuffle.groups), grouped_reduce)
    return list(chain.from_iterable(groups))


def in_task_order(stage: Stage[Any], results: Iterable[tuple[int, T]]) -> list[T]:
    """The results in the order of the stage's tasks.

    Merged results, and those of a DataFrame's partitions, stay in the order given.
    """
    if stage.merge or stage.frame is not None:
        return [result for _, result in results]
    by_task = dict(results)
    return [by_task[task] for task in stage.tasks]


def _pack_batches(
    shuffle: TwoLevelShuffle, work: Callable[[Batches], Iterable[Entries]], batches: Batches
) -> Batches:
    return shuffle.pack(work(batches))


def _reduce_group(
    shuffle: TwoLevelShuffle,
    work: Callable[[int, Iterable[Entries]], T],
    merge: Callable[[Sequence[T]], T] | None,
    folder: str | None,
    group: int,
    payloads: Iterable[Words],
) -> list[T]:
    """The results of `work` for the partitions of one group, or one merged result."""
    results = [work(*partition) for partition in shuffle.split(group, payloads, folder)]
    return [merge(results)] if merge else results


def _merge_groups(merge: Callable[[Sequence[T]], T], groups: Sequence[list[T]]) -> list[T]:
    return [merge(list(chain.from_iterable(groups)))]
