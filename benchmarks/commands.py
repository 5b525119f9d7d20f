"""The command lines that the suites time."""

import sys

from measure import OUTPUT, ROOT

RELEASE = ROOT / "build/released"
DEFAULT_SUBMIT = ["spark-submit", "--master", "local[2]", "--driver-memory", "8g"]
SUBMIT = [
    *("spark-submit", "--properties-file", str(ROOT / "conf/laptop.properties")),
    *("--master", "local[2]"),
]


def command(words: str) -> list[str]:
    return [sys.executable, "-m", "kron_spark", *words.split(), "--json"]


def local(flags: str, workers: int = 2) -> list[str]:
    return command(f"generate {flags} --workers {workers} --output {OUTPUT}")


def as_released(words: list[str]) -> list[str]:
    return ["env", f"PYTHONPATH={RELEASE}", *words]


def released(flags: str) -> list[str]:
    return as_released(local(flags))


def submitted(flags: str) -> list[str]:
    return [*SUBMIT, str(ROOT / "jobs/generate.py"), *flags.split(), "--output", OUTPUT, "--json"]


def script(name: str, *arguments: object) -> list[str]:
    return [sys.executable, str(ROOT / "benchmarks" / name), *map(str, arguments)]
