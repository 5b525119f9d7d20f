"""The commands that write a dataset: `generate`, `vertices`, `edges` and `adjacency`."""

import argparse
import time
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from kron_spark.api import GraphSpec
from kron_spark.api.graph_spec import factor_paths
from kron_spark.cli.flags import (
    add_engine_flags,
    add_graph_flags,
    add_type_flag,
    engine_choice,
    graph_flags,
    said_of_factors,
)
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import table_lines
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.tables import TABLES, Role, with_role
from kron_spark.core.units import format_bytes
from kron_spark.storage.options import (
    COMPRESSIONS,
    ENCODINGS,
    FORMATS,
    WRITERS,
    WriteOptions,
    parse_write_options,
)
from kron_spark.storage.uris import redacted

if TYPE_CHECKING:
    from kron_spark.storage.manifest import Manifest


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
            "--part", metavar="I/N", help="write only the I-th of N parts; --resume then finishes"
        )
        group.add_argument(
            "--writer",
            metavar="|".join(WRITERS),
            help="spark writes through Hadoop's configuration (default: auto)",
        )
        group.add_argument(
            "--catalog", metavar="NAME", help="the PyIceberg catalog of a table:// output"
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
    group.add_argument(
        "--keep-history", action="store_true", help="overwrite Delta or Iceberg in one new commit"
    )
    group.add_argument("--compression", metavar="|".join(COMPRESSIONS), help="(default: none)")
    group.add_argument(
        "--encoding", metavar="|".join(ENCODINGS), help="of the id columns (default: delta)"
    )
    group.add_argument("--file-size", metavar="32MB", help="the size of file to aim for")
    parser.set_defaults(tables=TABLES if command == "generate" else [command], in_neighbors=False)
    parser.set_defaults(adding=command != "generate")
    if command != "generate":
        add_type_flag(parser, "write this type alone")
    add_engine_flags(parser)


def _generate(flags: argparse.Namespace) -> Result:
    choice = engine_choice(flags)
    options = parse_write_options(GraphSpec(**graph_flags(flags)), flags.output, vars(flags))
    options = replace(options, inputs=factor_paths(options.spec))
    read = said_of_factors(options.spec)
    from kron_spark.jobs import driver

    plan = driver.check(options, choice.on_spark)
    with choice.start(options.output) as engine:
        started = time.monotonic()
        manifest = driver.run(options, plan, engine)
        resumed = replace(options, resume=plan.options.resume) if plan else options
        result = _summary(resumed, manifest, time.monotonic() - started)
    return replace(result, data=result.data | read)


def _join(flags: argparse.Namespace) -> Result:
    choice = engine_choice(flags)
    from kron_spark.jobs import driver
    from kron_spark.storage.dataset import Dataset
    from kron_spark.storage.location import Location

    dataset = Dataset.open(Location.parse(flags.dataset))
    options = parse_write_options(dataset.spec, flags.dataset, vars(flags))
    stored = {}
    for edge_type in map(dataset.graph.edge_type_of, options.tables):
        for name in (edge_type.source.table, edge_type.table):
            stored[name] = dataset.table(name).with_edits()
    plan = driver.check_output(options, choice.on_spark, dataset.root)
    with choice.start(options.output) as engine:
        started = time.monotonic()
        manifest = driver.join_stored(stored, options, plan, engine)
        return _summary(options, manifest, time.monotonic() - started)


def _summary(options: WriteOptions, manifest: "Manifest", seconds: float) -> Result:
    data = _figures(options, manifest, seconds)
    lines = [_headline(options, data), *table_lines(data["tables"])]
    if options.part:
        index, count = options.part
        lines.append(f"This is part {index} of {count}. When all are there, --resume finishes.")
    else:
        for name in with_role(Role.EDGES, options.tables):
            edge_type = options.spec.graph.edge_type_of(name)
            if loss := _dropped_draws(edge_type, manifest.tables[name].rows):
                lines.append(loss)
    return Result(data, "\n".join(lines))


def _figures(options: WriteOptions, manifest: "Manifest", seconds: float) -> dict[str, Any]:
    """The JSON object that describes a run."""
    tables = manifest.tables
    size = sum(tables[name].bytes for name in options.tables)
    data: dict[str, Any] = {"output": redacted(options.output), "seconds": seconds, "bytes": size}
    for role in (Role.VERTICES, Role.EDGES):
        if names := with_role(role, tables):
            data[role.value] = sum(tables[name].rows for name in names)
    if options.spec.traits.has_draws:
        data["draws"] = options.spec.graph.draws
    data["tables"] = {name: table.summary() for name, table in tables.items()}
    wrote_edges = len(with_role(Role.VERTICES, options.tables)) < len(options.tables)
    if "edges" in data and wrote_edges and not options.resume:
        data["edges_per_second"] = data["edges"] / seconds
    return data


def _headline(options: WriteOptions, data: dict[str, Any]) -> str:
    output, seconds, size = data["output"], data["seconds"], data["bytes"]
    if options.resume and not options.part:  # An earlier run did some of the work.
        return f"{output} is complete, after {seconds:.1f} s"
    rate = f"{format_bytes(size / seconds)}/s"
    if "edges_per_second" in data:
        rate += f", {data['edges_per_second']:,.0f} edges/s"
    written = format_bytes(size) if size else "the tables"
    return f"Wrote {written} to {output} in {seconds:.1f} s ({rate})"


def _dropped_draws(edge_type: EdgeType, edges: int) -> str | None:
    """A sentence on the draws that gave no edge, where the counts tell how many those are."""
    draws, name = edge_type.draws, edge_type.name
    if edges >= draws or not edge_type.model.has_draws:
        return None
    if edge_type.is_partial or edge_type.reciprocity is not None:
        return None
    causes = []
    if edge_type.duplicates == "drop":
        causes.append("repeats")
    if edge_type.self_loops == "drop":
        causes.append("self-loops")
    sentence = f"{draws - edges:,} of the {draws:,} draws were dropped as {' or '.join(causes)}."
    cells = edge_type.source.count * edge_type.target.count
    if draws <= min(2 * edges, cells // 4):  # Drawing on to the full number is then practical.
        remedy = "give --duplicates redraw"
        if name:  # The flag would lose to the type's own key.
            remedy = f'set duplicates = "redraw" in [edge.{name}]'
        sentence += f" For exactly {draws:,} edges, {remedy}."
    return f"{name}: {sentence}" if name else sentence


GENERATE = Command(
    "Write vertices, edges and adjacency records.", partial(_add_flags, "generate"), _generate
)
VERTICES = Command("Write the vertices table alone.", partial(_add_flags, "vertices"), _generate)
EDGES = Command("Write the edges table alone.", partial(_add_flags, "edges"), _generate)
ADJACENCY = Command(
    "Join a dataset's stored vertices and edges.", partial(_add_flags, "adjacency"), _join
)
