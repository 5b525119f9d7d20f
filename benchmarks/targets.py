"""A suite, and the ratios that it is held to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from measure import Case, Figures

GB = 1e9


@dataclass(frozen=True)
class Target:
    name: str
    value: Callable[[Mapping[str, Figures]], float]
    least: float = -float("inf")
    most: float = float("inf")


@dataclass(frozen=True)
class Suite:
    cases: Sequence[Case]
    targets: Sequence[Target]
    before: Sequence[Sequence[str]] = ()  # untimed: these fill the compile cache, or make inputs


def time_ratio(name: str, over: str, under: str, **bounds: float) -> Target:
    return Target(name, lambda seen: seen[over].seconds / seen[under].seconds, **bounds)


def per_edge_ratio(name: str, over: str, under: str, most: float) -> Target:
    return Target(name, lambda seen: seen[over].per_edge / seen[under].per_edge, most=most)


def memory_ratio(name: str, over: str, under: str) -> Target:
    return Target(name, lambda seen: seen[over].peak_bytes / seen[under].peak_bytes, most=1.5)


def memory(case: str, most: float) -> Target:
    return Target(f"{case}: GB of memory", lambda seen: seen[case].peak_bytes / GB, most=most)
