"""The `gap`, `npy`, `ladybug` and `graphar` exports, read back to the dataset's own rows."""

import json
import struct
import sys
from itertools import accumulate

import numpy as np
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from tests.exports.graphs import AWKWARD, RICH, SIMPLE, WITH_COMMA
from tests.exports.reading import load_into_ladybug, without_zones
from tests.support.schemas import SPARSE
from tests.support.tables import ROOT, process, rows, tuples

GRAPHAR = "graphar==0.13.0.dev1"
ASCII_NAMES = [prop.replace('größe"', "size' #") for prop in AWKWARD]
NO_QUOTES = RICH | {"vertex_property": ASCII_NAMES, "edge_property": ASCII_NAMES}


def serialised(count, edges, directed):
    """GAP's layout, as its writer has it."""
    flipped = [(dst, src, *weight) for src, dst, *weight in edges]
    sides = [edges, flipped] if directed else [edges + flipped]
    content = struct.pack("<?qq", directed, len(sides[0]), count)
    for side in map(sorted, sides):
        degrees = (sum(edge[0] == vertex for edge in side) for vertex in range(count))
        content += struct.pack(f"<{count + 1}q", *accumulate(degrees, initial=0))
        content += b"".join(struct.pack("<i", number) for edge in side for number in edge[1:])
    return content


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize(("name", "columns"), [("g.sg", 2), ("g.wsg", 3)])
def test_gap_matches_its_layout_byte_for_byte(cli, dataset, tmp_path, undirected, name, columns):
    folder = dataset(undirected=undirected, drop_isolated=True, edge_property=["weight:long:-9,9"])
    assert cli("export", folder, "--to gap --output", tmp_path / name).status == 0
    edges = [edge[:columns] for edge in rows(folder, "edges")]
    assert (tmp_path / name).read_bytes() == serialised(128, edges, not undirected)


def test_a_wsg_file_needs_weights(cli, dataset, tmp_path):
    outcome = cli("export", dataset(), "--to gap --output", tmp_path / "g.wsg")
    assert "name the file .sg" in outcome.err


@pytest.mark.parametrize("drop_isolated", [False, True])
def test_numpy_reads_npy(dataset, export, drop_isolated):
    folder = dataset(RICH, drop_isolated=drop_isolated)
    arrays = {file.stem: np.load(file) for file in export(folder, "npy").glob("*.npy")}
    edges = rows(folder, "edges")
    numeric = ("d", "n", "tiny", "wide")
    assert arrays.keys() == {
        "edge_index",
        *(f"{owner}_{name}" for owner in ("vertex", "edge") for name in numeric),
    }
    assert (arrays["edge_index"].dtype, arrays["edge_index"].shape) == (np.int64, (2, len(edges)))
    columns = (*arrays["edge_index"], arrays["edge_d"], arrays["edge_n"])
    assert sorted(zip(*columns, strict=True)) == [edge[:4] for edge in edges]
    for vertex, d, n, *_ in rows(folder, "vertices"):
        assert (arrays["vertex_d"][vertex], arrays["vertex_n"][vertex]) == (d, n)


@pytest.mark.parametrize("flags", [WITH_COMMA, SIMPLE | {"drop_isolated": True}])
def test_ladybug_runs_its_statements(dataset, export, monkeypatch, flags):
    folder = dataset(flags)
    ask = load_into_ladybug(export(folder, "ladybug"), monkeypatch)
    assert without_zones(ask("MATCH (v) RETURN v.*")) == without_zones(rows(folder, "vertices"))
    returned = "a.id, b.id, e.*" if "edge_property" in flags else "a.id, b.id"
    edges = ask(f"MATCH (a)-[e]->(b) RETURN {returned}")
    assert without_zones(edges) == without_zones(rows(folder, "edges"))


@pytest.fixture(scope="module")
def graphar(tmp_path_factory):
    """A folder with the reader, whose own pins of pytest and pydantic would clash with ours."""
    folder = tmp_path_factory.mktemp("graphar")
    process(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, GRAPHAR)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", [NO_QUOTES, SIMPLE, NO_QUOTES | {"drop_isolated": True, "scale": 9}]
)
def test_apaches_reader_loads_graphar(dataset, export, graphar, flags):
    folder = dataset(flags)
    # Its Python binding returns only whole numbers and text.
    names = ["n", "s", "c", "size' #x.y", "wide"] if "edge_property" in flags else []
    script = ROOT / "tests/exports/read_graphar.py"
    description = export(folder, "graphar") / "graph.yml"
    done = process(sys.executable, script, description, json.dumps(names), PYTHONPATH=str(graphar))
    read = json.loads(done.stdout)
    for table, keys in {"vertices": ["id"], "edges": ["src", "dst"]}.items():
        expected = tuples(pq.read_table(folder / table).select([*keys, *names]))
        assert sorted(map(tuple, read[table])) == expected
    assert read["sizes"] == [len(read["vertices"]), len(read["edges"])]


@pytest.mark.slow
def test_apaches_reader_loads_a_typed_graph(graphar, tmp_path):
    ks.generate(ks.GraphSpec(**SPARSE), tmp_path / "g")
    ks.export(tmp_path / "g", to="graphar", output=tmp_path / "out")
    words = [ROOT / "tests/exports/read_graphar.py", tmp_path / "out/graph.yml", '["z", "p"]']
    done = process(sys.executable, *words, "Person", "BOUGHT", "Order", PYTHONPATH=str(graphar))
    expected = pq.read_table(tmp_path / "g/edges/BOUGHT", columns=["src", "dst", "z", "p"])
    assert sorted(map(tuple, json.loads(done.stdout)["edges"])) == tuples(expected)


@pytest.mark.parametrize("drop_isolated", [False, True])
def test_graphar_offsets_lead_to_each_vertexs_edges(dataset, export, drop_isolated):
    folder = dataset(drop_isolated=drop_isolated, edge_property=["w:double"])
    output = export(folder, "graphar")
    lists = output / "edge/Vertex_EDGE_Vertex/ordered_by_source"

    def column(chunks, name):
        files = (chunks / f"chunk{n}" for n in range(len(list(chunks.glob("chunk*")))))
        return [value for file in files for value in pq.read_table(file)[name].to_pylist()]

    ids = column(output / "vertex/Vertex/properties", "id")
    edges = []
    for index, src in enumerate(ids):
        part, row = divmod(index, 16)
        start, stop = pq.read_table(lists / f"offset/chunk{part}")[0].to_pylist()[row : row + 2]
        ends = column(lists / f"adj_list/part{part}", "_graphArDstIndex")[start:stop]
        weights = column(lists / f"properties/part{part}", "w")[start:stop]
        edges += [(src, ids[dst], weight) for dst, weight in zip(ends, weights, strict=True)]
    assert (len(ids), sorted(edges)) == (len(rows(folder, "vertices")), rows(folder, "edges"))
