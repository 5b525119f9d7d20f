"""The `answers` command."""

import argparse
from typing import Any

from kron_spark import api
from kron_spark.analysis.answers.parameters import ALGORITHMS, DAMPING, ITERATIONS
from kron_spark.cli.flags import (
    add_catalog_flag,
    add_engine_flags,
    add_reading_flags,
    add_type_flag,
    keywords,
)
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import aligned

FAULTS = ("missing", "extra", "doubled", "wrong")


def _add_flags(parser: Parser) -> None:
    parser.add_operand("input", "a dataset, or a graph's file, folder or table")
    parser.add_argument("--output", metavar="PATH", help="a folder for the right results")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier ones")
    parser.add_argument("--against", metavar="FILE", help="instead, check one algorithm's results")
    parser.add_argument(
        "--algorithms", metavar=",".join(ALGORITHMS), help="(default: all that apply)"
    )
    parser.add_argument(
        "--source", metavar="ID", help="for bfs and sssp (default: the one with the most out-edges)"
    )
    parser.add_argument(
        "--iterations", metavar="N", help=f"for pr and cdlp (default: {ITERATIONS})"
    )
    parser.add_argument("--damping", metavar="D", help=f"for pr (default: {DAMPING})")
    parser.add_argument(
        "--weight", metavar="NAME", help="for sssp: the column or attribute (default: weight)"
    )
    parser.add_argument("--undirected", action="store_true", help="ignore the edges' direction")
    add_reading_flags(parser)
    add_type_flag(parser, "the edge type to answer")
    add_catalog_flag(parser)
    add_engine_flags(parser)


def _run(flags: argparse.Namespace) -> Result:
    data = api.answers(**keywords(flags))
    lines = _written(data) if flags.against is None else _checked(data)
    return Result(data, "\n".join(lines), failed=not data.get("valid", True))


def _written(data: dict[str, Any]) -> list[str]:
    done = data["algorithms"].items()
    rows = [(name, f"{own['rows']:,} rows", f"{own['seconds']:.1f} s") for name, own in done]
    heading = "Wrote {output}, for {vertices:,} vertices, {edges:,} edges and the source {source}"
    return [heading.format(**data), *aligned(rows, numbers=2)]


def _checked(data: dict[str, Any]) -> list[str]:
    notes = [f"note: {note}" for note in data["notes"]]
    if data["valid"]:
        return [f"ok: these are the right results of {data['algorithm']}", *notes]
    examples, counts = data["examples"], ", ".join(f"{data[kind]:,} {kind}" for kind in FAULTS)
    rows = [(kind, ", ".join(map(str, examples[kind]))) for kind in FAULTS[:3] if examples[kind]]
    rows += [
        ("wrong", "{id} has {found}, and not {expected}".format(**e)) for e in examples["wrong"]
    ]
    return [f"FAILED {data['algorithm']}: {counts}", *aligned(rows, numbers=0), *notes]


ANSWERS = Command("Write the right results of algorithms, or check yours.", _add_flags, _run)
