"""Runs benchmark suites, and prints their figures as Markdown. Run nothing else meanwhile."""

import argparse
import math
import tempfile
from pathlib import Path

from measure import Case, Measurement, measure, run_once
from suites.registry import SUITES
from targets import Suite, Target


def figures_row(case: Case, seen: Measurement) -> str:
    rate = f"{seen.edges / seen.seconds / case.cores / 1e6:.1f}" if seen.edges else ""
    size = f"{seen.bytes / seen.edges:.2f}" if seen.bytes and seen.edges else ""
    cells = [case.name, f"{seen.seconds:.2f}", rate, f"{seen.peak_bytes / 1e6:,.0f}", size]
    return f"| {' | '.join([*cells, seen.note or case.note])} |"


def target_row(target: Target, value: float) -> str:
    ends = {"at least": target.least, "at most": target.most}
    bound = ", ".join(f"{words} {end:g}" for words, end in ends.items() if math.isfinite(end))
    verdict = "met" if target.least <= value <= target.most else "**missed**"
    return f"| {target.name} | {value:.2f} | {bound} | {verdict} |"


def report(name: str, suite: Suite, rounds: int) -> None:
    """Runs a suite, and prints the tables of its cases and of its targets."""
    with tempfile.TemporaryDirectory(prefix="kron-benchmark-") as work:
        for command in suite.before:
            run_once(command, Path(work))
        seen = measure(suite.cases, rounds, Path(work))
    print(f"\n### `{name}`\n")
    print("| case | seconds | million edges/s per core | peak MB | bytes per edge | note |")
    print("| --- | ---: | ---: | ---: | ---: | --- |")
    for case in suite.cases:
        print(figures_row(case, seen[case.name]))
    print("\n| figure | measured | target | |\n| --- | ---: | --- | --- |")
    for target in suite.targets:
        print(target_row(target, target.value(seen)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)} (default: all)")
    parser.add_argument(
        "--rounds", type=int, help="the runs of each case (default: 3 for most suites)"
    )
    flags = parser.parse_args()
    unknown = set(flags.suites) - SUITES.keys()
    if unknown:
        parser.error(f"there is no suite {min(unknown)}")
    for name in flags.suites or SUITES:
        suite = SUITES[name]
        report(name, suite, flags.rounds or suite.rounds)


if __name__ == "__main__":
    main()
