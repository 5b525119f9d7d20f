"""The `validate` command."""

import argparse

from kron_spark.cli.flags import EngineChoice, add_engine_flags
from kron_spark.cli.parser import Command, Parser, Result
from kron_spark.cli.printing import aligned


def _add_flags(parser: Parser) -> None:
    parser.add_operand("dataset", "what generate wrote")
    add_engine_flags(parser)


def _run(flags: argparse.Namespace) -> Result:
    choice = EngineChoice.of(flags)
    from kron_spark.analysis.validation.against_plan import Check
    from kron_spark.analysis.validation.checks import validate
    from kron_spark.storage.dataset import UNFINISHED, Dataset
    from kron_spark.storage.location import Location

    root = Location.parse(flags.dataset)
    if (root / UNFINISHED).is_file():
        checks = [Check("finished", False, "a run is unfinished; complete it with --resume")]
    else:
        dataset = Dataset.open(root, check_spec=False)
        with choice.start() as engine:
            checks = list(validate(dataset, engine))
    valid = all(check.passed for check in checks)
    lines = aligned([("ok" if c.passed else "FAILED", c.name, c.detail) for c in checks], numbers=0)
    data = {"valid": valid, "checks": [check._asdict() for check in checks]}
    return Result(data, "\n".join(lines), failed=not valid)


VALIDATE = Command("Check a dataset against its manifest and its plan.", _add_flags, _run)
