"""An early snapshot's vertices job works on the vertices that are born, and not on every id."""

from functools import partial

import numpy as np
import pyarrow as pa
import pytest

import kron_spark as ks
from kron_spark.core.time.lifetimes import vertex_lifetimes
from kron_spark.core.time.timeline import born_count
from kron_spark.engines.local import LocalEngine
from kron_spark.jobs import vertices
from kron_spark.jobs.all_rows import scan_rows
from tests.support.tables import tuples
from tests.support.timed import YEAR


def rows(batches):
    return [row for batch in batches for row in tuples(pa.Table.from_batches([batch]))]


@pytest.mark.parametrize("scramble", [False, True])
@pytest.mark.parametrize("as_of", ["2024-01-01", "2024-01-09", "2024-08-01", "2024-12-31T23:59:59"])
@pytest.mark.parametrize("most_sorted", [20, 2**22])
def test_the_rows_are_those_of_a_scan_of_every_id(monkeypatch, scramble, as_of, most_sorted):
    monkeypatch.setattr(vertices, "MAX_SORTED_IDS", most_sorted)
    monkeypatch.setattr(vertices, "IDS_AT_ONCE", 64)
    flags = {"first_id": 70, "vertex_deletes": 0.3, "vertex_property": "w:double", "updates": 1}
    spec = ks.GraphSpec(vertices=3000, time=YEAR, as_of=as_of, scramble=scramble, **flags)
    vertex_type = spec.graph.vertex_type(None)
    scanned = rows(vertices.vertex_batches(vertex_type, np.arange(70, 3070)))
    assert scanned
    for count in (1, 7):
        parts = (vertices.vertex_partition(vertex_type, index, count) for index in range(count))
        assert [row for part in parts for row in rows(part)] == scanned
    unscrambled = vertices.vertex_batches(vertex_type, range(3000), are_stored=False)
    assert sorted(rows(unscrambled)) == scanned


@pytest.mark.parametrize("count", [1, 7, 2**34, 2**62 - 1])
@pytest.mark.parametrize("as_of", ["2024-01-01", "2024-01-01T00:00:01", "2024-07-02"])
def test_the_born_vertices_are_counted_exactly(count, as_of):
    spec = ks.GraphSpec(vertices=count, edges=0, time=YEAR, as_of=as_of)
    vertex_type, snapshot_time = spec.graph.vertex_type(None), spec.graph.history.snapshot_time
    born = born_count(vertex_type, snapshot_time)
    last, following = vertex_lifetimes(vertex_type, np.array([born - 1, born])).created
    assert last <= snapshot_time < following


@pytest.mark.parametrize("scramble", [False, True])
def test_the_first_second_of_a_huge_graph_looks_at_few_ids(tmp_path, monkeypatch, scramble):
    seen = []

    def counting(function, vertex_type, ids, *more):
        seen.append(len(ids))
        assert sum(seen) < 10**7
        return function(vertex_type, ids, *more)

    for name in ("stored_ids", "unscrambled_ids", "VertexRows"):
        monkeypatch.setattr(vertices, name, partial(counting, getattr(vertices, name)))
    spec = ks.GraphSpec(scale=34, time=YEAR, as_of="2024-01-01T00:00:01", scramble=scramble)
    written = ks.generate(spec, tmp_path / "g", tables="vertices", file_size="4GB")
    per_second = 2**34 / (366 * 86400)
    assert written["tables"]["vertices"]["rows"] == int(per_second) + 1
    assert ks.validate(tmp_path / "g")["valid"]
    assert seen
    graph = spec.graph
    scan = scan_rows(graph, graph.vertex_type(None), LocalEngine(1), graph.history.snapshot_time)
    listed = [ids for task in scan.tasks.numbers for [ids] in scan.tasks.work(task)]
    assert np.concatenate(listed).tolist() == list(range(int(per_second) + 1))
