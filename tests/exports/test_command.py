"""What `export` refuses, what it leaves on disk, and that the engine makes no difference."""

import contextlib
import io
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pyarrow import fs

import kron_spark as ks
from kron_spark.cli.main import main
from kron_spark.engines.local import LocalEngine
from kron_spark.engines.spark import SparkEngine
from kron_spark.exports.driver import Export
from kron_spark.exports.registry import FORMATS
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.location import Location
from kron_spark.storage.outputs.folder import FolderOutput
from kron_spark.storage.parquet.parquet_files import READ_ROWS
from tests.support.tables import ROOT, rows, snapshot, sql
from tests.support.timed import EVERYTHING

WEIGHTED = {"edge_property": ["weight:long:1,9"], "vertex_property": ["name:string"]}


def contents(folder):
    return {path.relative_to(folder): content for path, content in snapshot(folder).items()}


def exported(folder, formats, output, engine):
    for to in formats:
        stored = Dataset.open(Location.parse(folder))
        Export.checked(stored, to, str(output / to), True, False).run(engine)
    return contents(output)


@pytest.mark.filterwarnings("ignore:--to")
def test_any_number_of_workers_gives_the_same_bytes(dataset, tmp_path):
    folder = dataset(**WEIGHTED)
    alone = exported(folder, FORMATS, tmp_path / "1", LocalEngine(1))
    assert alone == exported(folder, FORMATS, tmp_path / "5", LocalEngine(5))
    assert not list(tmp_path.rglob(".*"))


@pytest.mark.filterwarnings("ignore:--to")
@pytest.mark.parametrize(
    "formats",
    [["snap", "graphson"], pytest.param(FORMATS, marks=pytest.mark.slow)],
    ids=["some", "all"],
)
def test_both_engines_give_the_same_bytes(spark, dataset, tmp_path, monkeypatch, formats):
    # Spark's workers have no patches, so the local engine must read batches of the usual size too.
    monkeypatch.setattr("kron_spark.storage.parquet.parquet_files.READ_ROWS", READ_ROWS)
    folder = dataset(**WEIGHTED)
    local = exported(folder, formats, tmp_path / "local", LocalEngine())
    assert local == exported(folder, formats, tmp_path / "spark", SparkEngine(spark, 2))


@pytest.mark.parametrize(
    ("to", "flags", "advice"),
    [
        ("metis", {"undirected": False}, "--undirected"),
        ("metis", {"self_loops": "keep"}, "--self-loops drop"),
        ("metis", {"duplicates": "keep"}, "--duplicates drop"),
        ("metis", {"edge_factor": 0}, "without edges"),
        ("mtx", {"duplicates": "keep"}, "--duplicates drop"),
        ("graphalytics", {"self_loops": "keep"}, "--self-loops drop"),
        ("graphalytics", {"edge_factor": 0}, "without edges"),
        ("graphchallenge", {"undirected": False}, "--undirected"),
        ("graph500", {"scale": 49, "edge_factor": 1e-13, "drop_isolated": True}, "2^48"),
        ("graph500", {"edge_property": ["weight:double:0,1e39"]}, "32-bit"),
        ("neo4j", {"vertex_property": ["a{b}:uuid"]}, "'a{b}'"),
        ("neptune", {"edge_property": ["a b:uuid"]}, "'a b'"),
        ("graphson", {"edge_property": ["~a:uuid"]}, "'~a'"),
        ("gap", {"self_loops": "keep"}, "--self-loops drop"),
        ("gap", {"scale": 31, "edge_factor": 1e-8, "drop_isolated": True}, "2^31"),
        ("npy", {"edge_property": ["index:double"]}, "edge_index.npy"),
        ("npy", {"vertex_property": ["../a:double"]}, "'../a'"),
        ("graphar", {"vertex_property": ["größe:uuid"]}, "only ASCII"),
        ("ladybug", {"vertex_property": ["a`b:uuid"]}, "'a`b'"),
        ("snap --escape-formulas", {}, "does not apply"),
        ("mtx --no-header", {}, "does not apply"),
        ("metiss", {}, "metis"),
    ],
)
def test_a_refusal_comes_before_spark_and_any_file(
    cli, dataset, tmp_path, monkeypatch, to, flags, advice
):
    monkeypatch.setattr("kron_spark.api.arguments.session", None)
    outcome = cli(
        "export", dataset(**flags), f"--engine spark --to {to} --output", tmp_path / "a/b"
    )
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert advice in outcome.err
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize("to", sorted({*FORMATS} - {"metis", "graphalytics"}))
def test_a_graph_without_edges_is_exported(cli, dataset, tmp_path, to):
    folder = dataset(edge_factor=0, **WEIGHTED)
    result = cli("export", folder, f"--json --to {to} --output", tmp_path / "out").json
    assert result["edges"] == 0
    assert result["files"]


def test_properties_that_are_left_out_are_named(cli, dataset, tmp_path):
    folder = dataset(vertex_property=["weight:double"], edge_property=["weight:double", "u:uuid"])
    assert (
        "leaves them out: the vertices' weight; the edges' u\n"
        in cli("export", folder, "--to mtx --output", tmp_path / "m").err
    )


def test_a_file_is_replaced_only_on_request(cli, dataset, tmp_path):
    file = tmp_path / "edges.txt"
    file.write_text("mine")
    command = ("export", dataset(), "--to snap --json --output", file)
    assert (cli(*command).status, file.read_text()) == (2, "mine")
    assert cli(*command, "--overwrite").json["bytes"] == file.stat().st_size > len("mine")


def test_weights_of_another_graph_are_not_left_beside_graph500(cli, dataset, export):
    file = export(dataset(**WEIGHTED), "graph500")
    outcome = cli("export", dataset(), "--to graph500 --overwrite --output", file)
    assert (outcome.status, "graph500.weights" in outcome.err) == (2, True)


def test_a_folder_is_replaced_only_if_all_of_it_is_an_export(cli, dataset, export):
    folder = dataset()
    output = export(folder, "neo4j")
    command = ("export", folder, "--to graphson --json --output", output)
    assert cli(*command).status == 2
    (output / "part-00000.json").write_text("mine")
    before = snapshot(output)
    assert (cli(*command, "--overwrite").status, snapshot(output)) == (2, before)
    (output / "part-00000.json").unlink()
    assert cli(*command, "--overwrite").status == 0
    assert contents(output) == contents(export(folder, "graphson"))


@pytest.mark.parametrize("to", ["snap", "neo4j"])
@pytest.mark.parametrize("inside", ["", "manifest.json", "edges/new", "manifest.json/under"])
def test_the_dataset_is_never_the_output(cli, dataset, to, inside):
    folder = dataset()
    before = snapshot(folder)
    assert cli("export", folder, f"--to {to} --overwrite --output", folder / inside).status == 2
    assert snapshot(folder) == before


@pytest.mark.parametrize("to", ["snap", "metis", "neo4j"])
def test_a_failed_run_leaves_the_old_output_or_none(cli, dataset, export, to):
    folder = dataset()
    old = export(folder, to)
    before = snapshot(old.parent)
    max((folder / "edges").iterdir()).write_bytes(b"damaged")
    for output in (old, old.with_name("new")):
        assert cli("export", folder, f"--to {to} --overwrite --output", output).status == 1
    assert (snapshot(old.parent), list(old.parent.iterdir())) == (before, [old])


def test_a_folder_is_published_without_a_local_path(tmp_path):
    store = fs.SubTreeFileSystem(str(tmp_path), fs.LocalFileSystem())
    path = Location(store, "out", "store://out", "out")
    output = FolderOutput("--output", path, inputs=(), overwrite=False)
    with output.writing():
        (output.scratch / "a").write(b"text")
        assert output.commit() == {"a": 4}
    assert {path.name for path in snapshot(tmp_path)} == {"a", "_export.json"}
    assert (tmp_path / "out/a").read_bytes() == b"text"
    assert json.loads((tmp_path / "out/_export.json").read_text())["finished"]


@pytest.mark.parametrize(
    ("to", "flags", "warning"),
    [
        ("metis", {"edge_property": ["weight:long:1,10000000"]}, "32-bit METIS overflows"),
        ("metis", {"edge_property": ["weight:long:1,1000"]}, None),
        ("graph500", {}, "no whole edge factor"),
        ("graph500", {}, "no .weights file"),
        ("graph500", {"scale": 48, "edge_factor": 1e-13, "drop_isolated": True}, "from 2^47"),
        ("graph500", {"edge_property": ["weight:long:1,1e8"]}, "beyond 2^24"),
        (
            "graph500",
            {"duplicates": "keep", "self_loops": "keep", "edge_property": ["weight:long:1,9"]},
            None,
        ),
        ("mtx", {"edge_property": ["weight:long:1,1e17"]}, "beyond 2^53"),
        ("snap", {"scale": 32, "edge_factor": 1e-8, "drop_isolated": True}, "beyond 2^31"),
        ("neptune", {"edge_property": ["t:timestamp:2020-01-01,2021-01-01"]}, "to seconds: t"),
        ("graphson", {"time": "2024-01-01,2025-01-01"}, "to milliseconds: created\n"),
        ("metis", {"drop_isolated": True}, "run answers on the graph's metis"),
        ("mtx", {"drop_isolated": True}, "also those that the dataset leaves out"),
        ("gap", {"drop_isolated": True}, "also those that the dataset leaves out"),
        ("gap", {"edge_property": ["weight:long:1,9"]}, "a name that ends in .wsg"),
        ("gap", {}, None),
        ("csv", {"time": "2024-01-01,2025-01-01"}, "leaves them out: the vertices' created\n"),
        ("csv", {"edge_property": ["c:choice:a,=1+1"]}, "such as =1+1"),
        ("csv --escape-formulas", {"edge_property": ["c:choice:a,=1+1"]}, None),
    ],
)
def test_what_a_reader_would_get_wrong_is_named(cli, dataset, tmp_path, to, flags, warning):
    outcome = cli("export", dataset(**flags), f"--to {to} --output", tmp_path / "out")
    assert outcome.status == 0
    if warning:
        assert warning in outcome.err
    else:
        assert "warning" not in outcome.err


@pytest.mark.parametrize("to", ["snap", "metis", "graph500", "gap"])
def test_a_dash_is_standard_output(dataset, export, tmp_path, monkeypatch, to):
    folder = dataset()
    pipe = io.TextIOWrapper(io.BytesIO())
    expected = export(folder, to).read_bytes()
    monkeypatch.chdir(tmp_path)
    with contextlib.redirect_stdout(pipe):
        assert main(["export", str(folder), "--to", to, "--output", "-"]) == 0
    assert (pipe.buffer.getvalue(), (tmp_path / "-").exists()) == (expected, False)
    assert main(["export", str(folder), "--to", to, "--output", "./-"]) == 0
    assert (tmp_path / "-").read_bytes() == expected


@pytest.mark.parametrize("to", FORMATS)
def test_a_small_disk_is_refused_and_one_that_fits_is_not(cli, dataset, tmp_path, monkeypatch, to):
    command = ("export", dataset(**WEIGHTED), f"--json --to {to} --output")
    size = cli(*command, tmp_path / "a").json["bytes"]
    for free, status in ((size // 100, 2), (size, 0)):
        monkeypatch.setattr("shutil.disk_usage", lambda path, free=free: SimpleNamespace(free=free))
        assert cli(*command, tmp_path / "b").status == status


@pytest.mark.parametrize(
    ("to", "flags"),
    [
        ("npy", {"drop_isolated": True, "vertex_property": "x:double"}),
        ("metis", {"drop_isolated": True}),
        ("graphalytics", {}),
        ("graphson", {}),
    ],
)
def test_an_export_of_too_many_ids_is_refused_at_once(cli, tmp_path, monkeypatch, to, flags):
    spec = ks.GraphSpec(scale=40, edges=100, undirected=True, self_loops="drop", **flags)
    ks.generate(spec, tmp_path / "g", tables="edges")
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=10**12))
    monkeypatch.setattr(Export, "run", None)
    outcome = cli("export", tmp_path / "g", f"--to {to} --output", tmp_path / "out")
    assert (outcome.status, "this export needs at least" in outcome.err) == (2, True)


def test_weights_on_standard_output_come_with_a_warning(dataset, capsysbinary):
    assert main(["export", str(dataset(**WEIGHTED)), "--to", "gap", "--output", "-"]) == 0
    assert b"ends in .wsg" in capsysbinary.readouterr().err


def test_the_docs_give_the_lines_that_graphalytics_driver_needs(dataset, export):
    """Its loader reads `graph.NAME.*` for each of `graphs.names`, from included files too."""
    folder = export(dataset(), "graphalytics")
    lines = (ROOT / "docs/exports.md").read_text().split("```properties\n")[1].split("```")[0]
    lines = lines.replace("NAME", folder.name).replace("FOLDER", str(folder))
    settings = dict(line.split(" = ") for line in lines.splitlines())
    included = (folder / settings["include"].removeprefix("graphs/")).read_text()
    settings |= dict(line.split(" = ") for line in included.splitlines())
    for file in ("vertex-file", "edge-file"):
        name = settings[f"graph.{settings['graphs.names']}.{file}"]
        assert Path(settings["graphs.root-directory"], name).is_file()


def test_a_nested_export_is_replaced_file_by_file(cli, dataset, export):
    large, small = dataset(**WEIGHTED), dataset(scale=4)
    output = export(large, "graphar")
    command = ("export", small, "--to graphar --overwrite --output", output)
    (output / "vertex/mine").write_text("mine")
    assert "vertex/mine" in cli(*command).err
    (output / "vertex/mine").unlink()
    assert [cli(*command).status for _ in range(2)] == [0, 0]
    assert contents(output) == contents(export(small, "graphar"))


@pytest.mark.filterwarnings("ignore:--to")
@pytest.mark.parametrize("drop_isolated", [False, True])
def test_every_format_takes_a_snapshot(tmp_path, drop_isolated):
    flags = {"undirected": True, "duplicates": "drop", "self_loops": "drop", "edges": 300}
    spec = ks.GraphSpec(**EVERYTHING | flags, drop_isolated=drop_isolated)
    ks.generate(spec, tmp_path / "g")
    vertices, edges = rows(tmp_path / "g", "vertices"), rows(tmp_path / "g", "edges")
    for to in FORMATS:
        assert ks.export(tmp_path / "g", to=to, output=tmp_path / to)["edges"] == len(edges)
    ids = [row[0] for row in vertices]
    assert np.loadtxt(tmp_path / "graphalytics/graphalytics.v").tolist() == ids
    records = (line for file in (tmp_path / "graphson").glob("part*") for line in file.open())
    assert sum(1 for line in records if '"created"' in line) == len(ids)
    assert len((tmp_path / "metis").read_text().splitlines()) == 1 + spec.vertex_count
    assert np.load(tmp_path / "npy/vertex_age.npy")[ids].tolist() == [row[3] for row in vertices]
    graphar_rows = sql(f"SELECT id FROM read_parquet('{tmp_path}/graphar/vertex/*/*/*')")
    assert sorted(row[0] for row in graphar_rows) == ids
    assert (tmp_path / "csv").read_text().startswith("src,dst,created,w\n")
