"""Any columns of any rows, worked out from their identities, against generated tables."""

from itertools import combinations

import numpy as np
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.arrow import rows as rows_module
from kron_spark.arrow.rows import (
    VertexRows,
    at_snapshot_time,
    identity_of,
    in_snapshot,
    make_columns,
    rows_of,
)
from tests.support.timed import YEAR

COUNTRY = "country:choice:US,DE"
CITY = {
    "name": "city",
    "by": "country",
    "cases": {"US": "choice:Reno,Waco", "DE": "choice:Ulm,Hof"},
}
STREET = {"name": "street", "by": "city", "cases": {"Ulm": "string"}, "kind": "uuid", "nulls": 0.2}
TASTE = {"name": "taste", "kind": "double", "homophily": 0.8}
VERTEX_PROPERTIES = [COUNTRY, CITY, STREET, TASTE]
EDGE_PROPERTIES = [COUNTRY, CITY, "weight:double"]
EDGES = {"edges": 500, "communities": "8:0.5", "duplicates": "keep", "undirected": True}
COMMON = {
    "scramble": True,
    "time": YEAR,
    "as_of": "2024-10-01",
    "vertex_deletes": 0.2,
    "edge_deletes": 0.2,
    "updates": 2,
}
GRAPHS = {
    "plain": {
        "vertices": 100,
        "first_id": 1000,
        "vertex_property": VERTEX_PROPERTIES,
        "edge_property": EDGE_PROPERTIES,
        **EDGES,
    },
    "typed": {
        "vertex": {"P": {"count": 100, "first_id": 1000, "properties": VERTEX_PROPERTIES}},
        "edge": {"K": {"from": "P", "to": "P", "properties": EDGE_PROPERTIES, **EDGES}},
    },
}


@pytest.fixture(scope="module", params=GRAPHS)
def generated(request, tmp_path_factory):
    """A graph, and the folder that holds its vertices and edges."""
    spec = ks.GraphSpec(**COMMON, **GRAPHS[request.param])
    folder = tmp_path_factory.mktemp("rows") / "graph"
    ks.generate(spec, folder, tables="vertices,edges")
    return spec.graph, folder


def values(rows, columns):
    return [column.to_pylist() for column in make_columns(rows, columns)]


@pytest.mark.parametrize("kind", ["vertex", "edge"])
def test_any_columns_are_those_of_the_whole_table(generated, kind):
    graph, folder = generated
    row_type = graph.vertex_type(None) if kind == "vertex" else graph.edge_type(None)
    table = pq.read_table(folder / row_type.table)
    assert len(table) > 30
    assert table.column_names == [column.name for column in row_type.columns]
    identity = identity_of(row_type, [column.combine_chunks() for column in table.columns])
    rows = in_snapshot(rows_of(row_type, identity))
    for size in range(1, len(row_type.columns) + 1):
        # Backwards, so that a column is asked for before those that it depends on
        for wanted in combinations(reversed(row_type.columns), size):
            assert values(rows, wanted) == [table[column.name].to_pylist() for column in wanted]


def test_the_snapshot_has_the_vertices_of_the_table_and_no_others(generated):
    graph, folder = generated
    vertex_type = graph.vertex_type(None)
    table = pq.read_table(folder / vertex_type.table).sort_by("id")
    everyone = VertexRows(vertex_type, np.array(vertex_type.ids), are_stored=True)
    assert values(in_snapshot(everyone), None) == list(table.to_pydict().values())
    with_absent = set(zip(*values(at_snapshot_time(everyone), None), strict=True))
    assert len(with_absent) == 100
    assert with_absent > set(zip(*table.to_pydict().values(), strict=True))


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("id", []),
        ("created", []),
        ("community", ["community"]),
        ("country", ["country"]),
        ("street", ["country", "city", "street"]),
        ("taste", ["community", "taste"]),
    ],
)
def test_only_a_column_and_its_inputs_are_worked_out(monkeypatch, wanted, expected):
    worked_out = []
    property_values = rows_module.property_values
    communities_of = rows_module.communities_of

    def noting_property(prop, *arguments):
        worked_out.append(prop.name)
        return property_values(prop, *arguments)

    def noting_community(*arguments):
        worked_out.append("community")
        return communities_of(*arguments)

    monkeypatch.setattr(rows_module, "property_values", noting_property)
    monkeypatch.setattr(rows_module, "communities_of", noting_community)
    vertex_type = ks.GraphSpec(**COMMON, **GRAPHS["plain"]).graph.vertex_type(None)
    columns = [column for column in vertex_type.columns if column.name == wanted]
    assert len(make_columns(in_snapshot(VertexRows(vertex_type, np.arange(100))), columns)) == 1
    assert worked_out == expected
