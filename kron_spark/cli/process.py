"""How a command behaves as a process: its standard error, its first run, and Ctrl-C."""

import io
import logging
import math
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

from kron_spark.core.memory import address_space_cap

STANDARD_ERROR = 2
SECONDS_TO_STOP = 1


class OptionalErrors(io.TextIOBase):
    """A standard error that ignores failures to write, so a closed pipe does not end the run."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            with suppress(OSError):
                _discard(self._stream.fileno())
        return len(text)

    def isatty(self) -> bool:
        return bool(self._stream.isatty())


def standard_error() -> Any:
    """`sys.stderr`, or the null device if standard error is closed.

    The null device then takes the descriptor, which a data file could otherwise get.
    """
    if sys.stderr is not None:
        return sys.stderr
    _discard(STANDARD_ERROR)
    return os.fdopen(STANDARD_ERROR, "w", closefd=False)


def _discard(descriptor: int) -> None:
    """Sends whatever is written to a descriptor to the null device."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def spare_address_space() -> None:
    """Under a cap, keeps the libraries from reserving gigabytes that they will not use."""
    if address_space_cap() < math.inf:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def show_notices() -> None:
    """Prints what the package logs, such as that it is compiling."""
    handler = logging.StreamHandler(sys.stderr)
    log = logging.getLogger("kron_spark")
    handler.setFormatter(logging.Formatter("kron-spark: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)


def stop_promptly(farewell: str, status: int) -> None:
    """Gives Ctrl-C a second to clean up, and then ends the process.

    A thread that compiles or writes cannot be interrupted, and a dataset survives a kill.
    """

    def interrupt(*signal_and_frame: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        logging.disable()  # Py4J would log a traceback.
        deadline = threading.Timer(SECONDS_TO_STOP, os._exit, [status])
        deadline.daemon = True
        deadline.start()
        try:
            print(farewell, file=sys.stderr)
        except Exception:  # The signal came during another write.
            with suppress(OSError):
                os.write(STANDARD_ERROR, f"{farewell}\n".encode())
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
