"""A suite, and the ratios that it is held to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from measure import Case, Measurement

GB = 1e9
MAX_MEMORY_GROWTH = 1.5  # for ten times the work


@dataclass(frozen=True)
class Target:
    """A figure that is worked out from the cases' measurements, and its bounds."""

    name: str
    value: Callable[[Mapping[str, Measurement]], float]
    least: float = -float("inf")
    most: float = float("inf")


@dataclass(frozen=True)
class Suite:
    """Cases that are timed in turn, and the targets that compare them."""

    cases: Sequence[Case]
    targets: Sequence[Target]
    before: Sequence[Sequence[str]] = ()  # untimed: these fill the compile cache, or make inputs
    rounds: int = 3


def time_ratio(name: str, over: str, under: str, **bounds: float) -> Target:
    return Target(name, lambda seen: seen[over].seconds / seen[under].seconds, **bounds)


def per_edge_ratio(name: str, over: str, under: str, most: float) -> Target:
    return Target(name, lambda seen: seen[over].per_edge / seen[under].per_edge, most=most)


def memory_ratio(name: str, over: str, under: str) -> Target:
    def ratio(seen: Mapping[str, Measurement]) -> float:
        return seen[over].peak_bytes / seen[under].peak_bytes

    return Target(name, ratio, most=MAX_MEMORY_GROWTH)


def memory(case: str, most: float) -> Target:
    return Target(f"{case}: GB of memory", lambda seen: seen[case].peak_bytes / GB, most=most)
