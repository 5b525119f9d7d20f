"""A fitted twin: its spec, its config file, and its comparison with the real graph."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from kron_spark.analysis.fitting import communities, search, targets
from kron_spark.analysis.fitting.comparison import (
    NOTABLE_RECIPROCITY,
    comparison,
    degree_distance,
    figures_of,
)
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.structure import MAX_EDGES
from kron_spark.core.jit import Floats
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.base import Engine, Stage
from kron_spark.engines.progress import showing
from kron_spark.readers.config import config_text
from kron_spark.readers.edge_list import EdgeList

# Above this, triangles are estimated and cores left out, unless a report wants them.
MAX_HELD_EDGES = 5_000_000
# The plain twin stands if its misses are within these. Its degrees are not expected to be close.
PLAIN_MISSES = (1.5, 1.5, 1.25, 0.4, 0.7, 1, 1)
WORTHWHILE = 0.7  # The twin with communities must leave no more than this share of its cost.
HEADING = "A twin from kron-spark fit. It holds parameters only, and nothing else of the graph."
COMMENTS = {
    "initiator": "Row = source, column = destination.",
    "scale": "Each level more doubles the ids and the draws.",
    "vertices": "The ids. --scale K makes them 2^K, and --scale-factor multiplies them.",
    "communities": "This share of the draws stays in communities, which are larger for hubs.",
    "community_density": "The draws per cell that such a community has at least.",
    "community_skew": "The heavier half's share, among the communities and within one.",
    "reciprocity": "The share of the edges whose reverse is there too.",
    "edge_factor": "Draws per id, with room for repeats and isolated vertices.",
    "drop_isolated": "An edge list shows no isolated vertices, so the twin has none.",
    "noise": "Noise fitted the degrees better than the plain model.",
    "smooth": "Smoothing fitted the degrees better than the plain model.",
}


@dataclass(frozen=True)
class Twin:
    """A real graph, the spec that was fitted to it, and the graph of that spec."""

    real: GraphStats
    spec: Spec
    drawn: GraphStats

    @staticmethod
    def of(
        source: GraphSource,
        engine: Engine,
        undirected: bool | None,
        for_report: bool,
        plain: bool = False,
        progress: bool = False,
    ) -> "Twin":
        """The plain model's twin, unless that is off and one with communities is closer."""
        _warn_of_two_types(source)
        held = MAX_EDGES if for_report else MAX_HELD_EDGES
        real = GraphStats(source, source.engine(engine), targets.SAMPLED_VERTICES, held, True)
        if undirected is None:
            undirected = source.undirected or (not source.spec and targets.looks_undirected(real))

        def twin_of(spec: Spec) -> Twin:
            drawn = GraphSource.drawn("its twin" if source.name == "twin" else "twin", spec, engine)
            return Twin(real, spec, GraphStats(drawn, engine, 0, 2 * held, needs_clustering=True))

        first = twin_of(search.fit(targets.gather(real, undirected)))
        if plain or (np.abs(first.misses()) <= PLAIN_MISSES).all():
            return first
        done = [0.0]
        with showing(
            Stage.without_work("fit communities", steps=100, unit="steps"),
            lambda: done[-1],
            progress,
        ):
            histogram = real.counts.histograms[Degree.SIMPLE]
            pairs = communities.fit(figures_of(real), histogram, first.spec, done.append)
        second = twin_of(
            communities.directed(pairs, None if undirected else real.counts.reciprocity)
        )
        costs = [float((twin.misses() ** 2).sum()) for twin in (first, second)]
        return second if costs[1] < WORTHWHILE * costs[0] else first

    def misses(self) -> Floats:
        """Those of `communities.misses`, and last that of the reciprocity."""
        graphs = self.real, self.drawn
        distance = degree_distance(*(graph.counts.histograms[Degree.SIMPLE] for graph in graphs))
        mirrored = (
            self.drawn.counts.reciprocity - self.real.counts.reciprocity
        ) / NOTABLE_RECIPROCITY
        missed = communities.misses(figures_of(self.real), figures_of(self.drawn), distance)
        return np.append(missed, mirrored * (not self.spec.undirected))

    def config(self) -> str:
        return config_text(
            HEADING, {"initiator": self.spec.initiator} | self.spec.flags(), COMMENTS
        )

    def summary(self) -> dict[str, Any]:
        """The JSON object that `fit` prints."""
        spec = self.spec
        fitted = {"initiator": spec.initiator, "scale": spec.levels, "edges": spec.draws}
        compared = comparison(self.real, self.drawn)
        return {"undirected": spec.undirected} | spec.flags() | fitted | compared


def _warn_of_two_types(source: GraphSource) -> None:
    """Warns if a dataset or a file says that sources and destinations are of different types."""
    if isinstance(source.edges, EdgeList):
        ends = [layout.id_spaces for layout in source.edges.layouts]
    elif source.spec:
        ends = [(source.spec.source.name, source.spec.target.name)]
    else:
        ends = []
    if any(start != end for start, end in ends):
        warnings.warn(
            f"{source.name} has edges between two types of vertex, and fit takes both as one set "
            "of ids. The twin has one type, and its initiator does not describe these edges: do "
            "not give it to an edge type",
            stacklevel=4,
        )
