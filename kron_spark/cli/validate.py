"""The `validate` command."""

import argparse

from kron_spark import api
from kron_spark.cli.flags import add_engine_flags, keywords
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import aligned


def _add_flags(parser: Parser) -> None:
    parser.add_operand("dataset", "what generate wrote")
    add_engine_flags(parser)


def _run(flags: argparse.Namespace) -> Result:
    data = api.validate(**keywords(flags))
    rows = [("ok" if c["passed"] else "FAILED", c["name"], c["detail"]) for c in data["checks"]]
    return Result(data, "\n".join(aligned(rows, numbers=0)), failed=not data["valid"])


VALIDATE = Command("Check a dataset against its manifest and its plan.", _add_flags, _run)
