"""The `plan` command."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from kron_spark import api
from kron_spark.api import GraphSpec
from kron_spark.cli.flags import add_graph_flags, add_schedule_flags, graph_flags, said_of_factors
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import aligned, octaves
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.model import MODELS
from kron_spark.core.graph.sizes import MAX_VERTICES
from kron_spark.core.spec.flags import NAMED_MODELS
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import TABLES
from kron_spark.core.units import format_bytes

if TYPE_CHECKING:
    from kron_spark.theory.plan import Plan

MAX_DESIGNED_EDGES = 10**60
SIZE_FLAGS = {"scale", "vertices", "edges", "stars", "factors"}
# The figures that the text lists
COUNTS = ("vertices", "isolated_vertices", "edges", "self_loops", "largest_degree")
RANDOM_COUNTS = ("draws", "repeated_edges")
EXACT_COUNTS = ("nonzeros", "triangles")


def _add_flags(parser: Parser) -> None:
    add_graph_flags(parser)
    run = parser.add_argument_group("the run to plan for")
    run.add_argument(
        "--tables", metavar=",".join(TABLES), default=TABLES, help="(default: all three)"
    )
    run.add_argument("--in-neighbors", action="store_true", help="with in_neighbors in adjacency")
    run.add_argument(
        "--workers", metavar="N", help="Spark tasks (default: as many as the graph needs)"
    )
    add_schedule_flags(parser)
    group = parser.add_argument_group("working backwards").add_mutually_exclusive_group()
    group.add_argument(
        "--connected-vertices",
        metavar="N",
        help="find the size that gives N vertices with an edge, and the edge factor for each",
    )
    group.add_argument(
        "--design-edges", metavar="N", help="propose stars with N edges and an exact power law"
    )


def _run(flags: argparse.Namespace) -> Result:
    given = graph_flags(flags)
    if flags.design_edges is not None:
        return _design(flags.design_edges, given)
    if flags.connected_vertices is not None:
        return _connected(flags, given)
    return _plan(GraphSpec(**given), flags)


def _plan(spec: Spec, flags: argparse.Namespace) -> Result:
    """The plan of a spec, for the run that the flags describe."""
    found = api.plan(
        cast(GraphSpec, spec),
        tables=flags.tables,
        in_neighbors=flags.in_neighbors,
        workers=flags.workers,
        every=flags.every,
        until=flags.until,
    )
    data = {name: value for name, value in vars(found).items() if value is not None}
    return Result(data | said_of_factors(spec), _text(spec.graph, found))


def _connected(flags: argparse.Namespace, given: dict[str, Any]) -> Result:
    """The result of `--connected-vertices`: two sizes, and the plan at the nearest whole scale."""
    wanted = parsers.parsed(
        "connected_vertices", parsers.whole(2, MAX_VERTICES), flags.connected_vertices
    )
    size_flags = given.keys() & SIZE_FLAGS
    if size_flags:
        flag = parsers.dashed(min(size_flags))
        raise BadInput(f"--connected-vertices works out the size; leave out {flag}")
    parse_model = parsers.one_of(*(model.name for model in NAMED_MODELS))
    if not MODELS[parsers.parsed("model", parse_model, given.get("model", Spec.model))].has_draws:
        raise BadInput("--connected-vertices sets a number of draws, so it needs --model descent")
    template = GraphSpec(**given, scale=1)
    from kron_spark.theory.design import for_connected_vertices

    nearest, closest = for_connected_vertices(wanted, template.flags())
    planned = _plan(nearest, flags)
    data = planned.data | {"scale": nearest.levels}
    lines = []
    for prefix, spec in {"": nearest, "closer_": closest}.items():
        size = f"--vertices {spec.vertices}" if spec.vertices else f"--scale {spec.levels}"
        advice = f"{size} --edges {spec.graph.draws}"
        connected = _plan(replace(spec, drop_isolated=True), flags).data["vertices"]
        data[f"{prefix}flags"] = advice
        data[f"{prefix}connected_vertices"] = connected
        line = f"{advice} gives {connected:,} vertices with an edge."
        if line not in lines:
            lines.append(line)
    lines += ["", f"At scale {nearest.levels}:", planned.text]
    return Result(data, "\n".join(lines))


def _design(text: str, given: dict[str, Any]) -> Result:
    """The result of `--design-edges`: a few sets of stars."""
    edges = parsers.parsed("design_edges", parsers.whole(2, MAX_DESIGNED_EDGES), text)
    other_flags = given.keys() - {"model"}
    if other_flags:
        flag = parsers.dashed(min(other_flags))
        raise BadInput(f"--design-edges chooses the whole graph; leave out {flag}")
    from kron_spark.theory.design import star_sets

    designs = []
    lines = []
    for stars in star_sets(edges):
        graph = Spec(stars=stars).graph
        designs.append({"stars": stars, "vertices": graph.vertex_count, "edges": graph.draws})
        lines.append(f"--stars {','.join(map(str, stars))}")
        lines.append(
            f"  {graph.draws:,} edges, {graph.vertex_count:,} vertices, {2 ** len(stars):,} degrees"
        )
    return Result({"designs": designs}, "\n".join(lines))


def _text(graph: Graph, plan: "Plan") -> str:
    is_exact = not graph.is_typed and not graph.edge_type(None).model.is_random
    heading = "Exact figures:" if is_exact and not graph.is_partial else "Expected figures:"
    lines = [heading, *_figures(plan, is_exact), ""]
    if plan.types:
        lines += _types(plan.types)
    else:
        label = "degree" if graph.edge_type(None).undirected else "out-degree"
        lines += octaves(plan.degree_histogram, label)
    if plan.changes:
        lines += ["", "Changes after --as-of, about:", *_changes(plan.changes)]
    if graph.is_typed or graph.edge_type(None).fits_int64:
        lines += ["", "On Spark, about:", *_on_spark(plan)]
    if plan.warnings:
        lines += ["", *plan.warnings]
    return "\n".join(lines)


def _figures(plan: "Plan", is_exact: bool) -> list[str]:
    rows = []
    for name in COUNTS + (EXACT_COUNTS if is_exact else RANDOM_COUNTS):
        error = plan.standard_errors.get(name)
        note = "" if error is None else f"estimated; standard error {error:,.0f}"
        rows.append((name.replace("_", " "), f"{getattr(plan, name):,}", note))
    if plan.densification_exponent is not None:
        rows.append(("densification exponent", f"{plan.densification_exponent:.3f}", ""))
    for table, size in plan.table_bytes.items():
        rows.append((f"{table} table", format_bytes(size), "about"))
    rows.append(("largest record", format_bytes(plan.largest_record_bytes), "in memory"))
    return aligned(rows)


def _types(types: dict[str, dict[str, Any]]) -> list[str]:
    rows: list[tuple[str, ...]] = [("type", "rows", "isolated", "largest degree")]
    for name, figures in types.items():
        if "edges" in figures:
            rows.append((name, f"{figures['edges']:,}", "", f"{figures['largest_degree']:,}"))
        else:
            rows.append((name, f"{figures['vertices']:,}", f"{figures['isolated_vertices']:,}", ""))
    return aligned(rows, numbers=3)


def _changes(changes: dict[str, Any]) -> list[str]:
    per_batch = changes["per_batch"]
    figures = {name: changes[name] for name in ("batches", "inserts", "updates", "deletes")}
    figures |= {"in the first batch": per_batch[0], "in the largest": max(per_batch)}
    return aligned([(name, f"{count:,}") for name, count in figures.items()])


def _on_spark(plan: "Plan") -> list[str]:
    rows = [("memory per task", format_bytes(plan.worker_memory_bytes))]
    rows.append(("shuffled", format_bytes(plan.shuffle_bytes)))
    if plan.shuffle_blocks:
        rows.append(("shuffle records", f"{plan.shuffle_records:,}"))
        rows.append(("shuffle blocks", f"{plan.shuffle_blocks:,}"))
    return aligned(rows) + [f"  --conf {key}={value}" for key, value in plan.spark_settings.items()]


PLAN = Command("Predict a graph's properties and size without generating it.", _add_flags, _run)
