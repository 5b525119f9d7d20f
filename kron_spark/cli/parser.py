"""The types of a command and its result, and a parser that is strict about its flags."""

import argparse
import difflib
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

from kron_spark.core.errors import BadInput

MAX_ARGUMENTS = 10_100  # argparse's time grows with the square of the number of arguments.


class Parser(argparse.ArgumentParser):
    """An argument parser that takes no abbreviations, suggests flags, and raises `BadInput`."""

    def __init__(self, command: str, purpose: str) -> None:
        usage = "%(prog)s [FLAGS]"
        super().__init__(f"kron-spark {command}", usage, purpose, allow_abbrev=False)
        self.add_argument("--json", action="store_true", help="print one JSON object")

    def add_operand(self, name: str, meaning: str, **options: Any) -> None:
        """Adds a positional argument, and shows it in the usage line."""
        self.add_argument(name, metavar=name.upper(), help=meaning, **options)
        self.usage = f"%(prog)s {name.upper()} [FLAGS]"

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        if len(arguments) > MAX_ARGUMENTS:
            raise BadInput(
                f"there are {len(arguments):,} arguments; the limit is {MAX_ARGUMENTS:,}. "
                "Put the graph flags in a --config file"
            )
        known = list(self._option_string_actions)
        for argument in arguments:
            flag = argument.partition("=")[0]
            if flag.startswith("--") and flag not in (*known, "--"):
                near = [name for name in known if name.startswith(flag)]
                near += difflib.get_close_matches(flag, known, n=1, cutoff=0.7)
                advice = f"did you mean {near[0]}?" if near else "--help lists them"
                raise BadInput(f"{flag} is not a flag of {self.prog}; {advice}")
        flags = self.parse_intermixed_args(arguments)
        self._warn_of_repeats(arguments)
        return flags

    def _warn_of_repeats(self, arguments: Sequence[str]) -> None:
        """Warns of each flag that is given several times, though only its last value counts."""
        given: dict[argparse.Action, list[tuple[str, str]]] = defaultdict(list)
        if "--" in arguments:  # What follows it is not a flag.
            arguments = arguments[: arguments.index("--")]
        for argument, following in pairwise([*arguments, ""]):
            flag, equals, value = argument.partition("=")
            if action := self._option_string_actions.get(flag):
                given[action].append((flag, value if equals or action.nargs == 0 else following))
        for action, uses in given.items():
            if len(uses) > 1 and not isinstance(action, argparse._AppendAction):
                flag = uses[-1][0]
                values = ",".join(value for _, value in uses)
                last = " ".join(uses[-1]).strip()
                message = f"{flag} is given {len(uses)} times, and only the last counts: {last}"
                if "," in str(action.metavar):
                    message += f"; for a list, write {flag} {values}"
                warnings.warn(message, stacklevel=2)

    def error(self, message: str) -> NoReturn:
        raise BadInput(f"{message}; see {self.prog} --help")


@dataclass(frozen=True)
class Result:
    """What a command prints: as JSON, and as text."""

    data: dict[str, Any]
    text: str
    failed: bool = False


@dataclass(frozen=True)
class Command:
    """A command's summary, its flags and the function that runs it."""

    purpose: str
    add_flags: Callable[[Parser], None]
    run: Callable[[argparse.Namespace], Result | None]  # None if it has printed for itself
