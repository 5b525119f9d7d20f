"""The `export` command."""

import argparse
import time

from kron_spark.cli.flags import EngineChoice, add_engine_flags
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.exports.formats import FORMATS
from kron_spark.storage.uris import redacted
from kron_spark.theory.sizes import format_bytes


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
    parser.add_argument("--overwrite", action="store_true", help="replace what is there")
    add_engine_flags(parser)


def _export(flags: argparse.Namespace) -> Result | None:
    choice = EngineChoice.of(flags)
    if not flags.to:
        raise BadInput(f"--to is missing; give one of {', '.join(FORMATS)}")
    to = parsers.parsed("to", parsers.one_of(*FORMATS), flags.to)
    if not flags.output:
        raise BadInput("--output is missing; give a path, such as --output out/export")
    if flags.output == "-" and (flags.json or choice.on_spark):
        raise BadInput("--output - goes with neither --json nor Spark; give a file's name")
    from kron_spark.exports.driver import Export

    export = Export.checked(
        flags.dataset, to, flags.output, not flags.no_header, flags.overwrite, flags.escape_formulas
    )
    with choice.start(flags.output) as engine:
        started = time.monotonic()
        sizes = export.run(engine)
        seconds = time.monotonic() - started
    if flags.output == "-":
        return None
    edges, size = export.source.edges.rows, sum(sizes.values())
    shown = redacted(flags.output)
    data = {"output": shown, "format": to, "edges": edges, "bytes": size}
    files = f"{len(sizes):,} file" + "s" * (len(sizes) != 1)
    return Result(
        data | {"files": list(sizes), "seconds": seconds},
        f"Wrote {edges:,} edges as {to} to {shown} in {seconds:.1f} s "
        f"({format_bytes(size)}, {files})",
    )


EXPORT = Command("Write a dataset in another tool's format.", _add_flags, _export)
