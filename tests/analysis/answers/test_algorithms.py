"""Every algorithm equals its slow version, on both engines and whatever holds the graph."""

import json

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kron_spark as ks
from tests.analysis.answers import slow
from tests.support.tables import rows
from tests.support.timed import EVERYTHING, TYPES

NAMES = ("bfs", "pr", "wcc", "cdlp", "lcc", "sssp")
EDGES = [(1, 2, 0.5), (2, 3, 2.0), (3, 1, 4.0), (3, 4, 0.25), (5, 6, 1.0)]


def assert_right(graph, vertices, edges, is_undirected, folder, names=NAMES, **flags):
    found = ks.answers(graph, output=folder, iterations=3, overwrite=True, **flags)
    simple = slow.simple(vertices, edges, is_undirected)
    assert [*found["algorithms"]] == [*names, "roots"]
    assert (found["vertices"], found["source"]) == (len(simple), slow.default_source(simple))
    for name in names:
        right = getattr(slow, name)(simple)
        if name not in ("bfs", "wcc", "cdlp"):
            right = pytest.approx(right)
        assert dict(rows(folder, name)) == right, name
    roots = dict(rows(folder, "roots"))
    possible = slow.roots(simple, edges)
    assert len(roots) == min(64, len(possible))
    assert roots.items() <= possible.items()


ids = st.integers(-3, 12) | st.sampled_from([2**40, 2**62])
graphs = st.lists(st.tuples(ids, ids, st.sampled_from([0, 0.5, 1.25, 7])), min_size=1, max_size=60)


@settings(max_examples=40)
@given(graphs, st.booleans(), st.booleans())
def test_random_graphs(tmp_path_factory, monkeypatch, edges, undirected, as_text):
    monkeypatch.setattr("kron_spark.analysis.answers.csr_graph.CHUNK_ENTRIES", 7)
    if as_text:
        edges = [(f"é{src}", f"é{dst}", weight) for src, dst, weight in edges]
    table = pa.table(list(zip(*edges, strict=True)), names=["src", "dst", "Weight"])
    assert_right(table, [], edges, undirected, tmp_path_factory.mktemp("a"), undirected=undirected)


def assert_dataset(folder, flags, **engine):
    spec = ks.GraphSpec(**flags, edge_property="weight:double")
    ks.generate(spec, folder / "g", tables="vertices,edges")
    vertices = [row[0] for row in rows(folder / "g", "vertices")]
    edges = [(row[0], row[1], row[-1]) for row in rows(folder / "g", "edges")]
    assert_right(folder / "g", vertices, edges, spec.undirected, folder / "a", **engine)


SPARSE = {"scale": 8, "edges": 300, "first_id": 10, "duplicates": "keep"}


@pytest.mark.parametrize(
    "flags",
    [SPARSE, {"preset": "graphalytics", "scale": 7}, {**EVERYTHING, "edge_property": None}],
)
def test_datasets(tmp_path, small_files, flags):
    assert_dataset(tmp_path, {key: value for key, value in flags.items() if value})


@pytest.mark.slow
def test_spark(tmp_path, spark):
    assert_dataset(tmp_path, SPARSE, spark=spark)
    ks.answers(tmp_path / "g", algorithms="roots", output=tmp_path / "local")
    assert rows(tmp_path / "a", "roots") == rows(tmp_path / "local", "roots")


@pytest.mark.slow
def test_a_dataframe_with_text_ids_and_a_long_path(tmp_path, spark):
    edges = [(f"v{n * 7 % 13}", f"v{(n + 1) * 7 % 13}", 1.5) for n in range(12)]
    edges.append(("v0", "v1", 1.0))
    frame = spark.createDataFrame(edges, ["src", "dst", "weight"])
    ks.answers(frame, algorithms="wcc,lcc", undirected=True, output=tmp_path)
    for name in ("wcc", "lcc"):
        assert dict(rows(tmp_path, name)) == getattr(slow, name)(slow.simple([], edges, True))


def test_two_types_keep_their_ids_apart(tmp_path):
    ks.generate(ks.GraphSpec(**TYPES), tmp_path / "g")
    vertices = [
        f"{name}:{row[0]}" for name in "AB" for row in rows(tmp_path / "g", f"vertices/{name}")
    ]
    edges = [(f"A:{src}", f"B:{dst}", 1) for src, dst, _ in rows(tmp_path / "g", "edges/AB")]
    assert_right(tmp_path / "g", vertices, edges, False, tmp_path / "a", NAMES[:5], type="AB")


def lines(pattern, head=""):
    return lambda path: path.write_text(head + "".join(pattern.format(*e) + "\n" for e in EDGES))


def by_networkx(write):
    return lambda path: write(slow.simple([], EDGES, False), path)


FILES = {
    "g.e": lines("{} {} {}"),
    "g.csv": lines("{2};{0};{1}", "Weight;from;to\n"),
    "g.jsonl": lines('{{"src": {}, "dst": {}, "weight": {}}}'),
    "g.mtx": lines("{} {} {}", "%%MatrixMarket matrix coordinate real general\n6 6 5\n"),
    "g.gr": lines("a {} {} {}", "p sp 6 5\n"),
    "g.net": lines("{} {} {}", "*Vertices 6\n*Arcs\n"),
    "out.g": lines("{} {} {} 99", "% asym positive\n"),
    "g.gml": lambda path: path.write_text(
        "graph [ directed 1 "
        + "".join("edge [ source {} target {} weight {} ]\n".format(*e) for e in EDGES)
        + "]"
    ),
    "g.graphml": by_networkx(nx.write_graphml),
    "g.edgelist": by_networkx(nx.write_edgelist),
    "g.parquet": lambda path: pq.write_table(
        pa.table([*zip(*EDGES, strict=True)], ["src", "dst", "weight"]), path
    ),
}


@pytest.mark.filterwarnings("ignore:sssp takes the third")
@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_its_weights_and_its_own_ids(tmp_path, name):
    FILES[name](tmp_path / name)
    assert_right(tmp_path / name, [], EDGES, False, tmp_path / "a")


@pytest.mark.filterwarnings("ignore:sssp takes the third")
def test_listed_vertices_and_texts_are_kept(tmp_path):
    FILES["g.e"](tmp_path / "g.e")
    (tmp_path / "g.v").write_text("1\n2\n3\n4\n5\n6\n77\n")
    assert_right(tmp_path / "g.e", [77], EDGES, False, tmp_path / "a")
    (tmp_path / "m.graph").write_text("4 2 1\n2 5\n1 5 3 7\n2 7\n\n")
    assert_right(tmp_path / "m.graph", [4], [(1, 2, 5), (2, 3, 7)], True, tmp_path / "a")
    (tmp_path / "t.csv").write_text('src,dst\n"a ""b"", c",007\n7,007\nx,y\ny,z\n')
    edges = [('a "b", c', "007", 1), ("7", "007", 1), ("x", "y", 1), ("y", "z", 1)]
    assert_right(
        tmp_path / "t.csv", [], edges, False, tmp_path / "a", NAMES[:5], input_format="names"
    )
    (tmp_path / "t.adjlist").write_text("a b c\nb c\nc\nd a\n")
    edges = [(*pair, 1) for pair in ("ab", "ac", "bc", "da")]
    assert_right(tmp_path / "t.adjlist", [], edges, False, tmp_path / "a", NAMES[:5])
    assert_right(slow.simple(["x"], edges, False), ["x"], edges, False, tmp_path / "a")
    assert json.loads((tmp_path / "a/parameters.json").read_text())["source"] == "a"
