"""The commands that write a dataset: `generate`, `vertices`, `edges` and `adjacency`."""

import argparse
import time
from functools import partial

from kron_spark.api import GraphSpec
from kron_spark.cli.flags import EngineChoice, add_engine_flags, add_graph_flags, graph_flags
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.summary import summary
from kron_spark.storage.options import FORMATS, TABLES, WRITERS, parse_write_options


def _add_flags(command: str, parser: Parser) -> None:
    if command == "adjacency":
        parser.add_operand("dataset", "a dataset that has vertices and edges")
    else:
        add_graph_flags(parser)
    group = parser.add_argument_group("run flags, which never change the graph")
    if command != "adjacency":
        group.add_argument(
            "--output",
            metavar="PATH_OR_URI",
            help="a folder; s3://, gs://, abfs:// or hdfs://; or a catalog's table://DB.NAME",
        )
        group.add_argument(
            "--part", metavar="I/N", help="write only the I-th of N shares; --resume then finishes"
        )
        group.add_argument(
            "--writer",
            metavar="|".join(WRITERS),
            help="spark writes through Hadoop's configuration (default: auto)",
        )
    if command == "generate":
        group.add_argument("--tables", metavar=",".join(TABLES), help="(default: all three)")
    if command in ("generate", "adjacency"):
        group.add_argument(
            "--in-neighbors", action="store_true", help="add in_neighbors to the adjacency records"
        )
    group.add_argument("--overwrite", action="store_true", help="replace what is there")
    group.add_argument("--resume", action="store_true", help="finish an interrupted run")
    group.add_argument("--format", metavar="|".join(FORMATS), help="(default: parquet)")
    parser.set_defaults(tables=TABLES if command == "generate" else [command], in_neighbors=False)
    parser.set_defaults(adding=command != "generate")
    add_engine_flags(parser)


def _generate(flags: argparse.Namespace) -> Result:
    choice = EngineChoice.of(flags)
    options = parse_write_options(GraphSpec(**graph_flags(flags)), flags.output, vars(flags))
    from kron_spark.jobs import routes

    routes.check(options, choice.on_spark)
    with choice.start(options.output) as engine:
        started = time.monotonic()
        manifest = routes.run(options, engine)
        return summary(options, manifest, time.monotonic() - started)


def _join(flags: argparse.Namespace) -> Result:
    choice = EngineChoice.of(flags)
    from kron_spark.jobs import driver
    from kron_spark.storage.dataset import Dataset
    from kron_spark.storage.location import Location

    dataset = Dataset.open(Location.parse(flags.dataset))
    options = parse_write_options(dataset.spec, flags.dataset, vars(flags))
    vertices, edges = dataset.table("vertices"), dataset.table("edges")
    driver.check(options, choice.on_spark)
    with choice.start(options.output) as engine:
        started = time.monotonic()
        manifest = driver.join_stored(vertices, edges, options, engine)
        return summary(options, manifest, time.monotonic() - started)


GENERATE = Command(
    "Write vertices, edges and adjacency records.", partial(_add_flags, "generate"), _generate
)
VERTICES = Command("Write the vertices table alone.", partial(_add_flags, "vertices"), _generate)
EDGES = Command("Write the edges table alone.", partial(_add_flags, "edges"), _generate)
ADJACENCY = Command(
    "Join a dataset's stored vertices and edges.", partial(_add_flags, "adjacency"), _join
)
