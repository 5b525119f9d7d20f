import networkx as nx
import numpy as np
import pytest

import kron_spark as ks
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.engines.local import LocalEngine
from tests.support.tables import rows


@pytest.fixture
def graph(tmp_path):
    flags = {"communities": "auto:0.6", "reciprocity": 0.4, "duplicates": "keep", "edge_factor": 6}
    ks.generate(ks.GraphSpec(scale=10, **flags), tmp_path, tables="edges")
    return nx.DiGraph([edge for edge in rows(tmp_path, "edges") if edge[0] != edge[1]])


def test_the_figures_are_networkxs(tmp_path, graph):
    found = ks.stats(tmp_path, triangles=True)
    simple = graph.to_undirected()
    local = nx.clustering(simple)
    assert found["reciprocity"] == pytest.approx(nx.reciprocity(graph))
    assert found["mean_clustering"] == pytest.approx(nx.average_clustering(simple))
    for low, mean in found["clustering_by_degree"]:
        in_octave = [local[vertex] for vertex, degree in simple.degree if low <= degree < 2 * low]
        assert mean == pytest.approx(np.mean(in_octave))


@pytest.mark.slow
def test_a_graph_past_the_limit_is_estimated_within_the_stated_error(tmp_path, graph, monkeypatch):
    monkeypatch.setattr("kron_spark.analysis.stats.counts.PARTITION_WORDS", 1000)
    exact = ks.stats(tmp_path, triangles=True)
    too_large = GraphStats(GraphSource.open(tmp_path), LocalEngine(), max_edges_in_memory=0)
    found = too_large.summary(triangles=True, cores=False, for_report=False)
    for name, error in found["standard_errors"].items():
        assert abs(found[name] - exact[name]) < 4 * error < 0.1 * exact[name]
    assert dict(found["clustering_by_degree"]) == pytest.approx(
        dict(exact["clustering_by_degree"]), abs=0.025
    )
