"""Runs benchmark suites, and prints their figures as Markdown. Run nothing else meanwhile."""

import argparse
import math
import tempfile
from pathlib import Path

from measure import Case, Figures, measure, run_once
from suites import SUITES
from targets import Suite, Target


def figures_row(case: Case, seen: Figures) -> str:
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
    with tempfile.TemporaryDirectory(prefix="kron-benchmark-") as work:
        for command in suite.before:
            run_once(command, Path(work))
        seen = measure(suite.cases, rounds, Path(work))
    print(f"\n### `{name}`\n")
    print("| case | seconds | million edges/s per core | peak MB | bytes per edge | note |")
    print("| --- | ---: | ---: | ---: | ---: | --- |")
    print(*(figures_row(case, seen[case.name]) for case in suite.cases), sep="\n")
    print("\n| figure | measured | target | |\n| --- | ---: | --- | --- |")
    print(*(target_row(t, t.value(seen)) for t in suite.targets), sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)} (default: all)")
    parser.add_argument("--rounds", type=int, default=3)
    flags = parser.parse_args()
    for name in set(flags.suites) - SUITES.keys():
        parser.error(f"there is no suite {name}")
    for name in flags.suites or SUITES:
        report(name, SUITES[name], flags.rounds)


if __name__ == "__main__":
    main()
