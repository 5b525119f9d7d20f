"""The Spark engine, on DataFrames alone, so that it also runs where there is no `SparkContext`.

A task's number is a row of `spark.range`. One row of Spark's shuffle holds many edges.
"""

import math
import pickle
import re
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from kron_spark.arrow.arrays import Batches
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.engines.base import Stage, in_task_order
from kron_spark.engines.progress import showing
from kron_spark.engines.shipping import shipped
from kron_spark.engines.spark_tasks import RESULTS, each_partition, each_task, result_of

if TYPE_CHECKING:
    from pyspark import SparkContext

T = TypeVar("T")

TASKS_PER_PARTITION = 8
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

    def map(self, stage: Stage[T]) -> list[T]:
        return self._collect(stage, self.rows(stage.tasks, partial(result_of, stage.work), RESULTS))

    def shuffle(self, map_side: Stage[Batches], schema: pa.Schema, reduce: Stage[T]) -> list[T]:
        shuffle_rows = self.rows(map_side.tasks, map_side.work, schema)
        work = partial(result_of, reduce.work)
        both = Stage(
            f"{map_side.name}, {reduce.name}", reduce.tasks, work, map_side.amount, map_side.unit
        )
        with self.setting(ROWS_PER_BATCH, str(SHUFFLE_ROWS_PER_BATCH)):
            results = self.shuffled(shuffle_rows, schema, reduce.tasks, work, RESULTS)
            return self._collect(both, results, stage_count=2)

    def rows(
        self, tasks: Sequence[int], work: Callable[[int], Batches], schema: pa.Schema
    ) -> DataFrame:
        """The batches that `work(task)` yields, as a lazy DataFrame."""
        return map_in_arrow(self._numbers(tasks), partial(each_task, work), schema)

    def shuffled(
        self,
        shuffle_rows: DataFrame,
        row_schema: pa.Schema,
        partitions: Sequence[int],
        work: Callable[[int, Batches], Batches],
        schema: pa.Schema,
    ) -> DataFrame:
        """The batches that `work(partition, shuffle_rows)` yields, as a lazy DataFrame."""
        partition, second = shuffle_rows.columns[:2]
        sentinels = self._numbers(partitions, partitions=1).toDF(partition)
        everything = shuffle_rows.unionByName(sentinels, allowMissingColumns=True)
        count = max(1, min(len(partitions), self.workers or MAX_PARTITIONS))
        if self._partitions_by_id():  # No two partitions collide.
            spread = everything.repartitionById(count, (F.col(partition) % count).cast("int"))
        else:
            spread = everything.repartition(count, partition)
        in_order = spread.sortWithinPartitions(partition, F.col(second).isNotNull())
        return map_in_arrow(in_order, partial(each_partition, work, row_schema), schema)

    def _partitions(self, tasks: Sequence[int]) -> int:
        """The number of Spark tasks: whole waves, each long enough to repay its start."""
        context = self.context()
        cores = context.defaultParallelism if context else len(tasks)
        waves = math.ceil(len(tasks) / max(1, cores * TASKS_PER_PARTITION))
        return max(1, min(len(tasks), self.workers or min(MAX_PARTITIONS, waves * cores)))

    def _partitions_by_id(self) -> bool:
        """Whether `repartitionById` is there. A Connect server may be older than its client."""
        server = tuple(map(int, re.findall(r"\d+", self.spark.version)[:2]))
        return server >= (4, 1) and hasattr(DataFrame, "repartitionById")

    def context(self) -> "SparkContext | None":
        try:
            return self.spark.sparkContext
        except (PySparkException, AttributeError, NotImplementedError):  # Spark Connect
            return None

    def _numbers(self, tasks: Sequence[int], partitions: int | None = None) -> DataFrame:
        partitions = partitions or self._partitions(tasks)
        if isinstance(tasks, range):
            return self.spark.range(tasks.start, tasks.stop, tasks.step, partitions)
        numbers = F.split(F.lit(",".join(map(str, tasks))), ",").cast("array<long>")
        return self.spark.range(0, len(tasks), 1, partitions).select(numbers[F.col("id")])

    def _collect(self, stage: Stage[Any], results: DataFrame, stage_count: int = 1) -> list[Any]:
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
                if refusal := re.search(rf"\b{BadInput.__name__}: (.*)", str(error)):
                    raise BadInput(refusal[1]) from error  # Only reading a file finds some faults.
                raise RunFailed(f"the Spark job '{stage.name}' failed: {_cause(error)}") from error

    @contextmanager
    def _named(self, name: str) -> Iterator[Callable[[], float]]:
        context = self.context()
        if context is None:
            yield lambda: 0.0
            return
        group, tracker = f"kron-spark-{uuid.uuid4().hex}", context.statusTracker()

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
    return frame.mapInArrow(shipped(function), from_arrow_schema(schema))


def _cause(error: Exception) -> str:
    """The last line that names an exception, from among Python's and Java's stack traces."""
    text = str(error)
    causes = re.findall(r"^(?:Caused by: |: )?[\w.]*(?:Error|Exception|Failed)\b.*", text, re.M)
    return str(causes[-1] if causes else text.partition("\n")[0])
