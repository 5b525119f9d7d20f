"""The `fit` command."""

import argparse
from typing import Any

from kron_spark.cli.flags import EngineChoice, add_engine_flags, report_target, target
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import aligned
from kron_spark.core.errors import BadInput
from kron_spark.readers.config import config_text

# Triangles and cores take memory, so above this they are compared only for a report.
MAX_HELD_EDGES = 5_000_000
HEADING = "A twin from kron-spark fit. It holds parameters only, and nothing else of the graph."
COMMENTS = {
    "initiator": "Row = source, column = destination.",
    "scale": "Each level more doubles the ids and the draws.",
    "edge_factor": "Draws per id, with room for repeats and isolated vertices.",
    "drop_isolated": "An edge list shows no isolated vertices, so the twin has none.",
    "noise": "Noise fitted the degrees better than the plain model.",
    "smooth": "Smoothing fitted the degrees better than the plain model.",
}


def _add_flags(parser: Parser) -> None:
    parser.add_operand("input", "a dataset, or an edge list's file or folder")
    parser.add_argument("--output", metavar="FILE.toml", help="the config to write")
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    parser.add_argument(
        "--undirected",
        action=argparse.BooleanOptionalAction,
        help="(default: if every edge is listed both ways, or always with the same end first)",
    )
    parser.add_argument("--report", metavar="FILE.html", help="lay the twin over the real graph")
    add_engine_flags(parser)


def _run(flags: argparse.Namespace) -> Result:
    choice = EngineChoice.of(flags)
    if not flags.output:
        raise BadInput("--output is missing; give a file, such as --output twin.toml")
    if flags.output == flags.report:
        raise BadInput("--output and --report name one file; give two")
    from kron_spark.analysis.stats.structure import MAX_EDGES, require_libraries

    require_libraries("fit")
    from kron_spark.analysis.fitting import search, targets
    from kron_spark.analysis.fitting.comparison import comparison
    from kron_spark.analysis.source import GraphSource
    from kron_spark.analysis.stats.graph_stats import GraphStats
    from kron_spark.storage.location import Location

    source = GraphSource.open(flags.input)
    output = target("--output", flags.output, overwrite=flags.overwrite)
    if output == Location.parse(flags.input):
        raise BadInput(f"--output {output} is the input; give another name")
    report = report_target(flags.report)
    held = MAX_EDGES if report else MAX_HELD_EDGES
    with choice.start() as engine:
        real = GraphStats(source, engine, targets.SAMPLED_VERTICES, held)
        undirected = flags.undirected
        if undirected is None:
            undirected = source.undirected or (not source.spec and targets.looks_undirected(real))
        spec = search.fit(targets.gather(real, undirected))
        output.write(
            config_text(HEADING, {"initiator": spec.initiator} | spec.flags(), COMMENTS).encode()
        )
        twin = GraphStats(GraphSource.drawn("twin", spec), engine, max_edges_in_memory=2 * held)
        compared = comparison(real, twin)
        if report:
            from kron_spark.analysis.pages.report import page

            report.write(page([real.taken_as(undirected), twin]).encode(errors="replace"))
    fitted = {"initiator": spec.initiator, "scale": spec.levels, "edges": spec.draws}
    data = {"undirected": undirected} | spec.flags() | fitted | compared
    return Result(data, _text(str(output), data))


def _text(output: str, data: dict[str, Any]) -> str:
    matrix = "; ".join(" ".join(map(str, row)) for row in data["initiator"])
    extras = "".join(f", {name} {data[name]}" for name in ("smooth", "noise") if name in data)
    rows = [("", "real", "twin")]
    rows += [
        (k.replace("_", " "), f"{data['real'][k]:,}", f"{n:,}") for k, n in data["twin"].items()
    ]
    rows.append(("degree distance", "", f"{data['degree_distance']:.3f}"))
    kind = "an undirected" if data["undirected"] else "a directed"
    lines = [
        f"Wrote {output}, for {kind} twin:",
        f'  initiator "{matrix}", scale {data["scale"]}{extras}, {data["edges"]:,} draws',
    ]
    return "\n".join([*lines, "", *aligned(rows, numbers=2), "", *data["caveats"]])


FIT = Command("Estimate graph flags from a real graph.", _add_flags, _run)
