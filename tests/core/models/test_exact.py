from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kron_spark as ks
from kron_spark.core.models import exact
from kron_spark.core.models.exact import Exact
from tests.support.slow_versions import cell_counts, exact_matrix, triangle_count
from tests.support.tables import rows, sql

TRILLION = {"stars": "3,4,5,9,16,25,81,256", "star_loops": "center"}


def matrices(size):
    row = st.lists(st.integers(0, 1), min_size=size, max_size=size)
    return st.lists(row, min_size=size, max_size=size)


SPECS = st.builds(
    ks.GraphSpec,
    factors=st.lists(st.integers(1, 4).flatmap(matrices), min_size=1, max_size=4),
    undirected=st.booleans(),
    self_loops=st.sampled_from(["keep", "drop"]),
) | st.builds(
    ks.GraphSpec,
    stars=st.lists(st.integers(1, 5), min_size=1, max_size=3),
    star_loops=st.sampled_from(["none", "center", "leaf"]),
)


@pytest.mark.parametrize("merged_entries", [1, 30, 2**17])
@given(spec=SPECS, block=st.integers(1, 50), shares=st.integers(1, 9))
def test_the_graph_is_scipys_product(monkeypatch, merged_entries, spec, block, shares):
    monkeypatch.setattr(exact, "MERGED_ENTRIES", merged_entries)
    exact._product_of.cache_clear()
    edge_type = spec.graph.edge_type(None)
    matrix = np.triu(exact_matrix(edge_type)) if spec.undirected else exact_matrix(edge_type)
    sampler = Exact(edge_type, block * max(1, edge_type.draws // 200))
    assert (cell_counts(sampler, shares) == matrix).all()
    middle = range(len(matrix) // 3, len(matrix) // 2)
    found = [np.transpose(piece.cells).tolist() for piece in sampler.covering(middle)]
    expected = [cell for cell in np.argwhere(matrix).tolist() if cell[0] in middle]
    assert [cell for block in found for cell in block] == expected


@given(SPECS)
def test_the_plan_is_what_counting_gives(spec):
    matrix = exact_matrix(spec.graph.edge_type(None))
    plan = ks.plan(spec)
    assert plan.edges == (np.triu(matrix) if spec.undirected else matrix).sum()
    assert (plan.nonzeros, plan.self_loops) == (matrix.sum(), matrix.trace())
    assert plan.degree_histogram == sorted(Counter(matrix.sum(axis=1).tolist()).items())
    assert plan.isolated_vertices == ((matrix + matrix.T).sum(axis=1) == 0).sum()
    assert plan.triangles == triangle_count(matrix)


def test_a_star_has_its_centre_first_and_its_leaf_loop_last(tmp_path):
    ks.generate(ks.GraphSpec(stars=[2, 1], star_loops="leaf"), tmp_path)
    assert rows(tmp_path, "edges") == [(0, 3), (0, 5), (1, 2), (1, 3), (1, 4), (1, 5), (4, 5)]


def test_factor_files_multiply_and_are_kept_in_the_manifest(cli, tmp_path):
    banner = "%%MatrixMarket matrix coordinate pattern symmetric"
    (tmp_path / "a.mtx").write_text(f"{banner}\n3 3 1\n2 1\n")
    (tmp_path / "b.txt").write_text("10 70\n")
    (tmp_path / "g.toml").write_text('factors = ["a.mtx", "b.txt"]')
    cli(
        "generate --tables vertices,edges --config", tmp_path / "g.toml", "--output", tmp_path / "g"
    )
    assert rows(tmp_path / "g", "edges") == [(0, 3), (2, 1)]
    (tmp_path / "a.mtx").unlink()
    assert cli("adjacency --json", tmp_path / "g").json["vertices"] == 6


@pytest.mark.parametrize("index", [0, 10**6 - 1])
def test_either_end_of_the_trillion_edge_graph_stands_alone(index):
    spec = ks.GraphSpec(**TRILLION)
    pieces = Exact(spec.graph.edge_type(None), 2**19).partition(index, 10**6)
    src, dst = np.concatenate([piece.cells for piece in pieces], 1)
    assert len(src) == pytest.approx(926_501, abs=2)
    assert (src < dst).all()
    assert len(set(zip(src.tolist(), dst.tolist(), strict=True))) == len(src)
    for points in reversed(spec.stars):  # In every star, one end of an edge is the centre.
        assert ((src % (points + 1) == 0) | (dst % (points + 1) == 0)).all()
        src, dst = src // (points + 1), dst // (points + 1)


@pytest.mark.slow
def test_the_papers_graph_has_its_predicted_degrees_on_spark(spark, tmp_path):
    spec = ks.GraphSpec(stars="3,4,5,9,16,25", star_loops="center")
    ks.generate(spec, tmp_path, spark=spark)
    query = f"select len(neighbors), count(*) from '{tmp_path}/adjacency/*.parquet' group by 1"
    assert sorted(sql(query)) == ks.plan(spec).degree_histogram
