"""The two errors that commands raise, and helpers for their messages."""

import difflib
import importlib.util
from collections.abc import Iterable


class BadInput(ValueError):
    """The flags or files cannot be used as they are. Nothing has been written."""


class RunFailed(RuntimeError):
    """A run with valid input failed on the way."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Advice for an unknown word: the nearest known one, or else all of them."""
    choices = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"did you mean {choices[nearest[0]]}?"
    return f"choose from {', '.join(choices.values()):.400}" if choices else "there is none"


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise BadInput(
                f"{purpose} needs {module}, which comes with the extra '{extra}': "
                f"install kron-spark[{extra}]"
            )
