"""The attempts of a YARN application. In cluster mode, YARN starts a failed driver again.

An attempt signs what it writes, so that the next attempt recognises that output and finishes it.
"""

import hashlib
import logging
import os
import re
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar, cast

Options = TypeVar("Options")

# The application and the attempt, after the epoch of a restarted resource manager
CONTAINER = re.compile(r"container_(?:e\d+_)?(\d+_\d+)_(\d+)_\d+")


def signature(options: object = None) -> str:
    """A text that names this attempt, and a run's flags if given. Empty outside YARN."""
    container = CONTAINER.fullmatch(os.environ.get("CONTAINER_ID", ""))
    if not container:
        return ""
    flags = hashlib.blake2b(repr(options).encode(), digest_size=8).hexdigest()
    return f"application_{container[1]} flags {flags} attempt {int(container[2])}"


def is_earlier(signed: str | None, options: object = None) -> bool:
    """Whether a signature is that of an earlier attempt of this application, at the same run."""
    signed_run, _, signed_attempt = (signed or "").rpartition(" ")
    this_run, _, this_attempt = signature(options).rpartition(" ")
    if not this_run or signed_run != this_run:
        return False
    return signed_attempt.isdigit() and int(signed_attempt) < int(this_attempt)


def resuming(options: Options) -> Options:
    """The options with which a later attempt finishes an earlier one's run."""
    _announce(signature().partition(" ")[0])
    return cast(Options, replace(cast(Any, options), resume=True, overwrite=False))


@cache
def _announce(application: str) -> None:
    """Logs that the run resumes. The cache makes that happen once for each application."""
    logging.getLogger(__name__).info(
        "resuming what an earlier attempt began; for why that one ended, see "
        "yarn logs -applicationId %s -am 1",
        application,
    )
