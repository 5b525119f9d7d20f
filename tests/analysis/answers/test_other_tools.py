"""What other tools compute and save in their usual ways is valid, and one wrong value is caught.

Each case computes a result with its tool, passes the values through `change`, and saves them.
"""

import csv
import json
import random
from pathlib import Path

import duckdb
import igraph
import ladybug
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csgraph

import kron_spark as ks

SIZE = 30
CHANGED = 2  # the place of the value that is made wrong
ORDER = range(SIZE)


def two_components():
    """An undirected graph with triangles, leaves, and vertices that 0 does not reach."""
    dice = random.Random(1)
    graph = nx.empty_graph(SIZE)
    graph.add_edges_from(nx.powerlaw_cluster_graph(22, 2, 0.6, seed=1).edges)
    graph.add_edges_from([(21, 22), (23, 24), (24, 25), (25, 23), (25, 26), (27, 28), (28, 29)])
    for _, _, values in graph.edges(data=True):
        values["weight"] = round(dice.uniform(0.1, 3), 3)
    return graph


GRAPH = two_components()
EDGES = nx.to_pandas_edgelist(GRAPH)
BOTH_WAYS = nx.to_pandas_edgelist(GRAPH.to_directed())


def unchanged(values):
    return list(values)


def one_wrong(values):
    values = list(values)
    values[CHANGED] += 100
    return values


def by_igraph(algorithm):
    # It numbers the vertices in the order in which it meets them, and keeps their ids as names.
    edges = EDGES.sample(frac=1, random_state=1).itertuples(index=False)
    graph = igraph.Graph.TupleList(edges, weights=True)
    source = graph.vs["name"].index(0)
    compute = {
        "bfs": lambda: graph.distances(source)[0],
        "sssp": lambda: graph.distances(source, weights="weight")[0],
        "pr": graph.pagerank,
        "wcc": lambda: graph.connected_components().membership,
        "lcc": graph.transitivity_local_undirected,
    }
    return graph, compute[algorithm]()


def changed_for(graph, values, change):
    """igraph's values, with the change made to the same vertex as for the other tools."""
    by_id = change(value for _, value in sorted(zip(graph.vs["name"], values, strict=True)))
    return [by_id[name] for name in graph.vs["name"]]


def igraph_frame(algorithm, change):
    graph, values = by_igraph(algorithm)
    graph.vs[algorithm] = changed_for(graph, values, change)
    graph.get_vertex_dataframe().to_csv("theirs")


def igraph_pairs(algorithm, change):
    graph, values = by_igraph(algorithm)
    with open("theirs", "w", newline="") as file:
        pairs = zip(graph.vs["name"], changed_for(graph, values, change), strict=True)
        csv.writer(file).writerows(pairs)


def by_networkit(algorithm):
    graph = networkit.nxadapter.nx2nk(GRAPH, weightAttr="weight" if algorithm == "sssp" else None)
    compute = {
        "bfs": lambda: networkit.distance.BFS(graph, 0).run().getDistances(),
        "sssp": lambda: networkit.distance.Dijkstra(graph, 0).run().getDistances(),
        "pr": lambda: networkit.centrality.PageRank(graph, tol=1e-12).run().scores(),
        "wcc": lambda: networkit.components.ConnectedComponents(graph).run().getPartition(),
        "lcc": lambda: networkit.centrality.LocalClusteringCoefficient(graph).run().scores(),
    }
    result = compute[algorithm]()
    return result.getVector() if algorithm == "wcc" else result


def networkit_for_gephi(algorithm, change):
    networkit.gephi.exportNodeValues(change(by_networkit(algorithm)), "theirs", algorithm)


def networkit_savetxt(algorithm, change):
    np.savetxt("theirs", change(by_networkit(algorithm)))


def by_networkx(algorithm, change):
    compute = {
        "bfs": lambda: nx.single_source_shortest_path_length(GRAPH, 0),
        "sssp": lambda: nx.single_source_dijkstra_path_length(GRAPH, 0),
        "pr": lambda: nx.pagerank(GRAPH, weight=None, tol=1e-12, max_iter=500),
        "wcc": lambda: {v: min(part) for part in nx.connected_components(GRAPH) for v in part},
        "lcc": lambda: nx.clustering(GRAPH),
    }
    result = compute[algorithm]()
    return dict(zip(result, change(result.values()), strict=True))


def networkx_json(algorithm, change):
    Path("theirs").write_text(json.dumps(by_networkx(algorithm, change)))


def networkx_series(algorithm, change):
    pd.Series(by_networkx(algorithm, change)).to_csv("theirs")


def by_scipy(algorithm, change):
    matrix = nx.to_scipy_sparse_array(GRAPH, ORDER)
    if algorithm == "wcc":
        return np.array(change(csgraph.connected_components(matrix)[1]))
    return np.array(change(csgraph.dijkstra(matrix, indices=0, unweighted=algorithm == "bfs")))


def scipy_columns(algorithm, change):
    np.savetxt("theirs", np.column_stack([ORDER, by_scipy(algorithm, change)]), header="id value")


def scipy_row(algorithm, change):
    np.savetxt("theirs", [by_scipy(algorithm, change)], delimiter=",")


def scipy_npy(algorithm, change):
    with open("theirs", "wb") as file:
        np.save(file, by_scipy(algorithm, change))


def by_pandas(algorithm, change):
    """A series, from rounds of joins. An unreachable vertex has NaN."""
    if algorithm == "pr":
        degrees = BOTH_WAYS.groupby("source").size()
        values = pd.Series(1 / SIZE, ORDER)
        for _ in range(200):
            shares = BOTH_WAYS.source.map(values / degrees)
            values = 0.15 / SIZE + 0.85 * shares.groupby(BOTH_WAYS.target).sum()
    else:
        values = pd.Series({0: 0.0}).reindex(ORDER)
        for _ in ORDER:
            offers = (BOTH_WAYS.source.map(values) + 1).groupby(BOTH_WAYS.target).min()
            values = values.fillna(offers)
    return pd.Series(change(values), pd.Index(list(ORDER), name="node"), name="result")


PANDAS_WRITERS = {
    "csv": lambda series: series.to_csv("theirs"),
    "csv with an index": lambda series: series.reset_index().to_csv("theirs"),
    "csv without names": lambda series: pd.DataFrame(series.items()).to_csv("theirs"),
    "csv of a series": lambda series: series.rename(None).to_csv("theirs"),
    "csv for Europe": lambda series: series.to_csv("theirs", sep=";", decimal=","),
    "parquet": lambda series: series.to_frame().to_parquet("theirs"),
    "parquet, unnamed": lambda series: series.rename_axis(None).to_frame().to_parquet("theirs"),
    "json": lambda series: series.to_json("theirs"),
    "json of a frame": lambda series: series.reset_index().to_json("theirs"),
    "json records": lambda series: series.reset_index().to_json("theirs", orient="records"),
    "json, split": lambda series: series.reset_index().to_json("theirs", orient="split"),
    "json by index": lambda series: series.to_frame().to_json("theirs", orient="index"),
}

QUERIES = {
    "bfs": """WITH RECURSIVE walk(node, depth) AS (SELECT 0, 0 UNION
        SELECT target, depth + 1 FROM walk JOIN edges ON node = source WHERE depth < 30)
        SELECT node, min(depth) AS result FROM walk GROUP BY node""",
    "wcc": """WITH RECURSIVE walk(node, root) AS (SELECT source, source FROM edges UNION
        SELECT target, root FROM walk JOIN edges ON node = source)
        SELECT node, min(root) AS result FROM walk GROUP BY node""",
}


def by_duckdb(algorithm, change, options, join):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.register("edges", BOTH_WAYS)
        connection.sql(f"CREATE TABLE found AS {QUERIES[algorithm]}")
        if change is one_wrong:
            connection.sql(f"UPDATE found SET result = result + 100 WHERE node = {CHANGED}")
        nodes = "(SELECT DISTINCT source AS node FROM edges)"
        query = f"SELECT node, min(result) FROM {nodes} {join} found USING (node) GROUP BY node"
        connection.sql(f"COPY ({query}) TO 'theirs' ({options})")


def by_ladybug(change, file, options):
    """The hops from vertex 0, by a query for shortest paths."""
    database = ladybug.Database(":memory:", buffer_pool_size=2**28, max_db_size=2**30)
    connection = ladybug.Connection(database)
    BOTH_WAYS[["source", "target"]].to_csv("links.csv", index=False, header=False)
    length = "length(e)"
    if change is one_wrong:
        length = f"CASE WHEN b.id = {CHANGED} THEN 100 ELSE length(e) END"
    query = (
        f"MATCH (a:V)-[e:E* SHORTEST 1..30]->(b:V) WHERE a.id = 0 RETURN b.id, {length} "
        "UNION ALL MATCH (b:V) WHERE b.id = 0 RETURN b.id, 0"
    )
    for statement in (
        "CREATE NODE TABLE V(id INT64, PRIMARY KEY (id))",
        "CREATE REL TABLE E(FROM V TO V)",
        f"UNWIND range(0, {SIZE - 1}) AS n CREATE (:V {{id: n}})",
        "COPY E FROM 'links.csv' (header = false)",
        f"COPY ({query}) TO '{file}' {options}",
    ):
        connection.execute(statement)
    Path(file).replace("theirs")


@pytest.fixture
def assert_judged_rightly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EDGES.to_csv("graph.csv", index=False)

    def check(algorithm, save):
        flags = {"algorithms": algorithm, "undirected": True, "source": 0, "iterations": 200}
        save(unchanged)
        found = ks.answers("graph.csv", against="theirs", **flags)
        assert found["valid"], found
        save(one_wrong)
        found = ks.answers("graph.csv", against="theirs", **flags)
        assert found["valid"] is False
        assert (found["wrong"], found["missing"], found["extra"]) == (1, 0, 0)

    return check


@pytest.mark.parametrize("algorithm", ["bfs", "sssp", "pr", "wcc", "lcc"])
@pytest.mark.parametrize(
    "save",
    [
        igraph_frame,
        igraph_pairs,
        networkit_for_gephi,
        networkit_savetxt,
        networkx_json,
        networkx_series,
    ],
)
def test_graph_libraries(assert_judged_rightly, save, algorithm):
    assert_judged_rightly(algorithm, lambda change: save(algorithm, change))


@pytest.mark.parametrize("algorithm", ["bfs", "sssp", "wcc"])
@pytest.mark.parametrize("save", [scipy_columns, scipy_row, scipy_npy])
def test_scipy(assert_judged_rightly, save, algorithm):
    assert_judged_rightly(algorithm, lambda change: save(algorithm, change))


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["bfs", "pr"])
@pytest.mark.parametrize("writer", PANDAS_WRITERS)
def test_pandas(assert_judged_rightly, writer, algorithm):
    save = PANDAS_WRITERS[writer]
    assert_judged_rightly(algorithm, lambda change: save(by_pandas(algorithm, change)))


@pytest.mark.parametrize(
    ("algorithm", "join"), [("bfs", "JOIN"), ("bfs", "LEFT JOIN"), ("wcc", "JOIN")]
)
@pytest.mark.parametrize("format", ["csv", "csv, HEADER false", "parquet", "json"])
def test_duckdb(assert_judged_rightly, algorithm, join, format):
    assert_judged_rightly(
        algorithm, lambda change: by_duckdb(algorithm, change, f"FORMAT {format}", join)
    )


@pytest.mark.parametrize(
    ("file", "options"), [("r.csv", ""), ("r.csv", "(header = true)"), ("r.parquet", "")]
)
def test_ladybug(assert_judged_rightly, file, options):
    assert_judged_rightly("bfs", lambda change: by_ladybug(change, file, options))


def test_nan_is_a_clustering_coefficient_only_with_under_two_neighbours(tmp_path):
    graph = nx.DiGraph([(0, 1), (1, 0), (1, 2), (2, 3)])
    for middle, is_valid in (("0", True), ("nan", False)):
        (tmp_path / "theirs").write_text(f"0 nan\n1 0\n2 {middle}\n3 nan\n")
        assert ks.answers(graph, algorithms="lcc", against=tmp_path / "theirs")["valid"] == is_valid
