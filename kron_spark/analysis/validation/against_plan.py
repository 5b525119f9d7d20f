"""Checks of a measured graph against its plan: exactly, or within some standard deviations."""

import math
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
# The planned histogram is itself an estimate. The slack is a share of degree and of count.
DEGREE_SLACK = 0.03
COUNT_SLACK = 0.02


class Check(NamedTuple):
    """One line of `validate`'s report."""

    name: str
    passed: bool
    detail: str


def against_plan(edge_type: EdgeType, graph: GraphStats) -> Iterator[Check]:
    measured = graph.figures
    if edge_type.is_partial:  # The plan's degrees are those of the whole graph.
        snapshot = snapshot_edges(edge_type)
        deviation = math.hypot(snapshot.error, snapshot.deviation)
        yield _count("edges", measured["edges"], snapshot.expected, deviation)
        return
    planned = predict(edge_type)
    of_pairs = edge_type.pairs.undirected
    histogram = graph.counts.histograms[Degree.EITHER if of_pairs else Degree.OUT].copy()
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
    if not edge_type.model.is_random:
        same = sorted((+histogram).items()) == list(planned.histogram)
        yield Check("plan: degrees", same, f"the histogram is {'' if same else 'not '}as planned")
    elif edge_type.out_degree is not None:
        most = max(histogram)
        yield Check("plan: degrees", most <= edge_type.out_degree, f"the largest is {most:,}")
    else:
        yield _degrees(edge_type, predict(edge_type.pairs), histogram.items())
    if edge_type.reciprocity is not None:
        pairs, share = graph.counts.simple_edges(undirected=True), edge_type.mutual_share
        mutual = graph.counts.simple_edges(undirected=False) - pairs
        deviation = math.sqrt(pairs * share * (1 - share) + (edge_type.duplicates == "redraw"))
        yield _count("mutual pairs", mutual, pairs * share, deviation)


def _count(name: str, value: int, expected: float, deviation: float) -> Check:
    tolerance = DEVIATIONS * deviation + (RARE_EVENTS if deviation else 0.5)
    allowed = f" ± {tolerance:,.0f} ({DEVIATIONS} standard deviations)" if deviation else " exactly"
    detail = f"{value:,}; planned {round(expected):,}{allowed}"
    return Check(f"plan: {name.replace('_', '-')}", abs(value - expected) <= tolerance, detail)


def _degrees(
    edge_type: EdgeType, planned: Prediction, measured: Iterable[tuple[int, float]]
) -> Check:
    def at_least(histogram: Iterable[tuple[int, float]], degree: float) -> float:
        return sum(count for own, count in histogram if own >= round(degree))

    def tolerance(count: float) -> float:
        rarer = max(0, min(count, edge_type.source.count - count))
        return DEVIATIONS * math.sqrt(2 * rarer) + COUNT_SLACK * rarer + RARE_EVENTS

    for degree in (2**power for power in range(edge_type.draws.bit_length() + 1)):
        least = at_least(planned.histogram, degree * (1 + DEGREE_SLACK))
        most = at_least(planned.histogram, degree / (1 + DEGREE_SLACK))
        if (
            not least - tolerance(least)
            <= (found := at_least(measured, degree))
            <= most + tolerance(most)
        ):
            expected = at_least(planned.histogram, degree)
            detail = f"{found:,} vertices have degree {degree:,} or more; planned {expected:,.0f}"
            return Check("plan: degrees", False, detail)
    detail = f"within {DEVIATIONS} standard deviations at every power of two"
    return Check("plan: degrees", True, detail)
