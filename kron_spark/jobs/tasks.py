"""Numbered tasks with their work, and several such sets as one stage."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Tasks(Generic[T]):
    """Some tasks, numbered from 0, and the function that yields one task's results."""

    numbers: range
    work: Callable[[int], Iterable[T]]


def in_turn(stages: Sequence[Tasks[T]]) -> Tasks[T]:
    """All the tasks of some stages, numbered through. A stage needs a task, so there is one."""
    if not stages:
        return Tasks(range(1), _nothing)
    starts = list(accumulate((len(stage.numbers) for stage in stages), initial=0))
    return Tasks(range(starts[-1]), partial(_work_in_turn, stages, starts))


def _work_in_turn(stages: Sequence[Tasks[T]], starts: Sequence[int], task: int) -> Iterable[T]:
    index = bisect_right(starts, task) - 1
    return stages[index].work(task - starts[index])


def _nothing(task: int) -> Iterable[T]:
    return ()
