"""A fitted twin: its spec, its config file, and its comparison with the real graph."""

from dataclasses import dataclass
from typing import Any

from kron_spark.analysis.fitting import search, targets
from kron_spark.analysis.fitting.comparison import comparison
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.structure import MAX_EDGES
from kron_spark.core.spec import Spec
from kron_spark.engines.base import Engine
from kron_spark.readers.config import config_text

# Triangles and cores take memory, so above this they are compared only for a report.
MAX_HELD_EDGES = 5_000_000
HEADING = "A twin from kron-spark fit. It holds parameters only, and nothing else of the graph."
COMMENTS = {
    "initiator": "Row = source, column = destination.",
    "scale": "Each level more doubles the ids and the draws.",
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
        source: GraphSource, engine: Engine, undirected: bool | None, for_report: bool
    ) -> "Twin":
        held = MAX_EDGES if for_report else MAX_HELD_EDGES
        real = GraphStats(source, source.engine(engine), targets.SAMPLED_VERTICES, held)
        if undirected is None:
            undirected = source.undirected or (not source.spec and targets.looks_undirected(real))
        spec = search.fit(targets.gather(real, undirected))
        drawn = GraphStats(
            GraphSource.drawn("twin", spec, engine), engine, max_edges_in_memory=2 * held
        )
        return Twin(real, spec, drawn)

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
