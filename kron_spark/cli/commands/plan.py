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
from kron_spark.core.spec.rules import MAX_VERTICES, MODELS
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import TABLES
from kron_spark.core.units import format_bytes

if TYPE_CHECKING:
    from kron_spark.theory.plan import Plan

MAX_DESIGNED_EDGES = 10**60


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
    found = api.plan(
        cast(GraphSpec, spec),
        tables=flags.tables,
        in_neighbors=flags.in_neighbors,
        workers=flags.workers,
        every=flags.every,
        until=flags.until,
    )
    data = {name: value for name, value in vars(found).items() if value is not None}
    return Result(data | said_of_factors(spec), _text(spec, found))


def _connected(flags: argparse.Namespace, given: dict[str, Any]) -> Result:
    wanted = parsers.parsed(
        "connected_vertices", parsers.whole(2, MAX_VERTICES), flags.connected_vertices
    )
    for name in given.keys() & {"scale", "vertices", "edges", "stars", "factors"}:
        raise BadInput(f"--connected-vertices works out the size; leave out {parsers.dashed(name)}")
    model = parsers.parsed("model", parsers.one_of(*MODELS), given.get("model", Spec.model))
    if not MODELS[model].has_draws:
        raise BadInput("--connected-vertices sets a number of draws, so it needs --model descent")
    template = GraphSpec(**given, scale=1)
    from kron_spark.theory.design import for_connected_vertices

    nearest, closest = for_connected_vertices(wanted, template.flags())
    planned = _plan(nearest, flags)
    data = planned.data | {"scale": nearest.levels}
    lines = []
    for prefix, spec in {"": nearest, "closer_": closest}.items():
        size = f"--vertices {spec.vertices}" if spec.vertices else f"--scale {spec.levels}"
        figures = _plan(replace(spec, drop_isolated=True), flags).data
        data[f"{prefix}flags"] = f"{size} --edges {spec.draws}"
        data[f"{prefix}connected_vertices"] = figures["vertices"]
        lines.append(
            f"{data[f'{prefix}flags']} gives {figures['vertices']:,} vertices with an edge."
        )
    heading = f"\nAt scale {nearest.levels}:"
    return Result(data, "\n".join([*dict.fromkeys(lines), heading, planned.text]))


def _design(text: str, given: dict[str, Any]) -> Result:
    edges = parsers.parsed("design_edges", parsers.whole(2, MAX_DESIGNED_EDGES), text)
    for name in sorted(given.keys() - {"model"}):
        raise BadInput(f"--design-edges chooses the whole graph; leave out {parsers.dashed(name)}")
    from kron_spark.theory.design import star_sets

    specs = [Spec(stars=stars) for stars in star_sets(edges)]
    designs = [{"stars": s.stars, "vertices": s.vertex_count, "edges": s.draws} for s in specs]
    lines = [
        f"--stars {','.join(map(str, spec.stars))}\n  {spec.draws:,} edges, "
        f"{spec.vertex_count:,} vertices, {2 ** len(spec.stars):,} degrees"
        for spec in specs
    ]
    return Result({"designs": designs}, "\n".join(lines))


def _text(spec: Spec, plan: "Plan") -> str:
    counts = ("vertices", "isolated_vertices", "edges", "self_loops", "largest_degree")
    more = ("draws", "repeated_edges") if spec.traits.is_random else ("nonzeros", "triangles")
    rows = []
    for name in counts + more:
        error = plan.standard_errors.get(name)
        note = "" if error is None else f"estimated; standard error {error:,.0f}"
        rows.append((name.replace("_", " "), f"{getattr(plan, name):,}", note))
    if plan.densification_exponent is not None:
        rows.append(("densification exponent", f"{plan.densification_exponent:.3f}", ""))
    rows += [
        (f"{table} table", format_bytes(size), "about") for table, size in plan.table_bytes.items()
    ]
    rows.append(("largest record", format_bytes(plan.largest_record_bytes), "in memory"))
    kind = "Expected" if spec.traits.is_random or spec.is_partial else "Exact"
    lines = [f"{kind} figures:", *aligned(rows), ""]
    lines += (
        _types(plan.types)
        if plan.types
        else octaves(plan.degree_histogram, "degree" if spec.undirected else "out-degree")
    )
    lines += _changes(plan.changes) if plan.changes else []
    lines += ["", "On Spark, about:", *_on_spark(plan)] if spec.fits_int64 else []
    return "\n".join([*lines, *([""] if plan.warnings else []), *plan.warnings])


def _types(types: dict[str, dict[str, Any]]) -> list[str]:
    rows: list[tuple[str, ...]] = [("type", "rows", "isolated", "largest degree")]
    for name, own in types.items():
        figures = (
            own.get("edges", own.get("vertices")),
            own.get("isolated_vertices"),
            own.get("largest_degree"),
        )
        rows.append((name, *("" if n is None else f"{n:,}" for n in figures)))
    return aligned(rows, numbers=3)


def _changes(changes: dict[str, Any]) -> list[str]:
    sizes = changes["per_batch"]
    figures = {name: changes[name] for name in ("batches", "inserts", "updates", "deletes")}
    figures |= {"in the first batch": sizes[0], "in the largest": max(sizes)}
    rows = [(name, f"{count:,}") for name, count in figures.items()]
    return ["", "Changes after --as-of, about:", *aligned(rows)]


def _on_spark(plan: "Plan") -> list[str]:
    rows = [("memory per task", format_bytes(plan.worker_memory_bytes))]
    rows.append(("shuffled", format_bytes(plan.shuffle_bytes)))
    if plan.shuffle_blocks:
        rows.append(("shuffle records", f"{plan.shuffle_records:,}"))
        rows.append(("shuffle blocks", f"{plan.shuffle_blocks:,}"))
    return aligned(rows) + [f"  --conf {key}={value}" for key, value in plan.spark_settings.items()]


PLAN = Command("Predict a graph's properties and size without generating it.", _add_flags, _run)
