"""Servers as child processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import sysconfig
import time
import venv
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyspark

from tests.support.jvm import QUICK_JVM
from tests.support.tables import ROOT, environment, process

LOOPBACK = "127.0.0.1"
SPARK_HOME = Path(pyspark.__file__).parent
PATIENCE_SECONDS = 300  # Only so that a broken run ends.


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def settings(values):
    return [f"--conf={key}={value}" for key, value in values.items()]


class Daemon:
    def __init__(self, process, log):
        self.process, self.log = process, log

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            ended = self.process.poll() is not None
            if condition():
                return
            if ended or time.monotonic() > deadline:
                raise RuntimeError(f"gave up on {self.log.stem}:\n{self.log.read_text()[-6000:]}")
            time.sleep(0.1)

    def wait_for_line(self, text):
        self.wait_until(lambda: text in self.log.read_text())

    def finish(self):
        self.wait_until(lambda: self.process.poll() is not None)
        assert self.process.returncode == 0, self.log.read_text()[-6000:]

    def addresses(self):
        sockets = psutil.Process(self.process.pid).net_connections()
        listening = (each for each in sockets if each.status == psutil.CONN_LISTEN)
        return {each.laddr.ip.removeprefix("::ffff:") for each in listening}


@contextmanager
def started(log, command, *words, **variables):
    """A command, in the log's folder. It ends with the block, as do its children."""
    fixed = {"SPARK_HOME": str(SPARK_HOME), "SPARK_LOCAL_IP": LOOPBACK}
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, [command, *words])),
            cwd=log.parent,
            env=environment(JAVA_TOOL_OPTIONS=QUICK_JVM, **fixed, **variables),
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        yield Daemon(process, log)
    finally:
        if process.poll() is None:
            kill_family(psutil.Process(process.pid))
        process.wait()


def kill_family(parent):
    for member in [parent, *parent.children(recursive=True)]:
        with suppress(ProcessLookupError):
            os.kill(member.pid, signal.SIGKILL)


def bare_environment(folder):
    """Links to every library of this environment but kron-spark. Gives Python and its packages."""
    venv.create(folder, symlinks=True)
    packages = folder / "lib/python{}.{}/site-packages".format(*sys.version_info)
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "kron_spark" not in entry.name and entry.suffix != ".pth":
            (packages / entry.name).symlink_to(entry)
    return folder / "bin/python", packages


def packed(folder):
    """Python and its archive, as `make pack` makes them, but small: the libraries are links."""
    python, packages = bare_environment(folder / "unpacked")
    (packages / "kron_spark").symlink_to(ROOT / "kron_spark")
    pack = folder / "environment.tar.gz"
    process(sys.executable, "-m", "venv_pack", "--prefix", folder / "unpacked", "--output", pack)
    return python, pack
