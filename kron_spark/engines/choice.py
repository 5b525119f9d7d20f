"""Picking the engine."""

import os
from typing import TYPE_CHECKING

from kron_spark.engines.base import Engine
from kron_spark.engines.local import LocalEngine
from kron_spark.storage.uris import scheme_of

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def engine_for(
    spark: "SparkSession | None", workers: int | None, output: str = "", progress: bool = False
) -> Engine:
    """The Spark engine if there is a session, and otherwise the local engine."""
    if spark is None:
        return LocalEngine(workers, progress, spill_folder(output))
    from kron_spark.engines.spark import SparkEngine

    return SparkEngine(spark, workers, progress)


def spill_folder(output: str) -> str | None:
    """The folder for the local engine's shuffle files, or None for the system's own.

    It is on the output's disk unless `TMPDIR` is set, because `/tmp` is often small or in memory.
    """
    if "TMPDIR" in os.environ or not output or scheme_of(output) or output.startswith("file:"):
        return None
    folder = nearest_folder(os.path.expanduser(output))
    return folder if os.access(folder, os.W_OK) else None


def nearest_folder(path: str) -> str:
    """The path itself if it is a folder, or else the nearest existing folder above it."""
    path = os.path.abspath(path)
    while not os.path.isdir(path):
        path = os.path.dirname(path)
    return path
