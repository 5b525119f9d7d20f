"""Checking the arguments that several calls share: the spec, the engine and output files."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.memory import check_address_space
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.spark_session import session
from kron_spark.storage.options import parse_workers

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kron_spark.engines.base import Engine
    from kron_spark.storage.location import Location
    from kron_spark.storage.outputs.file import FileOutput

Path = str | os.PathLike[str]


@dataclass(frozen=True)
class EngineChoice:
    """The engine flags, checked. Spark starts only with `start` or `with_session`."""

    on_spark: bool
    spark: SparkSession | None
    master: str | None
    workers: int | None
    progress: bool

    @staticmethod
    def of(
        spark: SparkSession | None = None,
        engine: str | None = None,
        master: str | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> EngineChoice:
        default = "local" if spark is None and not master else "spark"
        name = default if engine is None else engine
        name = parsers.parsed("engine", parsers.one_of("spark", "local"), name)
        if name == "local" and default == "spark":
            given = "--master" if master else "a session"
            raise BadInput(f"{given} is for the Spark engine; remove it or --engine local")
        check_address_space()  # before the libraries load
        spark = None if spark is None else session_of(spark)
        return EngineChoice(name == "spark", spark, master, parse_workers(workers), bool(progress))

    @contextmanager
    def with_session(self) -> Iterator[EngineChoice]:
        """This choice, with a running session if its engine is Spark."""
        if self.on_spark and self.spark is None:
            with session("kron-spark", self.master) as spark:
                yield replace(self, spark=spark)
        else:
            yield self

    @contextmanager
    def start(self, output: str = "") -> Iterator[Engine]:
        from kron_spark.engines.choice import engine_for

        with self.with_session() as started:
            yield engine_for(started.spark, self.workers, output, self.progress)


def path_of(name: str, given: Any) -> str:
    if not isinstance(given, str | os.PathLike):
        raise BadInput(f"{name} is {given!r:.60}; give a path")
    return str(os.fspath(given))


def switches(**given: Any) -> list[bool]:
    return [parsers.parsed(name, parsers.switch, value) for name, value in given.items()]


def checked(spec: Any) -> Spec:
    if not isinstance(spec, Spec):
        raise BadInput(f"{spec!r:.60} is not a GraphSpec; make one like GraphSpec(scale=20)")
    return spec


def session_of(spark: SparkSession) -> SparkSession:
    if not hasattr(spark, "createDataFrame"):  # Spark Connect's sessions are of another class.
        raise BadInput(f"{spark!r:.60} is not a SparkSession; make one with SparkSession.builder")
    return spark


def file_output(
    flag: str, path: Path, inputs: Sequence[Location], overwrite: bool = False, signature: str = ""
) -> FileOutput:
    from kron_spark.storage.location import Location
    from kron_spark.storage.outputs.file import FileOutput

    file = Location.parse(path_of(flag, path))
    return FileOutput(flag, file, inputs, overwrite=overwrite, signature=signature)


def report_output(path: Path, inputs: Sequence[Location]) -> FileOutput:
    """The output of `--report`, which replaces an earlier report and no other file."""
    from kron_spark.analysis.stats.structure import require_libraries

    require_libraries("--report")
    from kron_spark.analysis.pages.report import SIGNATURE

    return file_output("--report", path, inputs, signature=SIGNATURE)


def as_json(result: dict[str, Any]) -> dict[str, Any]:
    return dict(json.loads(json.dumps(result)))


def session_for(spark: SparkSession | None, inputs: Sequence[Any]) -> SparkSession | None:
    """The session that was given, or else that of a DataFrame."""
    frames = (given for given in inputs if hasattr(given.__class__, "sparkSession"))
    return next((frame.sparkSession for frame in frames), spark)
