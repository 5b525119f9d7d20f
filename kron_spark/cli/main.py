"""The `kron-spark` command: picks a command, and turns its failures into exit statuses."""

import atexit
import gc
import json
import sys
import warnings
from collections.abc import Sequence

from kron_spark.cli import process
from kron_spark.cli.commands import (
    answers,
    changes,
    explore,
    export,
    fit,
    generate,
    plan,
    stats,
    validate,
)
from kron_spark.cli.parser import Command, Parser
from kron_spark.core.errors import BadInput, RunFailed, suggestion
from kron_spark.engines.spark_session import LauncherErrors, end_application_master
from kron_spark.storage.hadoop.jvm import under_spark_submit
from kron_spark.storage.uris import redacted
from kron_spark.version import __version__

COMMANDS: dict[str, Command] = {
    "generate": generate.GENERATE,
    "vertices": generate.VERTICES,
    "edges": generate.EDGES,
    "adjacency": generate.ADJACENCY,
    "changes": changes.CHANGES,
    "replay": changes.REPLAY,
    "plan": plan.PLAN,
    "stats": stats.STATS,
    "validate": validate.VALIDATE,
    "fit": fit.FIT,
    "answers": answers.ANSWERS,
    "explore": explore.EXPLORE,
    "export": export.EXPORT,
}

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Importing Numba makes many, and hardly any garbage.


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit status. With no arguments, it owns the process."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Collecting Numba's objects at exit takes a third of a second.
    if under_spark_submit():
        sys.stderr = LauncherErrors()
    if arguments is None:
        sys.stderr = process.OptionalErrors(process.standard_error())
        process.spare_address_space()
        process.show_notices()
        process.stop_promptly("kron-spark: interrupted", INTERRUPTED)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            return _run(list(sys.argv[1:] if arguments is None else arguments))
    except BadInput as problem:
        return _fail(problem, BAD_INPUT)
    except BrokenPipeError:
        return FAILED
    except (RunFailed, OSError, MemoryError) as failure:
        return _fail(f"the run failed: {str(failure) or 'out of memory'}", FAILED)
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED


def _run(arguments: list[str]) -> int:
    if not arguments:
        raise BadInput(f"give a command: {', '.join(COMMANDS)}; --help says more")
    name = arguments[0]
    if name == "--version":
        print(f"kron-spark {__version__}")
        return 0
    if name in ("-h", "--help"):
        print(_overview())
        return 0
    if name not in COMMANDS:
        raise BadInput(f"{name} is not a command; {suggestion(name, COMMANDS)}")
    parser = Parser(name, COMMANDS[name].purpose)
    COMMANDS[name].add_flags(parser)
    flags = parser.parse(arguments[1:])
    result = COMMANDS[name].run(flags)
    if result is None:
        return 0
    print(json.dumps(result.data) if flags.json else result.text)
    return FAILED if result.failed else 0


def _overview() -> str:
    """The text of `kron-spark --help`."""
    commands = (f"  {name:<11}{command.purpose}" for name, command in COMMANDS.items())
    return "\n".join(
        [
            "usage: kron-spark COMMAND [FLAGS]",
            "",
            "Huge, realistic Kronecker graphs, generated straight into data lakes.",
            "",
            *commands,
            "",
            "`kron-spark COMMAND --help` lists a command's flags.",
        ]
    )


def _fail(message: object, status: int) -> int:
    _say(message)
    end_application_master(status)
    return status


def _say(message: object) -> None:
    """Prints a message on standard error, without any credentials that it holds."""
    print(redacted(f"kron-spark: {message}"), file=sys.stderr)
