"""The Spark session of a command."""

import io
import logging
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from kron_spark.core.errors import BadInput, RunFailed, require_extra
from kron_spark.storage.hadoop.jvm import launcher_jvm, under_spark_submit

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

LOOPBACK = "127.0.0.1"


@contextmanager
def session(name: str, master: str | None) -> Iterator["SparkSession"]:
    """The session to run on, stopped afterwards unless it was there before.

    Settings given to `spark-submit` hold.
    """
    require_extra("spark", "the Spark engine", "pyspark")
    from pyspark.errors import PySparkException
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.appName(name)
    remote = master if master and master.startswith("sc://") else None
    if remote:
        builder = builder.remote(remote)
    elif not under_spark_submit() and "SPARK_REMOTE" not in os.environ:
        if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
            raise BadInput("the Spark engine needs Java 17; install it, or use --engine local")
        master = master or "local[*]"
        if master.startswith("local"):
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
            os.environ.setdefault("SPARK_LOCAL_IP", LOOPBACK)
        builder = builder.config("spark.ui.showConsoleProgress", "false")
    if master and not remote:
        builder = builder.master(master)
    was_running = SparkSession.getActiveSession() is not None
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        spark = builder.getOrCreate()
    except Exception as error:
        raise RunFailed(f"Spark did not start: {' '.join(str(error).splitlines()[:2])}") from error
    # PySpark's handler for Ctrl-C prints a long traceback. Only the main thread may set a handler.
    with suppress(ValueError):
        signal.signal(signal.SIGINT, on_interrupt)
    if not was_running and under_spark_submit() and spark.conf.get("spark.log.level", None) is None:
        with suppress(PySparkException):  # Spark's own chatter would bury the progress lines.
            spark.sparkContext.setLogLevel("WARN")
    try:
        yield spark
    finally:
        if not was_running:
            spark.stop()


def end_application_master(status: int) -> None:
    """In YARN's cluster mode, ends the driver's JVM before it can print anything more.

    The user then sees the end of its standard error, and not a stack trace about an exit status.
    """
    if _is_application_master():
        logging.disable()  # Py4J would log the broken connection.
        with suppress(Exception):
            launcher_jvm().Runtime.getRuntime().halt(status)


def _is_application_master() -> bool:
    return under_spark_submit() and bool(launcher_jvm().System.getProperty("spark.yarn.app.id"))


class LauncherErrors(io.TextIOBase):
    """The standard error of `spark-submit`, which sends both of Python's streams to its output."""

    def __init__(self) -> None:
        self._stream: Any = None

    def write(self, text: str) -> int:
        if self._stream is None:
            self._stream = launcher_jvm().System.err
        data = text.encode(errors="replace")
        self._stream.write(data, 0, len(data))
        return len(text)

    def isatty(self) -> bool:
        return os.path.realpath(f"/proc/{os.getppid()}/fd/2").startswith(("/dev/pts", "/dev/tty"))
