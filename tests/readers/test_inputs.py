"""Small files as other tools save them. `inputs/` has one graph of 5 vertices and 6 edges."""

import io
import tarfile
import zipfile

import networkx as nx
import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog

import kron_spark as ks
from kron_spark.exports.registry import FORMATS
from tests.readers.reading import INPUTS, REFUSED, fingerprint, read, read_or_refusal, saved
from tests.support.tables import rows

EDGES = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (5, 1)]
TEXT = "".join(f"{src} {dst}\n" for src, dst in EDGES)
UNDIRECTED = ("dimacs-edge.col", "metis.graph")


@pytest.mark.parametrize("name", sorted(path.name for path in INPUTS.iterdir()))
def test_each_file_is_read_rightly_or_refused_with_its_flag(cli, name):
    outcome = cli("stats --json", INPUTS / name)
    cause, flag = REFUSED.get(name, (None, ""))
    if cause:
        assert (outcome.status, cause in outcome.err.replace(name, "")) == (2, True)
        assert (flag or "--columns").split()[0] in outcome.err
    if flag is not None:
        found = cli(f"stats --json {flag}", INPUTS / name).json
        vertices = 10 if "bip" in name else 5
        assert (found["vertices"], found["edges"]) == (vertices, 6)
        assert found["undirected"] == (name in UNDIRECTED)
    if not cause and "bip" not in name:
        directed = name not in UNDIRECTED
        assert fingerprint(read(INPUTS / name), directed) == fingerprint(EDGES, directed)


def test_it_says_what_was_read(cli, tmp_path):
    saved(tmp_path, "# a\nweight,to,from\n1,2,3\n# b\n\n1,3,4\n", "g/edges.csv")
    saved(tmp_path, "Two words\n", "g/README")
    outcome = cli("stats --json", tmp_path / "g")
    assert outcome.json["read"] == {
        "input": "g",
        "format": "delimited",
        "columns": ["from", "to"],
        "header": True,
        "undirected": False,
        "files": 1,
        "skipped_files": ["README"],
        "skipped_lines": 2,
    }
    said = "read g as delimited, columns from and to, a header, directed; skipped 2 lines, README"
    assert f"kron-spark: {said}" in outcome.err.splitlines()


def test_factors_take_the_reading_flags(cli):
    outcome = cli("plan --json --columns 1,3 --factors", INPUTS / "triples-bare.tsv")
    assert (outcome.json["edges"], outcome.json["read"][0]["columns"]) == (6, [1, 3])
    assert "read triples-bare.tsv as" in outcome.err
    assert "does not apply" in cli("plan --scale 3 --header").err


def table(edges):
    return pa.table(
        {"weight": [0.5] * len(edges), "to": [e[1] for e in edges], "from": [e[0] for e in edges]}
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"partition_by": ["from"]}, {"configuration": {"delta.enableDeletionVectors": "true"}}],
)
def test_only_a_delta_tables_current_rows_count(tmp_path, options):
    write_deltalake(tmp_path, table([(7, 8)] * 3), **options)
    write_deltalake(tmp_path, table([*EDGES, (9, 9)]), mode="overwrite")
    DeltaTable(tmp_path).delete('"to" = 9')
    assert sorted(read(tmp_path)) == EDGES


def test_only_an_iceberg_tables_current_rows_count(tmp_path):
    catalog = SqlCatalog("c", uri="sqlite:///:memory:", warehouse=tmp_path.as_uri())
    catalog.create_namespace("db")
    stored = catalog.create_table("db.t", table(EDGES).schema)
    stored.append(table([(7, 8)] * 3))
    stored.overwrite(table(EDGES))
    with stored.update_schema() as schema:
        schema.rename_column("to", "target")
    [folder] = (path.parent for path in tmp_path.rglob("metadata"))
    assert sorted(read(folder.rename(tmp_path / "moved"))) == EDGES


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.filterwarnings("ignore")
def test_every_export_reads_back_or_is_refused_by_name(tmp_path, format, seed):
    properties = ["weight:long:1,9", "tag:choice:a b,c", "u:uuid"] if seed == 2 else []
    flags = {"edge_property": properties, "vertex_property": "name:string", "seed": seed}
    ks.generate(ks.GraphSpec(scale=6, preset="graphalytics", **flags), tmp_path / "g")
    ks.export(tmp_path / "g", to=format, output=tmp_path / "out")
    found = read_or_refusal(tmp_path / "out")
    if format in ("graph500", "gap", "graphson", "graphar", "npy"):
        assert format in found.replace(str(tmp_path), "")
    else:
        first = 1 if format == "graphchallenge" else 0
        ends = sorted((min(edge) - first, max(edge) - first) for edge in found)
        assert ends == [row[:2] for row in rows(tmp_path / "g", "edges")]


def test_gephis_undirected_rows_get_a_warning(cli, tmp_path):
    text = "Source,Target,Type\n" + TEXT.replace(" ", ",").replace("\n", ",Undirected\n")
    outcome = cli("stats --json", saved(tmp_path, text))
    assert (outcome.json["undirected"], "--undirected" in outcome.err) == (False, True)
    assert "warning" not in cli("stats --undirected", tmp_path / "graph").err


@pytest.mark.parametrize(
    ("content", "what"),
    [
        ("\n<!DOCTYPE html>\n<html lang=en>\n<p>Sign in</p>", "HTML page"),
        ('<?xml version="1.0"?>\n<html xmlns="x">\n<p>Not here</p>', "HTML page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n", "Git LFS"),
        ("/annex/objects/SHA256E-s12--ab.txt\n", "git-annex"),
        ("404: Not Found", "error message"),
        ('<?xml version="1.0"?>\n<Error><Code>NoSuchKey</Code></Error>', "error message"),
        ('{"message": "Not Found", "status": "404"}', "JSON document"),
        ('{"nodes": [], "adjacency": []}', "node-link JSON"),
        ("digraph G {\na -> b;\n}", "DOT"),
        ("id,name\n1,oak\n2,elm\n", "table of vertices"),
        ("#oak #elm\n#elm #fir\n", "comment"),
        ("lender,debtor\noak,elm\nelm,birch\n", "--header"),
        ("1 2 3\n2 3\n3 4\n4 5\n5 1\n", "adjlist"),
        ("0,4,2\n1,4,3\n2,2,3\n", "--columns"),
        ("2020-01-01|1|2\n2020-01-02|2|3\n", "--columns"),
        (",a,b,c\na,0,2,0\nb,0,0,3\nc,1,0,0\n", "matrix"),
        ("oak,elm\nelm,fir\n" * 600 + "Doe, Ann,oak\n", "line 1201"),
        (f"9999 1200\n{TEXT * 200}", "count"),
        ("9999 1200\n" + "1 2 7\n" * 1200, "count"),
    ],
)
def test_what_is_no_edge_list_is_named(cli, tmp_path, content, what):
    outcome = cli("stats", saved(tmp_path, content, "graph.txt"))
    assert (outcome.status, what in outcome.err) == (2, True), outcome.err


FOLDERS = {
    "header file": {
        "rels_header.csv": ":TYPE,:END_ID,:START_ID\n",
        "people_header.csv": "id:ID,age\n",
    }
    | {f"rels_{n}.csv": f"KNOWS,{dst},{src}\n" for n, (src, dst) in enumerate(EDGES)}
    | {"people_0.csv": "1,2\n"},
    "split": {"x00": "to,from\n2,1\n3,1\n", "x01": "3,2\n4,3\n", "x02": "5,4\n1,5", "x03": ""},
    "konect": {"out.g": f"% asym unweighted\n{TEXT}", "meta.g": "a: b", "ent.g.name": "a b"},
    "cora": {"g.cites": TEXT, "g.content": "1 0 1 x\n", "LICENSE.txt": "Be kind"},
    "subfolders": {"nodes/part-0": "1 70\n", "edges/part-0": TEXT, "edges/_SUCCESS": ""},
}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def tarred(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:xz") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text if isinstance(text, bytes) else text.encode()))
    return content.getvalue()


@pytest.mark.parametrize("files", FOLDERS.values(), ids=FOLDERS)
def test_a_folder_and_its_archives_are_read_as_a_person_would(tmp_path, files):
    for name, text in files.items():
        saved(tmp_path / "folder", text, name)
    assert sorted(read(tmp_path / "folder")) == EDGES
    for archive in (zipped(files), tarred(files), tarred({"../in/g.zip": zipped(files)})):
        assert sorted(read(saved(tmp_path, archive))) == EDGES
    assert {path.name for path in tmp_path.iterdir()} == {"folder", "graph"}


def test_a_long_metis_file_is_known_by_its_shape(tmp_path):
    for graph in (
        nx.random_regular_graph(3, 1500, seed=0),
        nx.gnm_random_graph(1500, 4000, seed=0),
    ):
        lists = (" ".join(str(other + 1) for other in graph[node]) for node in range(1500))
        text = f"1500 {graph.number_of_edges()}\n" + "\n".join(lists)
        assert set(read(saved(tmp_path, text))) == {(min(e), max(e)) for e in graph.edges}


def test_neo4js_id_spaces_keep_vertices_apart(tmp_path):
    saved(tmp_path, ":START_ID(Person),:END_ID(Person)\n1,2\n", "knows.csv")
    saved(tmp_path, ":START_ID(Person),:END_ID(Film)\n1,2\n", "likes.csv")
    assert ks.stats(tmp_path)["vertices"] == 3


@pytest.mark.parametrize(
    ("limit", "value", "content", "cause"),
    [
        ("archives.MAX_MEMBERS", 2, zipped(dict.fromkeys("abc", TEXT)), "over 2 members"),
        ("archives.MAX_UNPACKED", 0, zipped({"a": TEXT * 10**5}), "200 times its size"),
        ("archives.MAX_UNPACKED", 0, tarred({"a": TEXT * 10**5}), "200 times its size"),
        ("archives.MAX_DEPTH", 2, zipped({"a": zipped({"b": zipped({"c": TEXT})})}), "2 times"),
        ("text.stream.MAX_LINE", 10**6, "1 2\n" + "3" * 10**7, "line of over 1 MB"),
        ("formats.gml.MAX_NESTING", 9, "graph [" + " a [" * 10, "over 9 deep"),
        ("text.xml.MAX_NESTING", 9, "<graphml>" + "<a>" * 10, "over 9 deep"),
        ("text.xml.MAX_NESTING", 9, '<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entity"),
        ("text.xml.MAX_NESTING", 9, '{"src": 1, "dst": 2}\n' + "[" * 10**5, "too deep"),
    ],
    ids=range(9),
)
def test_limits_are_named(tmp_path, monkeypatch, limit, value, content, cause):
    monkeypatch.setattr(f"kron_spark.readers.{limit}", value)
    assert cause in read_or_refusal(saved(tmp_path, content))
