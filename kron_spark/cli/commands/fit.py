"""The `fit` command."""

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
from kron_spark.cli.printing import aligned
from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import items
from kron_spark.storage.uris import redacted


def _add_flags(parser: Parser) -> None:
    parser.add_operand("input", "a dataset, or a graph's file, folder or table")
    parser.add_argument("--output", metavar="FILE.toml", help="the config to write")
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    parser.add_argument(
        "--undirected",
        action=argparse.BooleanOptionalAction,
        help="(default: if every edge is listed both ways, or always with the same end first)",
    )
    parser.add_argument("--plain", action="store_true", help="without communities or reciprocity")
    parser.add_argument("--report", metavar="FILE.html", help="lay the twin over the real graph")
    add_reading_flags(parser)
    add_type_flag(parser, "the edge type to fit")
    add_catalog_flag(parser)
    add_engine_flags(parser)


def _run(flags: argparse.Namespace) -> Result:
    if not flags.output:
        raise BadInput("--output is missing; give a file, such as --output twin.toml")
    data = api.fit(**keywords(flags))
    text = _text(redacted(flags.output), data)
    if flags.report:
        text = f"{text.rstrip()}\n\nWrote the report to {redacted(flags.report)}"
    return Result(data, text)


def _text(output: str, data: dict[str, Any]) -> str:
    matrix = "; ".join(" ".join(map(str, row)) for row in data["initiator"])
    names = ("vertices", "smooth", "noise", "communities", "reciprocity")
    given = ((name, ",".join(map(str, items(data[name])))) for name in names if name in data)
    extras = "".join(f", {name} {value}" for name, value in given)
    rows: list[tuple[str, ...]] = [("", "real", "twin")]
    rows += [
        (key.replace("_", " "), *(f"{round(data[side][key], 3):,}" for side in ("real", "twin")))
        for key in data["twin"]
    ]
    rows.append(("degree distance", "", f"{data['degree_distance']:.3f}"))
    kind = "an undirected" if data["undirected"] else "a directed"
    lines = [
        f"Wrote {output}, for {kind} twin:",
        f'  initiator "{matrix}", scale {data["scale"]}{extras}, {data["edges"]:,} draws',
    ]
    return "\n".join([*lines, "", *aligned(rows, numbers=2), "", *data["caveats"]])


FIT = Command("Estimate graph flags from a real graph.", _add_flags, _run)
