"""Growth, deletes and updates, measured on the rows themselves."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import kron_spark as ks
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.sampling.automaton import largest_cell
from kron_spark.core.time.lifetimes import DELETE, UPDATE, edge_lifetimes, vertex_lifetimes
from tests.support.slow_versions import fits, folded, product
from tests.support.tables import edge_table, tuples
from tests.support.timed import YEAR

MODELS = [
    {"scale": 8, "duplicates": "keep", "undirected": True, "scramble": True},
    {"vertices": 300, "noise": 0.1, "duplicates": "redraw", "edges": 900, "first_id": 7},
    {"scale": 5, "smooth": [3]},
    {"scale": 8, "model": "bernoulli", "initiator": "0.9 0.6; 0.6 0.2"},
    {"scale": 6, "out_degree": 3, "duplicates": "keep"},
    {"stars": [3, 4, 5]},
]


def times(batches):
    return np.sort(pa.Table.from_batches(batches)["created"].to_numpy())


@pytest.mark.parametrize("densification", [1.2, 1.4, 1.6])
def test_edges_grow_as_a_power_of_the_vertices(densification):
    spec = ks.GraphSpec(scale=18, time=YEAR, densification=densification)
    vertices, edges = times(ks.vertex_batches(spec)), times(ks.edge_batches(spec))
    counts = np.geomspace(len(vertices) / 100, len(vertices), 20).astype(int)
    grown = np.searchsorted(edges, vertices[counts - 1], "right")
    assert np.polyfit(np.log(counts), np.log(grown), 1)[0] == pytest.approx(densification, abs=0.1)


@pytest.mark.parametrize("flags", MODELS)
def test_time_only_adds_a_column_and_no_edge_comes_before_its_ends(flags):
    flags = flags | {"edge_property": "w:double"}
    spec = ks.GraphSpec(**flags, time=YEAR)
    edges = edge_table(spec)
    assert tuples(edges.drop_columns("created")) == tuples(edge_table(ks.GraphSpec(**flags)))
    born = dict(tuples(pa.Table.from_batches(ks.vertex_batches(spec))))
    keys = tuples(edges.drop_columns("w"))
    assert len(born) == spec.vertex_count
    assert len(set(keys)) == len(keys)
    assert all(max(born[src], born[dst]) <= time < spec.time[1] for src, dst, time in keys)


def test_the_copies_of_one_cell_all_have_their_own_time():
    spec = ks.GraphSpec(scale=0, edges=600_000, duplicates="keep", time=YEAR)
    assert len(np.unique(times(ks.edge_batches(spec)))) == 600_000


@pytest.mark.parametrize("undirected", [False, True])
def test_the_bound_on_copies_rests_on_the_heaviest_cell(undirected):
    spec = ks.GraphSpec(scale=4, initiator="0.1 0.4; 0.3 0.2", undirected=undirected)
    matrix = product([spec.initiator] * 4)
    heaviest = (folded(matrix) if undirected else matrix).max()
    assert (
        heaviest * 0.999 <= largest_cell(automaton_for(spec.graph.edge_type(None))) <= 2 * heaviest
    )


def test_deletes_and_updates_are_as_asked():
    flags = {"edge_property": "w:double", "vertex_property": "w:double", "updates": 2.5}
    spec = ks.GraphSpec(scale=16, time=YEAR, edge_deletes=0.2, vertex_deletes=0.1, **flags)
    src, dst = np.random.default_rng(0).integers(0, 2**16, (2, 200_000))
    vertices = vertex_lifetimes(spec.graph.vertex_type(None), np.arange(2**16))
    edges = edge_lifetimes(spec.graph.edge_type(None), src, dst, np.zeros_like(src))
    end = np.minimum(vertices.deleted[src], vertices.deleted[dst])
    stop = vertices.deleted.max()
    assert (edges.deleted <= end).all()
    for is_deleted, share in [
        (vertices.deleted < stop, 0.1),
        ((edges.deleted < end)[edges.exist()], 0.2),
    ]:
        assert fits(stats.binomtest(is_deleted.sum(), len(is_deleted), share).pvalue)
    rows, when, ops, _ = vertices.changes(0, stop - 1)
    counts = np.bincount(np.bincount(rows[ops == UPDATE], minlength=2**16).clip(0, 9))
    chances = np.append(stats.poisson.pmf(range(9), 2.5), stats.poisson.sf(8, 2.5))
    assert fits(stats.chisquare(counts, chances * 2**16).pvalue)
    assert (np.diff(when)[np.diff(rows) == 0] > 0).all()
    assert (ops == DELETE).sum() == (vertices.deleted < stop).sum()


def test_an_update_draws_all_but_a_uuid_again():
    flags = {"scale": 8, "time": YEAR, "vertex_property": ["u:uuid", "w:double"]}
    first, last = (
        tuples(pa.Table.from_batches(ks.vertex_batches(ks.GraphSpec(**flags, updates=mean))))
        for mean in (0, 30)
    )
    assert all(
        old[:3] == new[:3] and old[3] != new[3] for old, new in zip(first, last, strict=True)
    )


def test_a_time_has_many_spellings():
    start = datetime(2024, 1, 1, 9, tzinfo=timezone(timedelta(hours=9)))
    spec = ks.GraphSpec(scale=3, time=[start, datetime(2025, 1, 1).date()], as_of="2025-01-01")
    assert (
        spec
        == ks.GraphSpec(scale=3, time=YEAR)
        == ks.GraphSpec(**spec.resolved() | {"edges": None})
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--time 2024-01-01,2024-01-01", "empty span"),
        ("--time 2025-01-01,2024-01-01", "empty span"),
        ("--time 2024-01-01", "two times"),
        ("--updates 1", "--updates needs --time"),
        (f"--time {YEAR} --as-of 2023-12-31", "outside --time"),
        (f"--time {YEAR} --densification 2.1", "from 1 to 2"),
        (f"--time {YEAR} --densification 1.2 --initiator 0.3,0.3,0.3,0.1", "from 1.74 to 2"),
        (f"--time {YEAR} --densification 2 --initiator 0.1,0.3,0.3,0.3", "vertices^3.32"),
        (f"--time {YEAR} --edge-property Created:double", "another column is named Created"),
        ("--time 2024-01-01,2024-01-01T00:00:00.002 --duplicates keep --edges 1e7", "too short"),
    ],
)
def test_bad_flags_are_refused(cli, tmp_path, flags, message):
    outcome = cli("generate --scale 8", flags, "--output", tmp_path / "g")
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "g").exists()
