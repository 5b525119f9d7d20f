"""The `validate` command."""

import argparse
import json
from typing import Any

from kron_spark import api
from kron_spark.cli.flags import add_catalog_flag, add_engine_flags, add_type_flag, keywords
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import aligned
from kron_spark.core.tables import TABLES


def _add_flags(parser: Parser) -> None:
    parser.add_operand("dataset", "what generate or changes wrote")
    group = parser.add_argument_group("checking a table of your own")
    group.add_argument("--against", metavar="PATH", help="a Parquet, Delta or Iceberg table")
    group.add_argument("--table", metavar="|".join(TABLES), help="the one that it should equal")
    group.add_argument("--as-of", metavar="TIME", help="as that stood then (default: as stored)")
    add_type_flag(parser, "the table's type")
    add_catalog_flag(parser)
    add_engine_flags(parser)


def _run(flags: argparse.Namespace) -> Result:
    data = api.validate(**keywords(flags))
    lines = _checks(data) if flags.against is None else _differences(data)
    return Result(data, "\n".join(lines), failed=not data["valid"])


def _checks(data: dict[str, Any]) -> list[str]:
    rows = [("ok" if c["passed"] else "FAILED", c["name"], c["detail"]) for c in data["checks"]]
    return aligned(rows, numbers=0)


def _differences(data: dict[str, Any]) -> list[str]:
    if data["valid"]:
        return [f"ok: it has exactly the rows of {data['table']}"]
    examples = data["examples"].items()
    rows = [(kind, json.dumps(row, ensure_ascii=False)) for kind, some in examples for row in some]
    heading = "FAILED against {table}: {missing:,} missing, {extra:,} extra".format(**data)
    return [heading, *aligned(rows, numbers=0)]


VALIDATE = Command("Check a dataset, or your own table against it.", _add_flags, _run)
