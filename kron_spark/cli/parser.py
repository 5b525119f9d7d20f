"""The types of a command and its result, and a parser that is strict about its flags."""

import argparse
import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from kron_spark.core.errors import BadInput


class Parser(argparse.ArgumentParser):
    """An argument parser that takes no abbreviations, suggests flags, and raises `BadInput`."""

    def __init__(self, command: str, purpose: str) -> None:
        usage = "%(prog)s [FLAGS]"
        super().__init__(f"kron-spark {command}", usage, purpose, allow_abbrev=False)
        self.add_argument("--json", action="store_true", help="print one JSON object")

    def add_operand(self, name: str, meaning: str, **options: Any) -> None:
        self.add_argument(name, metavar=name.upper(), help=meaning, **options)
        self.usage = f"%(prog)s {name.upper()} [FLAGS]"

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        known = list(self._option_string_actions)
        for argument in arguments:
            flag = argument.partition("=")[0]
            if flag.startswith("--") and flag not in (*known, "--"):
                near = [name for name in known if name.startswith(flag)]
                near += difflib.get_close_matches(flag, known, n=1, cutoff=0.7)
                advice = f"did you mean {near[0]}?" if near else "--help lists them"
                raise BadInput(f"{flag} is not a flag of {self.prog}; {advice}")
        return self.parse_intermixed_args(arguments)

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
