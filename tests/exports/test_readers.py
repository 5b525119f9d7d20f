"""Each export is read back to the dataset's own rows, by someone else's reader if there is one."""

import json
import shutil
import struct
from collections import Counter
from datetime import datetime

import networkit
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.io import mmread

from kron_spark.arrow.digits import pair_lines
from tests.exports.graphs import RICH, SIMPLE, WITH_COMMA
from tests.exports.reading import without_zones
from tests.support.tables import process, rows, sql

IDS = st.integers(0, 2**62) | st.integers(0, 10**9)


def read_csv(files, kinds, options="header = true"):
    columns = {f"c{index}": kind for index, kind in enumerate(kinds)}
    return sql(
        f"SELECT * FROM read_csv('{files}', columns = {columns}, auto_detect = false, "
        f"quote = '\"', escape = '\"', allow_quoted_nulls = false, {options})"
    )


def read_numbers(file, count, separator):
    return read_csv(file, ["BIGINT"] * count, f"header = false, delim = '{separator}'")


def sql_kinds(row):
    kinds = {int: "BIGINT", float: "DOUBLE", str: "VARCHAR", datetime: "TIMESTAMP"}
    return [kinds[type(value)] for value in row]


@given(st.lists(st.tuples(IDS, IDS)), st.sampled_from(["\n", "\t1\n"]), st.integers(0, 1))
@example([(10**power - 1, 10**power) for power in range(19)], "\n", 0)
@example([(10**power - 1, 10**power - 1) for power in range(19)], "\t1\n", 1)
def test_the_kernel_writes_numbers_as_python_does(pairs, ending, first):
    left, right = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
    expected = "".join(f"{a + first}\t{b + first}{ending}" for a, b in pairs)
    assert pair_lines(left, right, "\t", ending, first).tobytes().decode() == expected


@pytest.mark.parametrize("undirected", [False, True])
def test_networkit_reads_snap(dataset, export, undirected):
    folder = dataset(undirected=undirected, self_loops="keep")
    edges = rows(folder, "edges")
    file = export(folder, "snap")
    graph = networkit.graphio.SNAPGraphReader(not undirected, False).read(str(file))
    assert sorted(tuple(sorted(e)) if undirected else e for e in graph.iterEdges()) == edges
    assert f"# Nodes: 128 Edges: {len(edges)}\n" in file.read_text()


@pytest.mark.parametrize(("to", "separator"), [("snap", "\t"), ("csv", ",")])
def test_without_a_header_every_line_is_an_edge(dataset, export, to, separator):
    folder = dataset({"scale": 60, "edges": 500, "drop_isolated": True})
    file = export(folder, to, "--no-header")
    assert sorted(read_numbers(file, 2, separator)) == rows(folder, "edges")


def test_duckdb_reads_csv_with_awkward_text(dataset, export):
    folder = dataset(WITH_COMMA)
    edges = rows(folder, "edges")
    file = export(folder, "csv")
    assert sorted(read_csv(file, sql_kinds(edges[0]))) == without_zones(edges)
    names = [column[0] for column in sql(f"DESCRIBE FROM read_csv('{file}')")]
    assert names == ["src", "dst", *(p.partition(":")[0] for p in WITH_COMMA["edge_property"])]


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("weight", [[], ["weight:double"], ["a:uuid", "weight:long:-9,-1"]])
def test_scipy_reads_mtx(dataset, export, undirected, weight):
    folder = dataset(undirected=undirected, self_loops="keep", edge_property=weight)
    file = export(folder, "mtx")
    expected = np.zeros((128, 128))
    for src, dst, *properties in rows(folder, "edges"):
        expected[src, dst] = properties[-1] if weight else 1
    if undirected:
        expected += np.triu(expected, 1).T
        entries = np.loadtxt(file, skiprows=2)
        assert (entries[:, 0] >= entries[:, 1]).all()
    assert (mmread(file).toarray() == expected).all()


METIS_GRAPHS = [
    SIMPLE,
    SIMPLE | {"drop_isolated": True, "scramble": False, "edge_property": ["weight:long:1,99"]},
    {"stars": "3,4,5", "star_loops": "center"},
]


@pytest.mark.parametrize("flags", METIS_GRAPHS)
def test_networkit_reads_metis(dataset, export, flags):
    folder = dataset(flags)
    graph = networkit.graphio.METISGraphReader().read(str(export(folder, "metis")))
    edges = graph.iterEdgesWeights() if "edge_property" in flags else graph.iterEdges()
    assert sorted((*sorted(edge[:2]), *edge[2:]) for edge in edges) == rows(folder, "edges")
    assert graph.numberOfNodes() == (120 if "stars" in flags else 128)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("graphchk"), reason="needs METIS")
@pytest.mark.parametrize("flags", METIS_GRAPHS)
def test_graphchk_accepts_metis(dataset, export, flags):
    verdict = process("graphchk", export(dataset(flags), "metis")).stdout
    assert "The format of the graph is correct" in verdict


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("drop_isolated", [False, True])
def test_graphalytics_is_sorted_and_described(dataset, export, undirected, drop_isolated):
    flags = {"undirected": undirected, "drop_isolated": drop_isolated}
    folder = dataset(**flags, edge_property=["weight:double"])
    output = export(folder, "graphalytics")
    edges = rows(folder, "edges")
    lines = (output / "graphalytics.properties").read_text().splitlines()
    said = dict(line.removeprefix("graph.graphalytics.").split(" = ") for line in lines)
    vertices = read_numbers(output / said["vertex-file"], 1, " ")
    assert vertices == rows(folder, "vertices")
    options = "header = false, delim = ' '"
    assert read_csv(output / said["edge-file"], sql_kinds(edges[0]), options) == edges
    assert (int(said["meta.vertices"]), int(said["meta.edges"])) == (len(vertices), len(edges))
    assert said["directed"] == json.dumps(not undirected)
    degrees = Counter(src for src, _, _ in edges)
    if undirected:
        degrees.update(dst for _, dst, _ in edges)
    assert degrees[int(said["bfs.source-vertex"])] == max(degrees.values())
    assert said["sssp.source-vertex"] == said["bfs.source-vertex"]


def test_graph500_is_packed_and_shuffled_with_its_weights(dataset, export):
    flags = {"scale": 48, "edges": 2000, "drop_isolated": True, "edge_property": ["weight:double"]}
    folder = dataset(flags)
    file = export(folder, "graph500")
    ends = [
        (src_low + (src_high << 32), dst_low + (dst_high << 32))
        for src_low, dst_low, src_high, dst_high in struct.iter_unpack("<IIHH", file.read_bytes())
    ]
    weights = np.fromfile(f"{file}.weights", "<f4")
    expected = [(src, dst, np.float32(weight)) for src, dst, weight in rows(folder, "edges")]
    assert sorted((*edge, weight) for edge, weight in zip(ends, weights, strict=True)) == expected
    # A random order of n has (n - 1) / 2 ascents with variance (n + 1) / 12; the table has n - 1.
    ascents = sum(map(tuple.__lt__, ends, ends[1:]))
    assert abs(ascents - (len(ends) - 1) / 2) < 4 * ((len(ends) + 1) / 12) ** 0.5


def test_duckdb_reads_both_graphchallenge_matrices(dataset, export):
    folder = dataset()
    output = export(folder, "graphchallenge")
    edges = rows(folder, "edges")
    both = sorted((a + 1, b + 1) for edge in edges for a, b in (edge, edge[::-1]))
    adjacency = read_numbers(output / "graphchallenge_adj.tsv", 3, "\t")
    assert adjacency == [(row, column, 1) for column, row in both]
    incidence = read_numbers(output / "graphchallenge_inc.tsv", 3, "\t")
    numbers, ends, ones = zip(*incidence, strict=True)
    assert list(numbers) == sorted(2 * [*range(1, len(edges) + 1)])
    assert sorted((a - 1, b - 1) for a, b in zip(ends[::2], ends[1::2], strict=True)) == edges
    assert set(ones) == {1}


def test_duckdb_reads_neptune_with_a_header_in_every_file(dataset, export):
    folder = dataset(RICH)
    output = export(folder, "neptune")
    vertices, edges = rows(folder, "vertices"), rows(folder, "edges")
    kinds = sql_kinds(vertices[0][1:])
    read = read_csv(output / "vertices-*", ["BIGINT", "VARCHAR", *kinds])
    assert sorted((row[0], *row[2:]) for row in read) == without_zones(vertices, microsecond=0)
    read = read_csv(output / "edges-*", ["VARCHAR", "BIGINT", "BIGINT", "VARCHAR", *kinds])
    assert sorted((*row[1:3], *row[4:]) for row in read) == without_zones(edges, microsecond=0)
    assert len({row[0] for row in read}) == len(edges)
    headers = [file.read_text().partition("\n")[0] for file in output.glob("edges-*")]
    assert len(headers) > 1
    assert set(headers) == {
        "~id,~from,~to,~label,d:Double,n:Long,s:String,u:String,c:String,t:Date,"
        '"größe""x.y:String",tiny:Double,wide:Long,old:Date'
    }


@pytest.mark.parametrize("flags", [RICH, SIMPLE | {"drop_isolated": True}])
def test_a_graphson_edge_is_the_same_at_both_ends(dataset, export, flags):
    folder = dataset(flags)
    text = b"".join(f.read_bytes() for f in sorted(export(folder, "graphson").glob("part-*")))
    lines = [
        json.loads(line, object_hook=lambda o: o.get("@value", o)) for line in text.splitlines()
    ]
    assert [line["id"] for line in lines] == [row[0] for row in rows(folder, "vertices")]
    outgoing = []
    incoming = []
    for line in lines:
        for edge in line.get("outE", {}).get("edge", []):
            outgoing.append((edge["id"], line["id"], edge["inV"], edge.get("properties")))
        for edge in line.get("inE", {}).get("edge", []):
            incoming.append((edge["id"], edge["outV"], line["id"], edge.get("properties")))
    outgoing.sort()
    incoming.sort()
    assert outgoing == incoming
    assert [edge[0] for edge in outgoing] == list(range(len(outgoing)))
    assert sorted(edge[1:3] for edge in outgoing) == [row[:2] for row in rows(folder, "edges")]


def test_escaped_formulas_start_with_an_apostrophe(dataset, export):
    folder = dataset(edge_property=["@c:choice:=1+1,+a,-b,@c,d=e", "n:long:-9,-1"])
    file = export(folder, "csv", "--escape-formulas")
    read = read_csv(file, ["BIGINT", "BIGINT", "VARCHAR", "BIGINT"])
    assert {row[2] for row in read} == {"'=1+1", "'+a", "'-b", "'@c", "d=e"}
    assert file.read_text().startswith("src,dst,'@c,n\n")


def test_every_metis_neighbor_is_followed_by_a_space(dataset, export):
    """GAP reads a number and the space after it, and takes the end of the line for a failure."""
    _, *lines = export(dataset(), "metis").read_text().splitlines()
    assert {line[-1:] for line in lines} == {"", " "}


def test_no_graph500_weight_reaches_its_upper_bound(dataset, export):
    file = export(dataset(edge_property=["weight:double:0.9999999,1"]), "graph500")
    assert np.fromfile(f"{file}.weights", "<f4").max() == np.nextafter(np.float32(1), 0)
