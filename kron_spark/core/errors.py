"""The two errors that commands raise, and helpers for their messages."""

import difflib
import importlib.util
from collections.abc import Iterable

MAX_CHOICES_LENGTH = 400  # characters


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
    if not choices:
        return "there is none"
    return "choose from " + ", ".join(choices.values())[:MAX_CHOICES_LENGTH]


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Raises `BadInput`, which names the extra to install, if one of the modules is missing."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise BadInput(
                f"{purpose} needs {module}, which comes with the extra '{extra}': "
                f"install kron-spark[{extra}]"
            )
