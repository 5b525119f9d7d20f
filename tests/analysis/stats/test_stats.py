from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kron_spark as ks
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats import counts, structure, tallies
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.cells import Cells
from kron_spark.engines.local import LocalEngine
from kron_spark.engines.spark import SparkEngine
from tests.support.slow_versions import triangle_count
from tests.support.tables import sql

EDGES = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=60)


def histogram(degrees):
    return [list(pair) for pair in sorted(Counter(degrees.tolist()).items())]


def peeled_core(simple):
    """The largest core number, by removing a vertex of least degree until none is left."""
    core = 0
    alive = np.ones(len(simple), bool)
    while alive.any():
        degrees = np.where(alive, simple[:, alive].sum(axis=1), len(simple))
        core = max(core, degrees.min())
        alive[degrees.argmin()] = False
    return core


@given(EDGES, st.booleans(), st.sampled_from(["{}000000007", "-{}1", "v{}"]))
def test_counts_are_those_of_the_matrix(cli, tmp_path, monkeypatch, edges, undirected, spelling):
    monkeypatch.setattr(counts, "PARTITION_WORDS", 200)
    lines = (f"{spelling.format(src + 1)} {spelling.format(dst + 1)}\n" for src, dst in edges)
    (tmp_path / "g.txt").write_text("".join(lines))
    ids, numbers = np.unique(edges, return_inverse=True)
    matrix = np.zeros((len(ids), len(ids)), int)
    np.add.at(matrix, tuple(numbers.reshape(-1, 2).T), 1)
    either = np.maximum(matrix, matrix.T)
    simple = (either > 0) & ~np.eye(len(ids), dtype=bool)
    direction = "--undirected" if undirected else ""
    found = cli("stats --json --triangles --cores", tmp_path / "g.txt", direction).json
    assert (found["vertices"], found["edges"]) == (len(ids), len(edges))
    assert (found["self_loops"], found["simple_edges"]) == (matrix.trace(), simple.sum() // 2)
    different = np.count_nonzero(np.triu(either) if undirected else matrix)
    assert found["repeated_edges"] == len(edges) - different
    assert found["degree_histogram"] == histogram((either if undirected else matrix).sum(axis=1))
    if not undirected:
        assert found["in_degree_histogram"] == histogram(matrix.sum(axis=0))
    assert (found["triangles"], found["max_core"]) == (triangle_count(matrix), peeled_core(simple))


@pytest.mark.parametrize("flags", [{}, {"preset": "graph500"}, {"preset": "graphalytics"}])
def test_a_datasets_degrees_are_the_lengths_of_its_lists(cli, tmp_path, small_files, flags):
    tables = ks.generate(ks.GraphSpec(scale=10, **flags), tmp_path)["tables"]
    found = cli("stats --json", tmp_path).json
    lengths = sql(
        f"select len(neighbors), count(*) from '{tmp_path}/adjacency/*.parquet' group by 1"
    )
    assert found["degree_histogram"] == sorted(map(list, lengths))
    assert found["vertices"] == tables["vertices"]["rows"]
    assert found["edges"] == tables["edges"]["rows"]


def test_an_exact_graph_measures_as_planned(cli, tmp_path):
    flags = "--stars 3,4,5,9 --star-loops center --scramble --json"
    cli("generate", flags, "--output", tmp_path)
    found = cli("stats --triangles --json", tmp_path).json
    plan = cli("plan", flags).json
    assert len(found.keys() & plan.keys()) == 8
    assert all(found[key] == plan[key] for key in found.keys() & plan.keys())


@pytest.mark.slow
def test_both_engines_count_alike(spark, tmp_path, small_files, monkeypatch):
    monkeypatch.setattr(counts, "PARTITION_WORDS", 4000)
    ks.generate(ks.GraphSpec(scale=8, duplicates="keep"), tmp_path / "g")
    source = GraphSource.open(str(tmp_path / "g"))
    local = counts.count(source, LocalEngine()).totals(undirected=False)
    assert counts.count(source, SparkEngine(spark)).totals(undirected=False) == local
    assert tallies.count(source, SparkEngine(spark)) == local
    (tmp_path / "broken.txt").write_text("1 2\n3 4\n5\n")
    with pytest.raises(ValueError, match="line 3"):
        counts.count(GraphSource.open(str(tmp_path / "broken.txt")), SparkEngine(spark))


def test_a_ring_has_its_known_hops_and_singular_values():
    ring = Structure([Cells(np.arange(301), (np.arange(301) + 1) % 301)])
    assert ring.pairs_within_hops().tolist() == [301 * (2 * hops + 1) for hops in range(151)]
    assert ring.singular_values()[0] == pytest.approx(2, abs=1e-3)
    assert (ring.component_sizes(), ring.core_sizes.tolist()) == ([301], [301] * 3)


def test_the_limit_of_what_is_held_in_memory_is_stated(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(structure, "MAX_EDGES", 10)
    ks.generate(ks.GraphSpec(scale=5), tmp_path)
    assert "up to 10 edges" in cli("stats --cores", tmp_path).err
    assert "isolated vertices" in cli("stats", tmp_path).out


def test_a_graph_with_no_edges_is_measured(cli, tmp_path):
    ks.generate(ks.GraphSpec(scale=2, edges=0), tmp_path / "g")
    found = cli(
        "stats --json --triangles --cores", tmp_path / "g", "--report", tmp_path / "r.html"
    ).json
    assert (found["degree_histogram"], found["triangles"], found["max_core"]) == ([[0, 4]], 0, 0)
