"""The local engine: threads in this process. Kernels and Arrow release the GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import pyarrow as pa

from kron_spark.arrow.arrays import Batches
from kron_spark.engines.base import Stage, in_task_order
from kron_spark.engines.progress import showing
from kron_spark.shuffle.spill import Spill

T = TypeVar("T")


def cores() -> int:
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

    def shuffle(self, map_side: Stage[Batches], schema: pa.Schema, reduce: Stage[T]) -> list[T]:
        with Spill(schema, self.spill_folder, reduce.tasks) as spill:
            self._run(map_side, lambda task: spill.write(map_side.work(task)))
            return self._run(
                reduce, lambda partition: reduce.work(partition, spill.read(partition))
            )

    def _run(self, stage: Stage[Any], work: Callable[[int], T]) -> list[T]:
        tasks, stopping = iter(stage.tasks), threading.Event()
        results: list[tuple[int, T]] = []

        def serve() -> None:
            for task in tasks:
                if stopping.is_set():
                    return
                try:
                    results.append((task, work(task)))
                except BaseException:
                    stopping.set()
                    raise

        threads = max(1, min(self.workers or cores(), len(stage.tasks)))
        progress = showing(stage, lambda: len(results) / max(1, len(stage.tasks)), self.progress)
        with progress, ThreadPoolExecutor(threads) as pool:
            try:
                for thread in [pool.submit(serve) for _ in range(threads)]:
                    thread.result()
            finally:
                stopping.set()
        return in_task_order(stage, results)
