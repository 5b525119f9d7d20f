"""The local engine: threads in this process. Kernels and Arrow release the GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import pyarrow as pa

from kron_spark.engines.base import Job, Packets, in_task_order
from kron_spark.engines.progress import showing
from kron_spark.shuffle.spill import Spill

T = TypeVar("T")


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class LocalEngine:
    workers: int | None = None
    progress: bool = False
    spill_folder: str | None = None  # None for the system's temporary folder

    def map(self, job: Job[T]) -> list[T]:
        return self._run(job, job.work)

    def exchange(self, emit: Job[Packets], schema: pa.Schema, reduce: Job[T]) -> list[T]:
        with Spill(schema, self.spill_folder, reduce.tasks) as spill:
            self._run(emit, lambda task: spill.write(emit.work(task)))
            return self._run(reduce, lambda bucket: reduce.work(bucket, spill.read(bucket)))

    def _run(self, job: Job[Any], work: Callable[[int], T]) -> list[T]:
        tasks, stopping = iter(job.tasks), threading.Event()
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

        threads = max(1, min(self.workers or cores(), len(job.tasks)))
        progress = showing(job, lambda: len(results) / max(1, len(job.tasks)), self.progress)
        with progress, ThreadPoolExecutor(threads) as pool:
            try:
                for thread in [pool.submit(serve) for _ in range(threads)]:
                    thread.result()
            finally:
                stopping.set()
        return in_task_order(job, results)
