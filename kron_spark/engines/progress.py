"""A stage's progress on standard error: a bar on a terminal or in a notebook, else plain lines."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from kron_spark.engines.base import Stage

SECONDS_BETWEEN_LINES = 5
SECONDS_BETWEEN_FRAMES = 0.25
# The packages whose objects replace standard error in a notebook
NOTEBOOKS = ("ipykernel", "dbruntime", "marimo")
SHARE_FORMAT = "{desc}: {percentage:3.0f}% "
BAR_FORMAT = "|{bar:20}| "
COUNTS_FORMAT = "{n_fmt} of {total_fmt}{unit}, {rate_noinv_fmt}, {remaining} left"


@contextmanager
def showing(stage: Stage[Any], share_done: Callable[[], float], visible: bool) -> Iterator[None]:
    """Reports `share_done()` from a thread of its own for as long as the body runs."""
    if not visible:
        yield
        return
    from tqdm import tqdm

    in_notebook = type(sys.stderr).__module__.startswith(NOTEBOOKS)
    on_terminal = in_notebook or sys.stderr.isatty()
    erase = " " * 10 if in_notebook else "\x1b[K"  # A notebook knows only the carriage return.
    started = time.monotonic()
    stopped = threading.Event()
    total = stage.amount or max(1, len(stage.tasks))
    bar = BAR_FORMAT if on_terminal else ""

    def show(share: float) -> None:
        line = tqdm.format_meter(
            round(share * total),
            total,
            time.monotonic() - started,
            prefix=stage.name,
            unit=f" {stage.unit}",
            unit_scale=total >= 1000,
            bar_format=SHARE_FORMAT + bar + COUNTS_FORMAT,
        )
        sys.stderr.write(f"\r{line}{erase}" if on_terminal else f"{line}\n")
        sys.stderr.flush()

    def watch() -> None:
        while not stopped.wait(SECONDS_BETWEEN_FRAMES if on_terminal else SECONDS_BETWEEN_LINES):
            show(share_done())

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    finished = False
    try:
        yield
        finished = True
    finally:
        stopped.set()
        watcher.join()
        if finished:
            show(1.0)
        if on_terminal:
            sys.stderr.write("\n")
