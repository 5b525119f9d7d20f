"""The `stats` command."""

import argparse
from typing import Any

from kron_spark import api
from kron_spark.cli.flags import (
    add_catalog_flag,
    add_engine_flags,
    add_reading_flags,
    add_type_flag,
    keywords,
)
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import aligned, octaves
from kron_spark.storage.uris import redacted


def _add_flags(parser: Parser) -> None:
    parser.add_operand(
        "input", "a dataset, or a graph's file, folder or table; or several", nargs="+"
    )
    parser.add_argument("--undirected", action="store_true", help="ignore the edges' direction")
    parser.add_argument(
        "--triangles", action="store_true", help="and clustering, of the simple undirected graph"
    )
    parser.add_argument("--cores", action="store_true", help="its largest k-core")
    parser.add_argument("--report", metavar="FILE.html", help="write a page with pictures")
    add_reading_flags(parser)
    add_type_flag(parser, "measure this edge type alone")
    add_catalog_flag(parser)
    add_engine_flags(parser)


def _run(flags: argparse.Namespace) -> Result:
    data = api.stats(**keywords(flags))
    paragraphs = [_text(graph) for graph in data.get("inputs", [data])]
    if flags.report:
        paragraphs.append(f"Wrote the report to {redacted(flags.report)}")
    return Result(data, "\n\n".join(paragraphs))


def _text(data: dict[str, Any]) -> str:
    name = data["read"]["input"]
    counts = []
    for key, count in data.items():
        if key == "largest_degree" and not data["undirected"]:
            largest_in = max((degree for degree, _ in data["in_degree_histogram"]), default=0)
            counts.append(("largest out-degree", f"{count:,}"))
            counts.append(("largest in-degree", f"{largest_in:,}"))
        elif type(count) is int:
            counts.append((key.replace("_", " "), f"{count:,}"))
    counts += [(key.replace("_", " "), f"{n:.4f}") for key, n in data.items() if type(n) is float]
    for key, error in data.get("standard_errors", {}).items():
        counts.append((f"standard error of {key.replace('_', ' ')}", f"{error:.2g}"))
    lines = [f"{name}, {'undirected' if data['undirected'] else 'directed'}:", *aligned(counts), ""]
    lines += octaves(data["degree_histogram"], "degree" if data["undirected"] else "out-degree")
    if not data["undirected"]:
        lines += ["", *octaves(data["in_degree_histogram"], "in-degree")]
    if by_degree := data.get("clustering_by_degree"):
        rows = [(f"{low:,} to {2 * low - 1:,}", f"{mean:.4f}") for low, mean in by_degree]
        lines += ["", *aligned([("simple degree", "clustering"), *rows])]
    return "\n".join(lines)


STATS = Command("Measure a dataset or anyone's graph.", _add_flags, _run)
