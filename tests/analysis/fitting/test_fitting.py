from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import kron_spark as ks
from kron_spark.analysis.fitting import targets
from kron_spark.analysis.fitting.comparison import figures_of
from kron_spark.analysis.fitting.neighborhoods import estimate
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.engines.local import LocalEngine
from kron_spark.engines.spark import SparkEngine
from kron_spark.theory.assortativity import assortativity
from tests.support.tables import edge_table

HIDDEN = {"scramble": True, "drop_isolated": True}
NAMED = {
    "graph500": ([0.57, 0.19, 0.19, 0.05], 16),
    "ca-hepph": ([0.42, 0.19, 0.19, 0.20], 14.5),
    "web-notredame": ([0.48, 0.20, 0.21, 0.11], 5.7),
}


def others(count):
    """Initiators whose rows and columns both have a skew above 0.05."""
    rng = np.random.default_rng(7)
    while count:
        a, b, c, _ = entries = rng.dirichlet([4, 2, 2, 1.5])
        if min(abs(a + b - 0.5), abs(a + c - 0.5)) > 0.05:
            count -= 1
            yield list(entries), int(rng.integers(4, 17))


def error(found, entries):
    """Up to swapping the two digits."""
    found = np.ravel(found)
    return min(np.abs(found - entries).max(), np.abs(found[::-1] - entries).max())


def fitted(cli, folder, **flags):
    ks.generate(ks.GraphSpec(**HIDDEN, **flags), folder / "g", tables="edges")
    return cli("fit --json", folder / "g/edges", "--output", folder / "twin.toml").json


def ends(spec):
    return np.stack([edge_table(spec)[end] for end in ("src", "dst")])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entries", "factor", "undirected"),
    [
        *((*case, False) for case in NAMED.values()),
        *(pytest.param(*case, False, marks=pytest.mark.thorough) for case in others(6)),
        *((*NAMED[name], True) for name in ("graph500", "ca-hepph")),
    ],
)
def test_the_initiator_is_recovered_at_scale_18(
    cli, tmp_path, monkeypatch, entries, factor, undirected
):
    monkeypatch.setattr("kron_spark.analysis.fitting.twin.MAX_HELD_EDGES", 0)
    found = fitted(
        cli, tmp_path, scale=18, initiator=entries, edge_factor=factor, undirected=undirected
    )
    assert error(found["initiator"], entries) < 0.02
    assert found["undirected"] == undirected
    assert "communities" not in found
    for size in ("vertices_with_an_edge", "edges"):
        assert found["twin"][size] == pytest.approx(found["real"][size], rel=0.02)


def test_the_config_holds_parameters_only_and_scales(cli, tmp_path):
    entries = [0.3, 0.45, 0.05, 0.2]
    found = fitted(
        cli, tmp_path, scale=13, initiator=entries, edge_factor=8, edge_property="secret:uuid"
    )
    assert error(found["initiator"], entries) < 0.02
    assert (found["scale"], "smooth" in found, "noise" in found) == (13, False, False)
    assert found["edges"] == pytest.approx(8 * 2**13, rel=0.03)
    config = tmp_path / "twin.toml"
    assert not [word for word in ("secret", tmp_path.name) if word in config.read_text()]
    assert ks.GraphSpec(config=config, scale=20).draws == pytest.approx(
        128 * found["edges"], rel=1e-4
    )
    written = cli("generate --json --config", config, "--output", tmp_path / "twin").json
    assert [written["vertices"], written["edges"]] == list(found["twin"].values())[:2]
    assert "exists" in cli("fit", tmp_path / "g", "--output", config).err


@pytest.mark.slow
def test_smooth_degrees_get_a_smooth_twin_and_a_report(cli, tmp_path):
    real = ks.GraphSpec(scale=10, smooth="3,3", undirected=True, self_loops="drop")
    src, dst = ends(real)
    np.savetxt(tmp_path / "real.txt", np.transpose([[*src, *dst], [*dst, *src]]), "v%d")
    outputs = ["--output", tmp_path / "twin.toml", "--report", tmp_path / "r.html"]
    found = cli("fit --json", tmp_path / "real.txt", *outputs).json
    assert found["undirected"]
    assert "smooth" in found or "noise" in found
    assert error(found["initiator"], NAMED["graph500"][0]) < 0.03
    specs = (real, ks.GraphSpec(config=tmp_path / "twin.toml"))
    degrees = [np.unique(ends(spec), return_counts=True)[1] for spec in specs]
    assert found["degree_distance"] == pytest.approx(stats.ks_2samp(*degrees).statistic)
    assert found["degree_distance"] < 0.04
    assert "<h1>real.txt and twin</h1>" in (tmp_path / "r.html").read_text()


def test_what_the_twin_misses_is_said(cli, tmp_path):
    rng = np.random.default_rng(0)
    starts = np.cumsum(np.minimum(rng.zipf(2, 300), 40) + 2)
    cliques = [(u, v) for a, b in pairwise(starts) for u in range(a, b) for v in range(a, u)]
    np.savetxt(tmp_path / "cliques.txt", cliques, "%d")
    said = cli("fit --plain", tmp_path / "cliques.txt", "--output", tmp_path / "twin.toml").out
    assert "cannot match clustering" in said
    assert "Its triangle count is too low" in said


def test_a_twin_that_matches_gets_no_caveat_about_its_figures(cli, tmp_path):
    found = fitted(cli, tmp_path, scale=11, edge_factor=8)
    assert found["twin"]["triangles"] == pytest.approx(found["real"]["triangles"], rel=0.2)
    [general] = found["caveats"]
    assert "triangle" not in general


@pytest.mark.parametrize(
    ("edges", "cause"),
    [([(1, 2), (2, 3)], "too small"), ([(v, (v + 1) % 999) for v in range(999)], "too regular")],
    ids=["path", "ring"],
)
def test_a_graph_that_cannot_be_fitted_gets_the_reason(cli, tmp_path, edges, cause):
    np.savetxt(tmp_path / "g.txt", edges, "%d")
    outcome = cli("fit", tmp_path / "g.txt", "--output", tmp_path / "twin.toml")
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert not (tmp_path / "twin.toml").exists()


@pytest.mark.parametrize("entries", [[0.57, 0.19, 0.19, 0.05], [0.6, 0.1, 0.05, 0.25]])
def test_predicted_and_gathered_assortativity_are_numpys(entries):
    spec = ks.GraphSpec(scale=15, initiator=entries, edge_factor=6, self_loops="drop")
    logs = [np.log(np.bincount(end)[end]) for end in ends(spec)]
    counted = np.corrcoef(logs)[0, 1]
    assert assortativity(spec.graph.edge_type(None)) == pytest.approx(counted, abs=0.015)
    for sample, tolerance in {2**15: 1e-5, 2**13: 0.06}.items():
        graph = GraphStats(GraphSource.drawn("g", spec, LocalEngine()), LocalEngine(), sample)
        assert targets.gather(graph, False).assortativity == pytest.approx(counted, abs=tolerance)


@pytest.mark.slow
def test_both_engines_gather_the_same_evidence(spark, tmp_path):
    ks.generate(ks.GraphSpec(scale=9), tmp_path, tables="edges")
    engines = (SparkEngine(spark), LocalEngine())
    on_spark, local = (
        targets.gather(GraphStats(GraphSource.open(str(tmp_path)), e, 200), False) for e in engines
    )
    assert on_spark == local


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        {"vertices": 20_000, "edge_factor": 3, "communities": "auto:0.8", "noise": 0.1},
        {"vertices": 7000, "edge_factor": 40, "communities": "auto:0.5", "initiator": "5 3 1 1"},
    ],
)
def test_the_estimate_is_that_of_the_drawn_graph(flags):
    spec = ks.GraphSpec(**flags, undirected=True, self_loops="drop", community_skew="0.7,0.6")
    drawn = figures_of(GraphStats(GraphSource.drawn("g", spec, LocalEngine()), LocalEngine()))
    found = estimate(spec.graph.edge_type(None), 2**15).figures
    assert found[:2] == pytest.approx(drawn[:2], rel=0.02)
    assert found[2:] == pytest.approx(drawn[2:], rel=0.12)


@pytest.mark.slow
def test_a_clustered_graph_of_another_model_gets_a_close_twin_that_scales(tmp_path):
    real = nx.DiGraph(nx.powerlaw_cluster_graph(3000, 3, 0.5, seed=1))
    real.remove_edges_from([(u, v) for u, v in real.edges if u < v and (u + v) % 4])
    assert "communities" not in ks.fit(real, plain=True)
    assert ks.fit(real, output=tmp_path / "twin.toml")["communities"]
    found = []
    for factor in (1, 16):
        spec = ks.GraphSpec(config=tmp_path / "twin.toml", seed=9, scale_factor=factor)
        found.append(ks.stats(edge_table(spec), triangles=True))
    clustering = nx.average_clustering(real.to_undirected())
    assert [each["mean_clustering"] for each in found] == pytest.approx([clustering] * 2, abs=0.1)
    assert (found[0]["vertices"], found[0]["edges"]) == pytest.approx((3000, real.size()), rel=0.05)
    assert found[0]["reciprocity"] == pytest.approx(nx.reciprocity(real), abs=0.05)
