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
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import TABLES, Role, table_name, with_role
from kron_spark.storage.options import (
    COMPRESSIONS,
    ENCODINGS,
    FORMATS,
    WRITERS,
    WriteOptions,
    parse_write_options,
)
from kron_spark.storage.uris import redacted
from kron_spark.core.units import format_bytes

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
    types = (dataset.spec.tables[name] for name in options.tables)
    inputs = (
        n
        for t in types
        for n in (table_name("vertices", t.source.name), table_name("edges", t.type_name))
    )
    stored = {name: dataset.table(name).with_edits() for name in inputs}
    plan = driver.check_output(options, choice.on_spark, dataset.root)
    with choice.start(options.output) as engine:
        started = time.monotonic()
        manifest = driver.join_stored(stored, options, plan, engine)
        return _summary(options, manifest, time.monotonic() - started)


def _summary(options: WriteOptions, manifest: "Manifest", seconds: float) -> Result:
    spec, tables = manifest.spec, manifest.tables
    size, output = sum(tables[name].bytes for name in options.tables), redacted(options.output)
    data: dict[str, Any] = {"output": output, "seconds": seconds, "bytes": size}
    for role in (Role.VERTICES, Role.EDGES):
        if names := with_role(role, tables):
            data[role.value] = sum(tables[name].rows for name in names)
    if spec.traits.has_draws:
        data["draws"] = spec.draws
    data["tables"] = {name: table.summary() for name, table in tables.items()}

    rate = f"{format_bytes(size / seconds)}/s"
    has_edges = len(with_role(Role.VERTICES, options.tables)) < len(options.tables)
    if "edges" in data and has_edges and not options.resume:
        data["edges_per_second"] = data["edges"] / seconds
        rate += f", {data['edges_per_second']:,.0f} edges/s"
    written = format_bytes(size) if size else "the tables"
    lines = [
        f"{output} is complete, after {seconds:.1f} s"  # An earlier run did some of the work.
        if options.resume and not options.part
        else f"Wrote {written} to {output} in {seconds:.1f} s ({rate})"
    ]
    lines += table_lines(data["tables"])
    if options.part:
        lines.append(
            "This is part {} of {}. When all are there, --resume finishes.".format(*options.part)
        )
    else:
        for name in with_role(Role.EDGES, options.tables):
            lines += _losses(spec.tables[name], tables[name].rows)
    return Result(data, "\n".join(lines))


def _losses(spec: Spec, edges: int) -> list[str]:
    if (
        edges >= spec.draws
        or not spec.traits.has_draws
        or spec.is_partial
        or spec.reciprocity is not None
    ):
        return []
    causes = ["repeats"] * (spec.duplicates == "drop")
    causes += ["self-loops"] * (spec.self_loops == "drop")
    loss = f"{spec.draws - edges:,} of the {spec.draws:,} draws were dropped"
    loss = f"{spec.type_name}: {loss}" if spec.type_name else loss
    advice = ""
    if spec.draws <= min(2 * edges, spec.src_count * spec.dst_count // 4):
        remedy = "give --duplicates redraw"
        if spec.type_name:  # The flag would lose to the type's own key.
            remedy = f'set duplicates = "redraw" in [edge.{spec.type_name}]'
        advice = f" For exactly {spec.draws:,} edges, {remedy}."
    return [f"{loss} as {' or '.join(causes)}.{advice}"]


GENERATE = Command(
    "Write vertices, edges and adjacency records.", partial(_add_flags, "generate"), _generate
)
VERTICES = Command("Write the vertices table alone.", partial(_add_flags, "vertices"), _generate)
EDGES = Command("Write the edges table alone.", partial(_add_flags, "edges"), _generate)
ADJACENCY = Command(
    "Join a dataset's stored vertices and edges.", partial(_add_flags, "adjacency"), _join
)
