"""Exports of a typed graph that has every kind of property."""

import csv
import json
from collections import Counter

import ladybug
import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import io

import kron_spark as ks
from tests.support.schemas import EDGE, SCHEMA, SPARSE, VERTEX
from tests.support.tables import sql

pytestmark = pytest.mark.filterwarnings("ignore:--to")


@pytest.fixture(scope="module", params=[SCHEMA, SPARSE], ids=["plain", "sparse"])
def graph(request, tmp_path_factory):
    ks.generate(ks.GraphSpec(**request.param), folder := tmp_path_factory.mktemp("typed"))
    return folder


def rows(graph, table):
    return pq.read_table(graph / table).to_pylist()


def pairs(graph, name):
    return Counter((row["src"], row["dst"]) for row in rows(graph, f"edges/{name}"))


def exported(graph, folder, to, **flags):
    ks.export(graph, to=to, output=folder / "out", **flags)
    return folder / "out"


def loaded(folder, monkeypatch):
    monkeypatch.chdir(folder)
    database = ladybug.Database(":memory:", buffer_pool_size=2**28, max_db_size=2**30)
    connection = ladybug.Connection(database)
    for statement in (folder / "load.cypher").read_text().splitlines():
        connection.execute(statement)
    return lambda query: connection.execute(query).get_all()


def test_ladybug_and_duckdb_count_the_shops_two_hops_alike(tmp_path, monkeypatch):
    ks.generate(ks.GraphSpec(preset="shop", scale_factor=0.1), tmp_path / "g")
    ask = loaded(exported(tmp_path / "g", tmp_path, "ladybug"), monkeypatch)
    path = "(c:Customer)-[:BOUGHT]->(:Product)-[:IN_CATEGORY]->(k:Category)"
    [[found]] = ask(f"MATCH {path} WHERE c.country = 'DE' AND k.id < 30 RETURN count(*)")
    c, b, k = (
        f"'{tmp_path}/g/{t}/*.parquet'"
        for t in ("vertices/Customer", "edges/BOUGHT", "edges/IN_CATEGORY")
    )
    joins = f"{c} c JOIN {b} b ON b.src = c.id JOIN {k} k ON k.src = b.dst"
    assert [(found,)] == sql(f"SELECT count(*) FROM {joins} WHERE country = 'DE' AND k.dst < 30")
    assert found > 100


def test_ladybug_loads_every_kind(graph, tmp_path, monkeypatch):
    ask = loaded(exported(graph, tmp_path, "ladybug"), monkeypatch)
    names = ["id", "n", "b", "d", "p", "v", "team", "pay", "taste"]
    found = ask(f"MATCH (x:Person) RETURN {', '.join(f'x.{n}' for n in names)} ORDER BY x.id")
    assert found == sorted([row[n] for n in names] for row in rows(graph, "vertices/Person"))
    for name in EDGE:
        assert Counter(map(tuple, ask(f"MATCH (a)-[:{name}]->(b) RETURN a.id, b.id"))) == pairs(
            graph, name
        )


@pytest.mark.parametrize("to", ["neo4j", "neptune"])
def test_csv_keeps_types_apart_and_text_as_it_is(graph, tmp_path, to):
    folder = exported(graph, tmp_path, to)
    files = sorted(folder.glob("edges-BOUGHT-*"), reverse=True)
    header, *found = csv.reader("".join(file.read_text() for file in files).splitlines())
    ends = {"neo4j": [":START_ID(Person)", ":END_ID(Order)"], "neptune": ["~from", "~to"]}[to]
    prefixes = ("", "") if to == "neo4j" else ("Person:", "Order:")
    places = [header.index(end) for end in ends]
    places += (
        next(i for i, n in enumerate(header) if n.startswith(f"{k}:"))
        for k in ("p", "city", "team", "d")
    )
    expected = [
        [
            f"{prefixes[0]}{r['src']}",
            f"{prefixes[1]}{r['dst']}",
            r["p"],
            r["city"],
            r["team"] or "",
            str(r["d"]),
        ]
        for r in rows(graph, "edges/BOUGHT")
    ]
    assert sorted([row[place] for place in places] for row in found) == sorted(expected)


def test_graphson_lists_each_edge_at_both_ends(graph, tmp_path):
    folder = exported(graph, tmp_path, "graphson")
    lines = [json.loads(line) for f in folder.glob("part-*") for line in f.read_text().splitlines()]
    assert Counter(v["label"] for v in lines) == +Counter(
        {n: len(rows(graph, f"vertices/{n}")) for n in VERTEX}
    )
    for name, table in EDGE.items():
        expected = Counter(
            {
                (f"{table['from']}:{s}", f"{table['to']}:{d}"): n
                for (s, d), n in pairs(graph, name).items()
            }
        )
        assert (
            Counter((v["id"], e["inV"]) for v in lines for e in v.get("outE", {}).get(name, ()))
            == expected
        )
        assert (
            Counter((e["outV"], v["id"]) for v in lines for e in v.get("inE", {}).get(name, ()))
            == expected
        )
    people = {v["id"]: v["properties"] for v in lines if v["label"] == "Person"}
    for row in rows(graph, "vertices/Person"):
        own = people[f"Person:{row['id']}"]
        for key in ("b", "p", "city", "team"):
            assert (own[key][0]["value"] if key in own else None) == row[key]
        assert ("taste" in own) == (row["taste"] is not None)


def test_graphar_indexes_each_type_from_zero(graph, tmp_path):
    folder = exported(graph, tmp_path, "graphar")
    for name, table in EDGE.items():
        src, dst = (
            pq.read_table(folder / f"vertex/{table[end]}/properties")["id"].to_pylist()
            for end in ("from", "to")
        )
        lists = pq.read_table(
            folder / f"edge/{table['from']}_{name}_{table['to']}/ordered_by_source/adj_list"
        )
        assert Counter((src[s], dst[d]) for s, d in map(dict.values, lists.to_pylist())) == pairs(
            graph, name
        )


def test_a_one_graph_format_takes_one_type(cli, graph, tmp_path):
    assert "--type" in cli("export --to snap", graph, "--output", tmp_path / "a").err
    assert (
        "two types" in cli("export --to gap --type SOLD_IN", graph, "--output", tmp_path / "a").err
    )
    matrix = io.mmread(exported(graph, tmp_path, "mtx", type="SOLD_IN"), spmatrix=False)
    assert matrix.shape == (45, 7)
    assert Counter(zip(matrix.row + np.int64(10**12), matrix.col, strict=True)) == pairs(
        graph, "SOLD_IN"
    )
    ks.export(graph, to="npy", type="BOUGHT", output=tmp_path / "arrays")
    assert np.load(tmp_path / "arrays/edge_v.npy").tolist() == [
        r["v"] for r in rows(graph, "edges/BOUGHT")
    ]


@pytest.mark.parametrize("to", ["graphalytics", "graphson", "graphar", "metis", "gap"])
def test_first_id_shows_only_where_a_format_writes_ids(tmp_path, to):
    sizes = []
    for first in (0, 9000):
        ks.generate(
            ks.GraphSpec(scale=5, preset="graphalytics", first_id=first), tmp_path / f"g{first}"
        )
        sizes.append(
            ks.export(tmp_path / f"g{first}", to=to, output=tmp_path / f"{first:04}")["bytes"]
        )
    assert (sizes[0] == sizes[1]) == (to in ("metis", "gap")) or to == "graphar"
