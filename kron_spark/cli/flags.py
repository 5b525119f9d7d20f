"""The flags that several commands share: of the graph, of the engine, and for reading."""

import argparse
import sys
from dataclasses import fields
from typing import Any

from kron_spark.api.arguments import EngineChoice
from kron_spark.api.graph_spec import GraphSpec, factors_read
from kron_spark.cli.parser import Parser
from kron_spark.core import parsers
from kron_spark.core.presets.presets import PRESETS, SCHEMAS
from kron_spark.core.spec.spec import Spec
from kron_spark.readers import options as reading
from kron_spark.storage.hadoop.jvm import under_spark_submit

GRAPH_FLAGS = [flag for flag in fields(GraphSpec) if flag.metadata]


def add_graph_flags(parser: Parser) -> None:
    group = parser.add_argument_group("graph flags, which alone decide the graph")
    for flag in GRAPH_FLAGS:
        options: dict[str, Any] = {"help": flag.metadata["help"]}
        if flag.default is False:
            options["action"] = argparse.BooleanOptionalAction
        else:
            options["metavar"] = flag.metadata["metavar"]
            options["action"] = "append" if flag.name.endswith("_property") else "store"
        group.add_argument(parsers.dashed(flag.name), **options)
    group.add_argument("--preset", metavar="NAME", help=", ".join([*PRESETS, *SCHEMAS]))
    group.add_argument(
        "--config", metavar="FILE.toml", help="flags beat the file, and the file beats the preset"
    )
    add_reading_flags(parser, "reading --factors")


def graph_flags(flags: argparse.Namespace) -> dict[str, Any]:
    names = ["preset", "config", *reading.FLAGS, *(flag.name for flag in GRAPH_FLAGS)]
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


def add_reading_flags(parser: Parser, title: str = "reading flags") -> None:
    group = parser.add_argument_group(f"{title}, for what the detection leaves open")
    group.add_argument("--columns", metavar="SRC,DST", help="the id columns, by name or from 1")
    group.add_argument("--input-format", metavar="NAME", help=", ".join(reading.FORMATS))
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether line 1 names the columns"
    )


def add_schedule_flags(parser: Parser) -> None:
    group = parser.add_argument_group("the changes after --as-of")
    group.add_argument(
        "--every", metavar="1d", help="a batch's length, in s, m, h or d (default: 1d)"
    )
    group.add_argument("--until", metavar="TIME", help="the last time (default: the end of --time)")


def add_catalog_flag(parser: Parser) -> None:
    parser.add_argument(
        "--catalog", metavar="NAME", help="the PyIceberg catalog of a table:// input"
    )


def add_type_flag(parser: Parser, meaning: str) -> None:
    parser.add_argument("--type", metavar="NAME", help=f"of a typed graph: {meaning}")


def keywords(flags: argparse.Namespace) -> dict[str, Any]:
    """The flags, as the command's Python call takes them."""
    given = {name: value for name, value in vars(flags).items() if name != "json"}
    return given | {"engine": _engine(flags), "progress": True}


def engine_choice(flags: argparse.Namespace) -> EngineChoice:
    return EngineChoice.of(None, _engine(flags), flags.master, flags.workers, progress=True)


def said_of_factors(spec: Spec) -> dict[str, Any]:
    """Says what was read for `--factors`, and returns that for the JSON."""
    for read in factors_read(spec):
        print(f"kron-spark: {reading.describe_reading(read)}", file=sys.stderr)
    return {"read": factors_read(spec)} if factors_read(spec) else {}


def _engine(flags: argparse.Namespace) -> str | None:
    return "spark" if flags.engine is None and under_spark_submit() else flags.engine
