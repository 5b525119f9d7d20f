"""Exports of a typed graph that has every kind of property."""

import csv
import json
from collections import Counter

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import io

import kron_spark as ks
from tests.exports.reading import load_into_ladybug
from tests.support.schemas import EDGE, SCHEMA, SPARSE, VERTEX
from tests.support.tables import sql

pytestmark = pytest.mark.filterwarnings("ignore:--to")


@pytest.fixture(scope="module", params=[SCHEMA, SPARSE], ids=["plain", "sparse"])
def graph(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    ks.generate(ks.GraphSpec(**request.param), folder)
    return folder


def rows(graph, table):
    return pq.read_table(graph / table).to_pylist()


def pairs(graph, name):
    """How often an edge type has each pair of ends."""
    return Counter((row["src"], row["dst"]) for row in rows(graph, f"edges/{name}"))


def exported(graph, folder, to, **flags):
    ks.export(graph, to=to, output=folder / "out", **flags)
    return folder / "out"


def test_ladybug_and_duckdb_count_the_shops_two_hops_alike(tmp_path, monkeypatch):
    ks.generate(ks.GraphSpec(preset="shop", scale_factor=0.1), tmp_path / "g")
    ask = load_into_ladybug(exported(tmp_path / "g", tmp_path, "ladybug"), monkeypatch)
    path = "(c:Customer)-[:BOUGHT]->(:Product)-[:IN_CATEGORY]->(k:Category)"
    [[found]] = ask(f"MATCH {path} WHERE c.country = 'DE' AND k.id < 30 RETURN count(*)")
    customers = f"'{tmp_path}/g/vertices/Customer/*.parquet'"
    bought = f"'{tmp_path}/g/edges/BOUGHT/*.parquet'"
    in_category = f"'{tmp_path}/g/edges/IN_CATEGORY/*.parquet'"
    joins = f"{customers} c JOIN {bought} b ON b.src = c.id JOIN {in_category} k ON k.src = b.dst"
    assert [(found,)] == sql(f"SELECT count(*) FROM {joins} WHERE country = 'DE' AND k.dst < 30")
    assert found > 100


def test_ladybug_loads_every_kind(graph, tmp_path, monkeypatch):
    ask = load_into_ladybug(exported(graph, tmp_path, "ladybug"), monkeypatch)
    names = ["id", "n", "b", "d", "p", "v", "team", "pay", "taste"]
    found = ask(f"MATCH (x:Person) RETURN {', '.join(f'x.{n}' for n in names)} ORDER BY x.id")
    assert found == sorted([row[n] for n in names] for row in rows(graph, "vertices/Person"))
    for name in EDGE:
        ends = ask(f"MATCH (a)-[:{name}]->(b) RETURN a.id, b.id")
        assert Counter(map(tuple, ends)) == pairs(graph, name)


@pytest.mark.parametrize("to", ["neo4j", "neptune"])
def test_csv_keeps_types_apart_and_text_as_it_is(graph, tmp_path, to):
    folder = exported(graph, tmp_path, to)
    files = sorted(folder.glob("edges-BOUGHT-*"), reverse=True)
    header, *found = csv.reader("".join(file.read_text() for file in files).splitlines())
    ends = {"neo4j": [":START_ID(Person)", ":END_ID(Order)"], "neptune": ["~from", "~to"]}[to]
    src_prefix, dst_prefix = ("", "") if to == "neo4j" else ("Person:", "Order:")
    names = [heading.partition(":")[0] for heading in header]
    places = [header.index(end) for end in ends]
    places += [names.index(name) for name in ("p", "city", "team", "d")]
    expected = [
        [
            f"{src_prefix}{row['src']}",
            f"{dst_prefix}{row['dst']}",
            row["p"],
            row["city"],
            row["team"] or "",
            str(row["d"]),
        ]
        for row in rows(graph, "edges/BOUGHT")
    ]
    assert sorted([row[place] for place in places] for row in found) == sorted(expected)


def test_graphson_lists_each_edge_at_both_ends(graph, tmp_path):
    folder = exported(graph, tmp_path, "graphson")
    lines = [line for file in folder.glob("part-*") for line in file.read_text().splitlines()]
    vertices = [json.loads(line) for line in lines]
    labels = Counter(name for name in VERTEX for _ in rows(graph, f"vertices/{name}"))
    assert Counter(vertex["label"] for vertex in vertices) == labels
    for name, table in EDGE.items():
        expected = Counter(
            (f"{table['from']}:{row['src']}", f"{table['to']}:{row['dst']}")
            for row in rows(graph, f"edges/{name}")
        )
        outgoing = Counter()
        incoming = Counter()
        for vertex in vertices:
            for edge in vertex.get("outE", {}).get(name, ()):
                outgoing[vertex["id"], edge["inV"]] += 1
            for edge in vertex.get("inE", {}).get(name, ()):
                incoming[edge["outV"], vertex["id"]] += 1
        assert outgoing == expected
        assert incoming == expected
    people = {v["id"]: v["properties"] for v in vertices if v["label"] == "Person"}
    for row in rows(graph, "vertices/Person"):
        own = people[f"Person:{row['id']}"]
        for key in ("b", "p", "city", "team"):
            assert (own[key][0]["value"] if key in own else None) == row[key]
        assert ("taste" in own) == (row["taste"] is not None)


def graphar_ids(folder, vertex_type):
    """The ids of a vertex type, by their indexes in a GraphAr export."""
    return pq.read_table(folder / f"vertex/{vertex_type}/properties")["id"].to_pylist()


def graphar_edges(folder, name):
    """The two indexes of each edge in one of a GraphAr export's folders of edges."""
    edges = pq.read_table(folder / f"edge/{name}/ordered_by_source/adj_list")
    return [tuple(row.values()) for row in edges.to_pylist()]


def test_graphar_indexes_each_type_from_zero(graph, tmp_path):
    folder = exported(graph, tmp_path, "graphar")
    for name, table in EDGE.items():
        sources = graphar_ids(folder, table["from"])
        targets = graphar_ids(folder, table["to"])
        edges = graphar_edges(folder, f"{table['from']}_{name}_{table['to']}")
        assert Counter((sources[src], targets[dst]) for src, dst in edges) == pairs(graph, name)


def test_a_one_graph_format_takes_one_type(cli, graph, tmp_path):
    assert "--type" in cli("export --to snap", graph, "--output", tmp_path / "a").err
    between_types = cli("export --to gap --type SOLD_IN", graph, "--output", tmp_path / "a")
    assert "two types" in between_types.err
    matrix = io.mmread(exported(graph, tmp_path, "mtx", type="SOLD_IN"), spmatrix=False)
    assert matrix.shape == (45, 7)
    ends = zip(matrix.row + np.int64(10**12), matrix.col, strict=True)
    assert Counter(ends) == pairs(graph, "SOLD_IN")
    ks.export(graph, to="npy", type="BOUGHT", output=tmp_path / "arrays")
    vectors = [row["v"] for row in rows(graph, "edges/BOUGHT")]
    assert np.load(tmp_path / "arrays/edge_v.npy").tolist() == vectors


def export_with_first_id(folder, to, first_id):
    """Exports one small graph to a path that is named after its first id, in four digits."""
    spec = ks.GraphSpec(scale=5, preset="graphalytics", first_id=first_id)
    ks.generate(spec, folder / f"g{first_id}")
    return ks.export(folder / f"g{first_id}", to=to, output=folder / f"{first_id:04}")


@pytest.mark.parametrize(
    ("to", "writes_ids"),
    [("graphalytics", True), ("graphson", True), ("metis", False), ("gap", False)],
)
def test_first_id_shows_only_where_a_format_writes_ids(tmp_path, to, writes_ids):
    from_zero = export_with_first_id(tmp_path, to, 0)
    shifted = export_with_first_id(tmp_path, to, 9000)
    assert (from_zero["bytes"] != shifted["bytes"]) == writes_ids


def test_first_id_shifts_graphars_ids_and_not_its_indexes(tmp_path):
    edge_count = export_with_first_id(tmp_path, "graphar", 0)["edges"]
    export_with_first_id(tmp_path, "graphar", 9000)
    from_zero, shifted = tmp_path / "0000", tmp_path / "9000"
    ids = graphar_ids(from_zero, "Vertex")
    assert graphar_ids(shifted, "Vertex") == [vertex + 9000 for vertex in ids]
    edges = graphar_edges(from_zero, "Vertex_EDGE_Vertex")
    assert len(edges) == edge_count > 0
    assert graphar_edges(shifted, "Vertex_EDGE_Vertex") == edges
