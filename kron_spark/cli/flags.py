"""The flags that several commands share: of the graph, of the engine, and for output files."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from kron_spark.api import GraphSpec
from kron_spark.cli.parser import Parser
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.memory import check_address_space
from kron_spark.core.presets import PRESETS
from kron_spark.engines.spark_session import session
from kron_spark.storage.hadoop.jvm import under_spark_submit
from kron_spark.storage.options import parse_workers

if TYPE_CHECKING:
    from kron_spark.engines.base import Engine
    from kron_spark.storage.location import Location


def add_graph_flags(parser: Parser) -> None:
    group = parser.add_argument_group("graph flags, which alone decide the graph")
    for flag in fields(GraphSpec):
        options: dict[str, Any] = {"help": flag.metadata["help"]}
        if flag.default is False:
            options["action"] = argparse.BooleanOptionalAction
        else:
            options["metavar"] = flag.metadata["metavar"]
            options["action"] = "append" if flag.name.endswith("_property") else "store"
        group.add_argument(parsers.dashed(flag.name), **options)
    group.add_argument("--preset", metavar="NAME", help=", ".join(PRESETS))
    group.add_argument(
        "--config", metavar="FILE.toml", help="flags beat the file, and the file beats the preset"
    )


def graph_flags(flags: argparse.Namespace) -> dict[str, Any]:
    names = ["preset", "config", *(flag.name for flag in fields(GraphSpec))]
    return {name: getattr(flags, name) for name in names if getattr(flags, name) is not None}


def add_engine_flags(parser: Parser) -> None:
    group = parser.add_argument_group("engine flags")
    group.add_argument(
        "--engine",
        metavar="spark|local",
        help="local needs no Java (default: spark under spark-submit or with --master, else local)",
    )
    group.add_argument("--master", metavar="URL", help="a Spark master, or sc://HOST for Connect")
    group.add_argument(
        "--workers", metavar="N", help="threads, or Spark tasks (default: the cores at hand)"
    )


@dataclass(frozen=True)
class EngineChoice:
    """The engine flags, checked."""

    on_spark: bool
    master: str | None
    workers: int | None

    @staticmethod
    def of(flags: argparse.Namespace) -> "EngineChoice":
        default = "spark" if flags.master or under_spark_submit() else "local"
        given = default if flags.engine is None else flags.engine
        engine = parsers.parsed("engine", parsers.one_of("spark", "local"), given)
        if engine == "local" and flags.master:
            raise BadInput("--master is for the Spark engine; remove it or --engine local")
        check_address_space()  # before the libraries load
        return EngineChoice(engine == "spark", flags.master, parse_workers(flags.workers))

    @contextmanager
    def start(self, output: str = "") -> Iterator["Engine"]:
        from kron_spark.engines.choice import engine_for

        with session("kron-spark", self.master) if self.on_spark else nullcontext() as spark:
            yield engine_for(spark, self.workers, output, progress=True)


def target(flag: str, path: str, signature: str = "", overwrite: bool = False) -> "Location":
    """The file that a flag names, if it may be written.

    An existing file is replaced only on request, or if it starts with our signature.
    """
    from kron_spark.storage.location import Location

    file = Location.parse(path)
    file.check_parents(flag)
    if file.is_file():
        with file.open() as existing:
            is_ours = signature and existing.read(len(signature)) == signature.encode()
        if not (overwrite or is_ours):
            remedy = "give another name" if signature else "replace it with --overwrite"
            raise BadInput(f"{flag} {file} exists; {remedy}")
    elif file.kind().name == "Directory":
        raise BadInput(f"{flag} {file} is a folder; give a file's name")
    return file


def report_target(path: str | None) -> "Location | None":
    if path is None:
        return None
    from kron_spark.analysis.stats.structure import require_libraries

    require_libraries("--report")
    from kron_spark.analysis.pages.report import SIGNATURE

    return target("--report", path, SIGNATURE)
