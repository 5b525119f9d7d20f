"""The `export` command."""

import argparse

from kron_spark import api
from kron_spark.cli.flags import add_catalog_flag, add_engine_flags, add_type_flag, keywords
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.core.errors import BadInput
from kron_spark.core.units import format_bytes
from kron_spark.exports.registry import FORMATS


def _add_flags(parser: Parser) -> None:
    parser.add_operand("dataset", "a dataset that has edges")
    parser.add_argument("--to", metavar="FORMAT", help=", ".join(FORMATS))
    parser.add_argument(
        "--output",
        metavar="PATH",
        help="a file or a folder, as the format has it; - for standard output",
    )
    parser.add_argument(
        "--no-header", action="store_true", help="for snap and csv: write the edges alone"
    )
    parser.add_argument(
        "--escape-formulas", action="store_true", help="for csv: put ' before a leading = + - or @"
    )
    parser.add_argument(
        "--answers", action="store_true", help="for graphalytics: with its expected outputs"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace what is there")
    add_type_flag(parser, "export this edge type alone")
    add_catalog_flag(parser)
    add_engine_flags(parser)


def _export(flags: argparse.Namespace) -> Result | None:
    if flags.output == "-" and flags.json:
        raise BadInput("--output - does not go with --json; give a file's name")
    data = api.export(**keywords(flags))
    if flags.output == "-":
        return None
    files = "1 file" if len(data["files"]) == 1 else f"{len(data['files']):,} files"
    line = "Wrote {edges:,} edges as {format} to {output} in {seconds:.1f} s".format(**data)
    return Result(data, f"{line} ({format_bytes(data['bytes'])}, {files})")


EXPORT = Command("Write a dataset in another tool's format.", _add_flags, _export)
