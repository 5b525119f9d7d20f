"""The command lines that the suites time."""

import sys
from pathlib import Path

from measure import OUTPUT, ROOT

FIRST_RELEASE = "0f93cc9"
DEFAULT_SUBMIT = ["spark-submit", "--master", "local[2]", "--driver-memory", "8g"]
LAPTOP_SETTINGS = str(ROOT / "conf/laptop.properties")
SUBMIT = ["spark-submit", "--properties-file", LAPTOP_SETTINGS, "--master", "local[2]"]


def command(words: str) -> list[str]:
    """A command of kron-spark, which prints JSON."""
    return [sys.executable, "-m", "kron_spark", *words.split(), "--json"]


def local(flags: str, workers: int = 2) -> list[str]:
    """The command that generates a graph without Spark."""
    return command(f"generate {flags} --workers {workers} --output {OUTPUT}")


def submitted(flags: str) -> list[str]:
    """The command that generates a graph through spark-submit."""
    return [*SUBMIT, str(ROOT / "jobs/generate.py"), *flags.split(), "--output", OUTPUT, "--json"]


def script(name: str, *arguments: object) -> list[str]:
    """The command that runs a script of this folder."""
    return [sys.executable, str(ROOT / "benchmarks" / name), *map(str, arguments)]


def unpack(commit: str) -> list[str]:
    """The command that puts a commit's code where `at_commit` looks for it."""
    return script("peers/released.py", commit, _folder_of(commit))


def at_commit(commit: str, words: list[str]) -> list[str]:
    """A command, run with an earlier commit's package."""
    return ["env", f"PYTHONPATH={_folder_of(commit)}", *words]


def as_released(words: list[str]) -> list[str]:
    """A command, run with the first release's package."""
    return at_commit(FIRST_RELEASE, words)


def _folder_of(commit: str) -> Path:
    return ROOT / f"build/released-{commit}"
