"""A fitted twin: its spec, its config file, and its comparison with the real graph."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from kron_spark.analysis.fitting import communities, search, targets
from kron_spark.analysis.fitting.comparison import comparison, degree_distance, figures_of
from kron_spark.analysis.fitting.figures import Misses, misses_of
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.structure import MAX_EDGES
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.base import Engine, Stage
from kron_spark.engines.progress import showing
from kron_spark.readers.config import config_text
from kron_spark.readers.edge_list import EdgeList

# Above this many edges, triangles are estimated and cores left out, unless a report wants them.
MAX_HELD_EDGES = 5_000_000
# The plain twin stands if its misses are within these. Its degrees are not expected to be close.
MAX_PLAIN_MISSES = Misses(
    vertices=1.5,
    edges=1.5,
    degree_distance=1.25,
    clustering=0.4,
    triangles=0.7,
    largest_degree=1,
    reciprocity=1,
)
# The twin with communities must leave no more than this share of the plain twin's cost.
WORTHWHILE = 0.7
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
        max_held_edges = MAX_EDGES if for_report else MAX_HELD_EDGES
        real = GraphStats(
            source,
            source.engine(engine),
            targets.SAMPLED_VERTICES,
            max_held_edges,
            needs_clustering=True,
        )
        if undirected is None:
            undirected = _is_undirected(real)
        name = "its twin" if source.name == "twin" else "twin"

        def twin_of(spec: Spec) -> Twin:
            edges = GraphSource.drawn(name, spec, engine)
            drawn = GraphStats(edges, engine, 0, 2 * max_held_edges, needs_clustering=True)
            return Twin(real, spec, drawn)

        plain_twin = twin_of(search.fit(targets.gather(real, undirected)))
        if plain or (np.abs(plain_twin.misses()) <= MAX_PLAIN_MISSES).all():
            return plain_twin
        with_communities = twin_of(_fit_communities(real, plain_twin.spec, progress))
        if with_communities.cost() < WORTHWHILE * plain_twin.cost():
            return with_communities
        return plain_twin

    def misses(self) -> Misses:
        """How far the drawn graph is off from the real one."""
        distance = degree_distance(self.real, self.drawn)
        reciprocity_gap = 0.0
        if not self.spec.undirected:
            reciprocity_gap = self.drawn.counts.reciprocity - self.real.counts.reciprocity
        return misses_of(figures_of(self.real), figures_of(self.drawn), distance, reciprocity_gap)

    def cost(self) -> float:
        """The sum of the squares of the misses."""
        return float(np.square(self.misses()).sum())

    def config(self) -> str:
        """The text of the twin's config file."""
        flags = {"initiator": self.spec.initiator} | self.spec.flags()
        return config_text(HEADING, flags, COMMENTS)

    def summary(self) -> dict[str, Any]:
        """The JSON object that `fit` prints."""
        edge_type = self.spec.graph.edge_type(None)
        return {
            "undirected": edge_type.undirected,
            **self.spec.flags(),
            "initiator": edge_type.initiator,
            "scale": edge_type.levels,
            "edges": edge_type.draws,
            **comparison(self.real, self.drawn),
        }


def _is_undirected(real: GraphStats) -> bool:
    """Whether a graph says that it is undirected, or is no dataset and looks undirected."""
    if real.source.undirected:
        return True
    return real.source.edge_type is None and targets.looks_undirected(real)


def _fit_communities(real: GraphStats, plain: Spec, progress: bool) -> Spec:
    """The closest spec with communities. `progress` says whether to show a progress bar."""
    shares_done = [0.0]
    stage = Stage.without_work("fit communities", steps=100, unit="steps")
    with showing(stage, lambda: shares_done[-1], progress):
        return communities.fit(
            figures_of(real),
            real.counts.histograms[Degree.SIMPLE],
            reciprocity=None if plain.undirected else real.counts.reciprocity,
            plain_initiator=plain.initiator,
            report_progress=shares_done.append,
        )


def _has_two_types(source: GraphSource) -> bool:
    """Whether a dataset or a file says that sources and destinations are of different types."""
    if isinstance(source.edges, EdgeList):
        id_spaces = [layout.id_spaces for layout in source.edges.layouts]
        return any(start != end for start, end in id_spaces)
    return source.edge_type is not None and source.edge_type.is_bipartite


def _warn_of_two_types(source: GraphSource) -> None:
    if _has_two_types(source):
        warnings.warn(
            f"{source.name} has edges between two types of vertex, and fit takes both as one set "
            "of ids. The twin has one type, and its initiator does not describe these edges: do "
            "not give it to an edge type",
            stacklevel=4,
        )
