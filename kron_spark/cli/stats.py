"""The `stats` command."""

import argparse
from typing import TYPE_CHECKING, Any

from kron_spark.cli.flags import EngineChoice, add_engine_flags, report_target
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import aligned, octaves

if TYPE_CHECKING:
    from kron_spark.analysis.stats.graph_stats import GraphStats


def _add_flags(parser: Parser) -> None:
    parser.add_operand(
        "input", "a dataset, or an edge list's file or folder; or several", nargs="+"
    )
    parser.add_argument("--undirected", action="store_true", help="ignore the edges' direction")
    parser.add_argument("--triangles", action="store_true", help="of the simple undirected graph")
    parser.add_argument("--cores", action="store_true", help="its largest k-core")
    parser.add_argument("--report", metavar="FILE.html", help="write a page with pictures")
    add_engine_flags(parser)


def _run(flags: argparse.Namespace) -> Result:
    choice = EngineChoice.of(flags)
    from kron_spark.analysis.source import GraphSource
    from kron_spark.analysis.stats import structure
    from kron_spark.analysis.stats.graph_stats import GraphStats

    sources = [GraphSource.open(path, flags.undirected) for path in flags.input]
    report = report_target(flags.report)
    if flags.triangles or flags.cores:
        structure.require_libraries("--triangles or --cores")
        for source in (source for source in sources if source.spec):
            structure.check_size(source.max_rows, "--triangles or --cores")
    with choice.start() as engine:
        graphs = [GraphStats(source, engine) for source in sources]
        results = [_measured(graph, flags) for graph in graphs]
        if report:
            from kron_spark.analysis.pages.report import page

            report.write(page(graphs).encode(errors="replace"))
    text = "\n\n".join(_text(s.name, data) for s, data in zip(sources, results, strict=True))
    named = [{"input": s.name} | data for s, data in zip(sources, results, strict=True)]
    return Result(results[0] if len(results) == 1 else {"inputs": named}, text)


def _measured(graph: "GraphStats", flags: argparse.Namespace) -> dict[str, Any]:
    from kron_spark.analysis.stats.structure import check_size

    if graph.source.spec and not (flags.triangles or flags.cores or flags.report):
        return graph.figures_from_tallies()
    data = graph.figures | graph.simple_figures()
    if flags.triangles or flags.cores:
        check_size(data["edges"], "--triangles or --cores")
    if flags.triangles and graph.structure:
        data["triangles"] = graph.structure.triangles()
    if flags.cores and graph.structure:
        data["max_core"] = graph.structure.max_core
    return data


def _text(name: str, data: dict[str, Any]) -> str:
    counts = [(key.replace("_", " "), f"{n:,}") for key, n in data.items() if type(n) is int]
    lines = [f"{name}, {'undirected' if data['undirected'] else 'directed'}:", *aligned(counts), ""]
    lines += octaves(data["degree_histogram"], "degree" if data["undirected"] else "out-degree")
    if not data["undirected"]:
        lines += ["", *octaves(data["in_degree_histogram"], "in-degree")]
    return "\n".join(lines)


STATS = Command("Measure a dataset or anyone's edge list.", _add_flags, _run)
