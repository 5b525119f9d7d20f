"""The Spark engine, on DataFrames alone, so that it also runs where there is no `SparkContext`.

A task's number is a row of `spark.range`. One row of Spark's shuffle holds many edges.
"""

import math
import pickle
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from kron_spark.arrow.arrays import Batches
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.jit import Words
from kron_spark.engines.base import MAX_UNMERGED_RESULTS, Stage, in_task_order
from kron_spark.engines.progress import showing
from kron_spark.engines.shipping import shipped
from kron_spark.engines.spark_tasks import (
    RESULTS,
    each_partition,
    each_task,
    merge_results,
    no_batches,
    result_of,
    with_sentinels,
    without_task,
)
from kron_spark.shuffle.serializer import SHUFFLE_SCHEMA

if TYPE_CHECKING:
    from pyspark import SparkContext

T = TypeVar("T")

TASKS_PER_PARTITION = 8
ROWS_PER_PARTITION = 2**26
MAX_PARTITIONS = 100_000
# Spark fills an Arrow batch by rows, and one batch must stay under 2 GB.
ROWS_PER_BATCH = "spark.sql.execution.arrow.maxRecordsPerBatch"
SHUFFLE_ROWS_PER_BATCH = 128


@dataclass(frozen=True)
class SparkEngine:
    """Runs tasks inside `mapInArrow`, and shuffles with Spark's own shuffle."""

    spark: SparkSession
    workers: int | None = None
    progress: bool = False
    spill_folder: str | None = None

    def map(self, stage: Stage[T]) -> list[T]:
        if stage.frame is not None:
            work = partial(result_of, partial(without_task, stage.work), 0)
            return self._collect(stage, map_in_arrow(stage.frame, work, RESULTS))
        # Progress moves only when a Spark task ends, so each partition gets few of the long tasks.
        tasks_that_fit = ROWS_PER_PARTITION * len(stage.tasks) // (stage.amount + 1)
        per_partition = max(1, min(TASKS_PER_PARTITION, tasks_that_fit))
        numbers = self._task_numbers(stage.tasks, self._partition_count(stage.tasks, per_partition))
        each = partial(each_task, partial(result_of, stage.work))
        return self._collect(stage, map_in_arrow(numbers, each, RESULTS))

    def shuffle(self, map_side: Stage[Batches], count: int, reduce: Stage[T]) -> list[T]:
        if map_side.frame is None:
            rows = self.shuffle_rows(map_side.tasks, map_side.work, reduce.tasks)
        else:
            sentinels = self.shuffle_rows(range(1), no_batches, reduce.tasks)
            rows = sentinels.union(map_in_arrow(map_side.frame, map_side.work, SHUFFLE_SCHEMA))
        name = f"{map_side.name}, {reduce.name}"
        work = partial(result_of, reduce.work)
        both = replace(reduce, name=name, amount=map_side.amount, unit=map_side.unit)
        with self.setting(ROWS_PER_BATCH, str(SHUFFLE_ROWS_PER_BATCH)):
            return self._collect(both, self.shuffled(rows, count, work, RESULTS), stage_count=2)

    def shuffle_rows(
        self, tasks: Sequence[int], work: Callable[[int], Batches], partitions: Sequence[int]
    ) -> DataFrame:
        """The shuffle rows that `work(task)` yields, and a sentinel for each of the partitions."""
        sentinels = partial(with_sentinels, work, tasks[0], partitions)
        numbers = self._task_numbers(tasks, min(len(tasks), self.workers or MAX_PARTITIONS))
        return map_in_arrow(numbers, partial(each_task, sentinels), SHUFFLE_SCHEMA)

    def rows(
        self, tasks: Sequence[int], work: Callable[[int], Batches], schema: pa.Schema
    ) -> DataFrame:
        """The batches that `work(task)` yields, as a lazy DataFrame."""
        return map_in_arrow(self._task_numbers(tasks), partial(each_task, work), schema)

    def shuffled(
        self,
        shuffle_rows: DataFrame,
        count: int,
        work: Callable[[int, Iterable[Words]], Batches],
        schema: pa.Schema,
    ) -> DataFrame:
        """The batches of `work(partition, payloads)`, for each of `count` partitions with a row."""
        tasks = min(count, self.workers or MAX_PARTITIONS)
        if self._can_repartition_by_id():  # No two partitions collide.
            spread = shuffle_rows.repartitionById(tasks, (F.col("partition") % tasks).cast("int"))
        else:
            spread = shuffle_rows.repartition(tasks, "partition")
        return map_in_arrow(spread, partial(each_partition, work, count), schema)

    def _partition_count(
        self, tasks: Sequence[int], per_partition: int = TASKS_PER_PARTITION
    ) -> int:
        """The number of Spark tasks: a multiple of the cores, with enough work in each task."""
        context = self.context()
        cores = context.defaultParallelism if context else len(tasks)
        waves = math.ceil(len(tasks) / max(1, cores * per_partition))
        return max(1, min(len(tasks), self.workers or min(MAX_PARTITIONS, waves * cores)))

    def _can_repartition_by_id(self) -> bool:
        """Whether `repartitionById` is there. A Connect server may be older than its client."""
        server = tuple(map(int, re.findall(r"\d+", self.spark.version)[:2]))
        return server >= (4, 1) and hasattr(DataFrame, "repartitionById")

    def context(self) -> "SparkContext | None":
        """The session's `SparkContext`, or None under Spark Connect."""
        try:
            return self.spark.sparkContext
        except (PySparkException, AttributeError, NotImplementedError):  # Spark Connect
            return None

    def _task_numbers(self, tasks: Sequence[int], partitions: int | None = None) -> DataFrame:
        """A DataFrame with a row for each task, which holds the task's number."""
        partitions = partitions or self._partition_count(tasks)
        if isinstance(tasks, range):
            return self.spark.range(tasks.start, tasks.stop, tasks.step, partitions)
        numbers = F.split(F.lit(",".join(map(str, tasks))), ",").cast("array<long>")
        return self.spark.range(0, len(tasks), 1, partitions).select(numbers[F.col("id")])

    def _collect(self, stage: Stage[Any], results: DataFrame, stage_count: int = 1) -> list[Any]:
        """Runs the job of a DataFrame of `RESULTS`, and returns the unpickled results."""
        if stage.merge and len(stage.tasks) > MAX_UNMERGED_RESULTS:
            few = results.repartition(MAX_UNMERGED_RESULTS)
            results = map_in_arrow(few, partial(merge_results, stage.merge), RESULTS)
            stage_count += 1
        with self.running(stage, stage_count):
            rows = results.collect()
        return in_task_order(stage, ((row.task, pickle.loads(row.result)) for row in rows))

    @contextmanager
    def running(self, stage: Stage[Any], stage_count: int = 1) -> Iterator[None]:
        """Names the job in the Spark UI, shows its progress, and shortens a task's failure."""
        with (
            self._named(stage.name) as stages_done,
            showing(stage, lambda: min(1.0, stages_done() / stage_count), self.progress),
        ):
            try:
                yield
            except Exception as error:
                # Some bad input is found only when a task reads the file.
                refusal = re.search(rf"\b{BadInput.__name__}: (.*)", str(error))
                if refusal:
                    raise BadInput(refusal[1]) from error
                raise RunFailed(f"the Spark job '{stage.name}' failed: {_cause(error)}") from error

    @contextmanager
    def _named(self, name: str) -> Iterator[Callable[[], float]]:
        """Labels the jobs that the body starts. Yields a function that counts finished stages."""
        context = self.context()
        if context is None:
            yield lambda: 0.0
            return
        group = f"kron-spark-{uuid.uuid4().hex}"
        tracker = context.statusTracker()

        def stages_done() -> float:
            jobs = map(tracker.getJobInfo, tracker.getJobIdsForGroup(group))
            stages = (tracker.getStageInfo(i) for job in jobs if job for i in job.stageIds)
            return sum(
                stage.numCompletedTasks / max(1, stage.numTasks) for stage in stages if stage
            )

        labels = {"spark.jobGroup.id": group, "spark.job.description": f"kron-spark: {name}"}
        before = {key: context.getLocalProperty(key) for key in labels}
        try:
            for key, value in labels.items():
                context.setLocalProperty(key, value)
            yield stages_done
        finally:
            for key, old in before.items():
                context.setLocalProperty(key, old)  # type: ignore[arg-type]  # None clears it.

    @contextmanager
    def setting(self, key: str, value: str) -> Iterator[None]:
        """Sets a Spark option while the body runs, if the platform allows that."""
        before = None
        with suppress(PySparkException):  # Some managed platforms fix their settings.
            before = self.spark.conf.get(key)
            self.spark.conf.set(key, value)
        try:
            yield
        finally:
            if before is not None:
                with suppress(PySparkException):
                    self.spark.conf.set(key, before)


def map_in_arrow(
    frame: DataFrame, function: Callable[[Batches], Batches], schema: pa.Schema
) -> DataFrame:
    """`frame.mapInArrow`, for executors that may not have this package installed."""
    return frame.mapInArrow(shipped(function), from_arrow_schema(schema))


def _cause(error: Exception) -> str:
    """The last line that names an exception, from among Python's and Java's stack traces."""
    text = str(error)
    causes = re.findall(r"^(?:Caused by: |: )?[\w.]*(?:Error|Exception|Failed)\b.*", text, re.M)
    return str(causes[-1] if causes else text.partition("\n")[0])
