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
from dataclasses import dataclass, field
from pathlib import Path
from resource import struct_rusage

ROOT = Path(__file__).resolve().parents[1]
OUTPUT = "{output}"
WORK = "{work}"  # a folder that lasts for the whole suite


@dataclass(frozen=True)
class Case:
    """A command whose last line of output is JSON, with `edges` and perhaps `bytes`.

    If that holds `timed_seconds` or `peak_bytes`, the command has measured the part that counts.
    """

    name: str
    command: Sequence[str]
    cores: int = 2
    note: str = ""
    rounds: int | None = None  # fewer than the others, for a peer that takes minutes


@dataclass(frozen=True)
class Figures:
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
    """Of the largest single process."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def run_once(command: Sequence[str], work: Path) -> Figures:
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
        printed.seek(0), errors.seek(0)
        if status:
            raise SystemExit(f"{' '.join(words)} failed:\n{errors.read().decode()[-3000:]}")
        result = json.loads(printed.read().splitlines()[-1])
    shutil.rmtree(output, ignore_errors=True)
    peak = result.get("peak_bytes", peak_bytes(usage))
    seconds = result.get("timed_seconds", seconds)
    return Figures(
        seconds,
        peak,
        result.get("edges", 0),
        result.get("bytes", 0),
        result.get("note", ""),
        result.get("more", {}),
    )


def measure(cases: Sequence[Case], rounds: int, work: Path) -> dict[str, Figures]:
    runs: dict[str, list[Figures]] = {case.name: [] for case in cases}
    for turn in range(rounds):
        for case in cases:
            if turn < (case.rounds or rounds):
                runs[case.name].append(run_once(case.command, work))
                print(f"  {case.name}: {runs[case.name][-1].seconds:.2f} s", file=sys.stderr)
    return {
        name: Figures(
            statistics.median(run.seconds for run in some),
            max(run.peak_bytes for run in some),
            some[0].edges,
            some[0].bytes,
            sorted(some, key=lambda run: run.seconds)[len(some) // 2].note,
            some[0].more,
        )
        for name, some in runs.items()
    }
