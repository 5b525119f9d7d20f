"""The local engine: threads in this process. Kernels and Arrow release the GIL."""

import os
import threading
from array import array
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from kron_spark.arrow.arrays import Batches
from kron_spark.engines.base import MAX_UNMERGED_RESULTS, Stage, in_task_order
from kron_spark.engines.progress import showing
from kron_spark.shuffle.spill import Spill

T = TypeVar("T")


def cores() -> int:
    """The number of processors that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class LocalEngine:
    """Runs tasks on a pool of threads, and shuffles through temporary files."""

    workers: int | None = None
    progress: bool = False
    spill_folder: str | None = None  # None for the system's temporary folder

    def map(self, stage: Stage[T]) -> list[T]:
        return self._run(stage, stage.work)

    def shuffle(self, map_side: Stage[Batches], count: int, reduce: Stage[T]) -> list[T]:
        with Spill(count, self.spill_folder) as spill:
            self._run(map_side, lambda task: spill.write(map_side.work(task), task))
            return self._run(reduce, lambda task: reduce.work(task, spill.read(task)))

    def _run(self, stage: Stage[Any], work: Callable[[int], T]) -> list[T]:
        """The results of `work` for a stage's tasks. After a failure no new task starts."""
        tasks = iter(stage.tasks)
        stopping = threading.Event()
        finished = array("q")

        def serve() -> list[tuple[int, T]]:
            results: list[tuple[int, T]] = []
            for task in tasks:  # The threads share this iterator.
                if stopping.is_set():
                    break
                try:
                    results.append((task, work(task)))
                except BaseException:
                    stopping.set()
                    raise
                finished.append(task)
                if stage.merge and len(results) >= MAX_UNMERGED_RESULTS:
                    results = [(task, stage.merge([result for _, result in results]))]
            return results

        threads = max(1, min(self.workers or cores(), len(stage.tasks)))
        progress = showing(stage, lambda: len(finished) / max(1, len(stage.tasks)), self.progress)
        with progress, ThreadPoolExecutor(threads) as pool:
            try:
                running = [pool.submit(serve) for _ in range(threads)]
                return in_task_order(stage, [pair for each in running for pair in each.result()])
            finally:
                stopping.set()
