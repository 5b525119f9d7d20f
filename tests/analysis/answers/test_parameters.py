"""`--weight`, and the parameters that a Graphalytics `.properties` file gives."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest
from deltalake import write_deltalake

import kron_spark as ks
from tests.support.tables import rows

INPUTS = Path(__file__).with_name("inputs")
FRAME = pd.DataFrame({"src": [0, 1, 0], "dst": [1, 2, 2], "weight": 9.0, "cost": [2.5, 4, 7]})
GRAPH = nx.from_pandas_edgelist(FRAME, "src", "dst", True, nx.DiGraph)
BY_COST = [(0, 0), (1, 2.5), (2, 6.5)]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def distances(graph, **flags):
    ks.answers(graph, algorithms="sssp", source=0, output="a", overwrite=True, **flags)
    return rows("a", "sssp")


WRITERS = {
    "csv": lambda: FRAME.to_csv("g", index=False),
    "neo4j": lambda: FRAME.to_csv("g", index=False, header=["src", "dst", "w", "Cost:double"]),
    "decimal commas": lambda: FRAME.to_csv("g", index=False, sep=";", decimal=","),
    "marked header": lambda: FRAME.to_csv("g", index=False, header=["#a", "b", "w", "cost"]),
    "parquet": lambda: FRAME.to_parquet("g"),
    "delta": lambda: write_deltalake("g", pa.Table.from_pandas(FRAME)),
    "jsonl": lambda: FRAME.to_json("g", orient="records", lines=True),
    "edgelist": lambda: nx.write_edgelist(GRAPH, "g"),
    "graphml": lambda: nx.write_graphml(GRAPH, "g"),
    "gml": lambda: nx.write_gml(GRAPH, "g"),
    "gexf": lambda: nx.write_gexf(GRAPH, "g"),
    "nodelink": lambda: Path("g").write_text(json.dumps(nx.node_link_data(GRAPH, edges="links"))),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_named_weight(name):
    WRITERS[name]()
    assert distances("g", weight="cost") == BY_COST
    with pytest.raises(ValueError, match=r"(?i)--weight|cots"):
        distances("g", weight="cots")


@pytest.mark.parametrize("graph", [FRAME, pa.Table.from_pandas(FRAME), GRAPH], ids=type)
def test_a_graph_in_memory_gives_the_named_weight(graph):
    assert distances(graph, weight="cost") == BY_COST
    assert distances(graph) == [(0, 0), (1, 9), (2, 9)]


@pytest.mark.slow
def test_spark_takes_the_named_weight_and_igraphs_undefined_coefficients(spark):
    assert distances(spark.createDataFrame(FRAME), weight="cost") == BY_COST
    frame = spark.createDataFrame([(0, 1), (1, 0), (1, 2)], ["src", "dst"])
    for middle, is_valid in (("0", True), ("nan", False)):
        Path("theirs").write_text(f"0 nan\n1 {middle}\n2 nan\n")
        assert ks.answers(frame, algorithms="lcc", against="theirs")["valid"] == is_valid


def test_without_a_header_the_weight_is_given_by_number():
    FRAME.to_csv("g", index=False, header=False)
    assert distances("g", weight=4, columns="1,2") == BY_COST
    with pytest.raises(ValueError, match="a column's number"):
        distances("g", weight="cost", columns="1,2")


def test_a_dataset_gives_the_named_weight():
    ks.generate(ks.GraphSpec(scale=5, edge_property=["km:long:1,9", "tag:uuid"]), "g")
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(row[:3] for row in rows("g", "edges"))
    reached = {vertex: km for vertex, km in distances("g", weight="km") if km < float("inf")}
    assert reached == nx.single_source_dijkstra_path_length(graph, 0)
    for flags, advice in (({}, "give --weight km$"), ({"weight": "tag"}, "choose from km")):
        with pytest.raises(ValueError, match=advice):
            distances("g", **flags)


def test_a_refusal_names_the_flag_and_the_column(cli):
    outcome = cli("answers --algorithms sssp --output a", INPUTS / "weight-named-cost.csv")
    assert (outcome.status, "give --weight cost" in outcome.err) == (2, True)


def test_a_weight_that_is_given_is_never_ignored(cli):
    Path("g.net").write_text("*Vertices 2\n*Arcs\n1 2 5\n")
    assert "gives its weights no name" in cli("answers g.net --weight cost --output a").err
    nx.write_gml(GRAPH, "g.gml")
    assert "--weight cost" in cli("answers g.gml --weight km --output a").err
    assert not Path("a").exists()


def test_graphml_with_a_key_for_each_type_of_weight():
    nx.write_graphml(nx.DiGraph([(0, 1, {"weight": 2.5}), (1, 2, {"weight": 4})]), "g")
    assert distances("g") == BY_COST


PROPERTIES = """\
# graph.g.directed = false
graph.other.directed = false
graph.other.bfs.source-vertex = 0
graph.g.vertex-file = g.v
graph.g.edge-file = g.e
graph.g.directed = true
graph.g.edge-properties.names = weight, \\
    cost
graph.g.bfs.source-vertex: 1
graph.g.cdlp.max-iterations=1
graph.g.pr.damping-factor = 0.5
graph.g.pr.num-iterations = 2
graph.g.sssp.weight-property = cost
graph.g.sssp.source-vertex = 0
"""
FLAGS = {
    "bfs": {"source": 1},
    "cdlp": {"iterations": 1},
    "pr": {"iterations": 2, "damping": 0.5},
    "sssp": {"source": 0, "weight": "cost"},
}


def described(properties=PROPERTIES):
    Path("d").mkdir(exist_ok=True)
    FRAME.to_csv("d/g.e", sep=" ", index=False, header=False)
    Path("d/g.v").write_text("0\n1\n2\n7\n")
    Path("d/g.properties").write_text(properties)


@pytest.mark.parametrize("path", ["d/g.e", "d", "d.tar.gz", "d.zip"])
def test_each_algorithm_takes_its_own_described_parameters(path):
    described()
    for kind in ("gztar", "zip"):
        shutil.make_archive("d", kind, base_dir="d")
    found = ks.answers(path, output="a")
    figures = ("source", "sssp_source", "iterations", "cdlp_iterations", "damping", "vertices")
    assert [found[name] for name in figures] == [1, 0, 2, 1, 0.5, 4]
    graph = GRAPH.copy()
    graph.add_node(7)
    for name, flags in FLAGS.items():
        ks.answers(graph, algorithms=name, output=name, **flags)
        assert rows("a", name) == rows(name, name), name


def test_a_flag_beats_the_description():
    described()
    found = ks.answers("d/g.e", source=0, iterations=10, weight="weight", output="a")
    assert (found["source"], found["iterations"], found["damping"]) == (0, 10, 0.5)
    assert rows("a", "sssp")[1] == (1, 9)


@pytest.mark.parametrize(("old", "new"), [("vertex: 1", "vertex: 99"), ("0.5", "half")])
def test_a_bad_description_is_named(cli, old, new):
    described(PROPERTIES.replace(old, new))
    outcome = cli("answers d/g.e --output a")
    assert (outcome.status, "g.properties" in outcome.err) == (2, True)
