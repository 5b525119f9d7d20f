"""Timing whole processes: interleaved, with medians, each into an empty folder."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from resource import struct_rusage

ROOT = Path(__file__).resolve().parents[1]
# These two stand for paths in a command.
OUTPUT = "{output}"  # a path that is free at the start of each run
WORK = "{work}"  # a folder that lasts for the whole suite


@dataclass(frozen=True)
class Case:
    """A command whose last line of output is JSON, with `edges` and perhaps `bytes`.

    If the JSON has `timed_seconds` or `peak_bytes`, the command has measured the part that counts.
    """

    name: str
    command: Sequence[str]
    cores: int = 2
    note: str = ""
    rounds: int | None = None  # fewer than the other cases have, for a peer that takes minutes


@dataclass(frozen=True)
class Measurement:
    """What one run of a case took and gave, or the summary of several runs."""

    seconds: float
    peak_bytes: float
    edges: float
    bytes: float
    note: str = ""
    more: Mapping[str, float] = field(default_factory=dict)  # the command's own figures

    @property
    def per_edge(self) -> float:
        return self.seconds / self.edges


def peak_bytes(usage: struct_rusage) -> int:
    """The peak memory of the largest single process. Linux counts it in KiB."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def run_once(command: Sequence[str], work: Path) -> Measurement:
    """Runs a command in the folder `work`, and then deletes its output."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYSPARK_PYTHON": sys.executable,
        "SPARK_LOCAL_IP": "127.0.0.1",
    }
    output = work / "output"
    words = [word.replace(OUTPUT, str(output)).replace(WORK, str(work)) for word in command]
    os.sync()  # An earlier case's writes must not be flushed in this one's time.
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(words, cwd=work, env=environment, stdout=printed, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        printed.seek(0)
        errors.seek(0)
        if status:
            raise SystemExit(f"{' '.join(words)} failed:\n{errors.read().decode()[-3000:]}")
        result = json.loads(printed.read().splitlines()[-1])
    shutil.rmtree(output, ignore_errors=True)
    return Measurement(
        seconds=result.get("timed_seconds", seconds),
        peak_bytes=result.get("peak_bytes", peak_bytes(usage)),
        edges=result.get("edges", 0),
        bytes=result.get("bytes", 0),
        note=result.get("note", ""),
        more=result.get("more", {}),
    )


def measure(cases: Sequence[Case], rounds: int, work: Path) -> dict[str, Measurement]:
    """Runs the cases in turn, round after round, and gives a summary of each case's runs."""
    runs: dict[str, list[Measurement]] = {case.name: [] for case in cases}
    for rounds_done in range(rounds):
        for case in cases:
            if rounds_done < (case.rounds or rounds):
                run = run_once(case.command, work)
                runs[case.name].append(run)
                print(f"  {case.name}: {run.seconds:.2f} s", file=sys.stderr)
    return {name: summary(own_runs) for name, own_runs in runs.items()}


def summary(runs: Sequence[Measurement]) -> Measurement:
    """The first run's counts, with the median time, the highest peak and the middle run's note."""
    middle = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    return replace(
        runs[0],
        seconds=statistics.median(run.seconds for run in runs),
        peak_bytes=max(run.peak_bytes for run in runs),
        note=middle.note,
    )
