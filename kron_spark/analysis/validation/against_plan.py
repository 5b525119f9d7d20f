"""Checks of a measured graph against its plan: exactly, or within some standard deviations."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.predictors import predict
from kron_spark.theory.snapshot import snapshot_edges

DEVIATIONS = 6
RARE_EVENTS = 4  # A count whose mean is near 0 is far from normal, and gets this much more slack.
ROUNDING = 0.5  # the slack of an exact count, which the plan may give as a float
# The planned histogram is itself an estimate, so a degree and a count may be off by these shares.
DEGREE_SLACK = 0.03
COUNT_SLACK = 0.02


class Check(NamedTuple):
    """One line of `validate`'s report."""

    name: str
    passed: bool
    detail: str


def against_plan(edge_type: EdgeType, graph: GraphStats) -> Iterator[Check]:
    """The checks of an edge type's counts and degrees against their predictions."""
    measured = graph.figures
    if edge_type.is_partial:  # The plan's degrees are those of the whole graph.
        snapshot = snapshot_edges(edge_type)
        deviation = math.hypot(snapshot.error, snapshot.deviation)
        yield _count("edges", measured["edges"], snapshot.expected, deviation)
        return
    planned = predict(edge_type)
    kind = Degree.EITHER if edge_type.pairs.undirected else Degree.OUT
    histogram = graph.counts.histograms[kind].copy()
    if edge_type.is_bipartite:  # The plan is of the sources alone.
        del histogram[0]
    isolated = edge_type.source.count - histogram.total()
    found = {"edges": measured["edges"], "self_loops": measured["self_loops"], "isolated": isolated}
    if edge_type.duplicates == "keep" and edge_type.reciprocity is None:
        found["repeats"] = measured["repeated_edges"]
    for name, value in found.items():
        deviation = math.hypot(planned.deviations.get(name, 0), planned.errors.get(name, 0))
        yield _count(name, value, getattr(planned, name), deviation)

    histogram[0] += isolated
    yield _degrees(edge_type, planned, histogram)
    if edge_type.reciprocity is not None:
        yield _mutual_pairs(edge_type, graph)


def _count(name: str, value: int, expected: float, deviation: float) -> Check:
    """The check of one count, whose standard deviation is 0 if the plan is exact."""
    if deviation:
        tolerance = DEVIATIONS * deviation + RARE_EVENTS
        allowed = f"± {tolerance:,.0f} ({DEVIATIONS} standard deviations)"
    else:
        tolerance = ROUNDING
        allowed = "exactly"
    detail = f"{value:,}; planned {round(expected):,} {allowed}"
    return Check(f"plan: {name.replace('_', '-')}", abs(value - expected) <= tolerance, detail)


def _mutual_pairs(edge_type: EdgeType, graph: GraphStats) -> Check:
    """The check of the number of pairs that are joined in both directions."""
    pairs = graph.counts.simple_edges(undirected=True)
    mutual = graph.counts.simple_edges(undirected=False) - pairs
    share = edge_type.mutual_share
    variance = pairs * share * (1 - share)
    if edge_type.duplicates == "redraw":  # The count is then never held to be exact.
        variance += 1
    return _count("mutual pairs", mutual, pairs * share, math.sqrt(variance))


def _degrees(edge_type: EdgeType, planned: Prediction, histogram: Counter[int]) -> Check:
    """The check of the degree histogram, in the way that suits the model."""
    if not edge_type.model.is_random:
        measured = sorted((degree, count) for degree, count in histogram.items() if count > 0)
        if measured == list(planned.histogram):
            return Check("plan: degrees", True, "the histogram is as planned")
        return Check("plan: degrees", False, "the histogram is not as planned")
    if edge_type.out_degree is not None:
        largest = max(histogram)
        is_allowed = largest <= edge_type.out_degree
        return Check("plan: degrees", is_allowed, f"the largest is {largest:,}")
    return _random_degrees(edge_type, predict(edge_type.pairs), histogram)


def _random_degrees(edge_type: EdgeType, planned: Prediction, histogram: Counter[int]) -> Check:
    """The check of how many vertices have at least each power of two as their degree."""

    def tolerance(count: float) -> float:
        rarer = max(0, min(count, edge_type.source.count - count))
        return DEVIATIONS * math.sqrt(2 * rarer) + COUNT_SLACK * rarer + RARE_EVENTS

    for power in range(edge_type.draws.bit_length() + 1):
        degree = 2**power
        found = _at_least(histogram.items(), degree)
        least = _at_least(planned.histogram, degree * (1 + DEGREE_SLACK))
        most = _at_least(planned.histogram, degree / (1 + DEGREE_SLACK))
        if not least - tolerance(least) <= found <= most + tolerance(most):
            expected = _at_least(planned.histogram, degree)
            detail = f"{found:,} vertices have degree {degree:,} or more; planned {expected:,.0f}"
            return Check("plan: degrees", False, detail)
    detail = f"within {DEVIATIONS} standard deviations at every power of two"
    return Check("plan: degrees", True, detail)


def _at_least(histogram: Iterable[tuple[int, float]], degree: float) -> float:
    """The number of vertices that have some degree or more."""
    return sum(count for own, count in histogram if own >= round(degree))
