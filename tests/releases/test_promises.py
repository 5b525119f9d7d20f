"""A released seed keeps its graph, and a released dataset keeps opening."""

import json
import shutil
from functools import partial

import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from tests.pinned import PINS, checksums_of
from tests.support.tables import ROOT, checksums


@pytest.mark.parametrize("name", PINS)
def test_a_seed_keeps_its_graph(name):
    assert checksums_of(PINS[name]["flags"]) == PINS[name]["tables"]


@pytest.mark.parametrize("format", ["parquet", "delta", "iceberg"])
@pytest.mark.parametrize(("version", "edges"), [("v1", "edges"), ("v2", "edges/VISITED")])
def test_a_stored_dataset_opens_whole(cli, tmp_path, format, version, edges):
    dataset = shutil.copytree(ROOT / "tests/fixtures" / version / format, tmp_path / "copy")
    stored = checksums(dataset)
    assert cli("validate --json", dataset).json["valid"]
    assert cli("stats --json", dataset).json["edges"] == stored[edges][0] > 0
    assert cli("export --to csv", dataset, "--output", tmp_path / "edges.csv").status == 0
    assert cli("adjacency --overwrite", dataset).status == 0
    assert checksums(dataset) == stored


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("plain", {"vertices", "edges", "adjacency"}),
        ("scrambled", {"vertices", "edges"}),
        ("graphalytics", {"edges"}),
    ],
)
def test_a_run_that_the_release_began_is_finished(cli, tmp_path, small_files, name, kept):
    """The release wrote these with `small_files`, and any second file was then deleted."""
    dataset = shutil.copytree(ROOT / "tests/fixtures/v1/unfinished" / name, tmp_path / "copy")
    spec = ks.GraphSpec(**json.loads((dataset / "_unfinished.json").read_text())["spec"])
    files = (file for file in dataset.glob("*/*.parquet") if pq.read_metadata(file).num_rows)
    before = {file: file.stat().st_ino for file in files}
    ks.generate(spec, dataset, resume=True)
    ks.generate(spec, tmp_path / "clean")
    assert checksums(dataset) == checksums(tmp_path / "clean")
    assert cli("validate --json", dataset).json["valid"]
    after = {file: file.stat().st_ino for file in before if file.exists()}
    assert after == {file: inode for file, inode in before.items() if file.parent.name in kept}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "kept_files"), [("typed", 11), ("changes", 2)])
def test_a_run_that_format_2_began_is_finished(tmp_path, small_files, name, kept_files):
    """That release wrote every file of these with `small_files`, and stopped before its commit."""
    fixtures = ROOT / "tests/fixtures/v2"
    output = shutil.copytree(fixtures / "unfinished" / name, tmp_path / "copy")
    if name == "changes":
        write = partial(ks.changes, fixtures / "time/snapshot", every="70d")
    else:
        flags = json.loads((output / "_unfinished.json").read_text())["spec"]
        write = partial(ks.generate, ks.GraphSpec(**flags))
    files = (file for file in output.rglob("*.parquet") if pq.read_metadata(file).num_rows)
    lost, *kept = sorted(files)
    lost.unlink()
    before = {file: file.stat().st_ino for file in kept if file.parent.parent != lost.parent.parent}
    write(output=output, resume=True)
    write(output=tmp_path / "clean")
    assert checksums(output) == checksums(tmp_path / "clean")
    assert ks.validate(output)["valid"]
    assert len(before) == kept_files
    assert {file: file.stat().st_ino for file in before} == before


@pytest.mark.parametrize("format", ["parquet", "csv", "json", "delta"])
def test_stored_changes_open_whole_and_are_written_the_same(tmp_path, format):
    snapshot, changes = (
        ROOT / "tests/fixtures/v2/time" / n for n in ("snapshot", f"changes-{format}")
    )
    assert ks.validate(snapshot)["valid"]
    assert ks.validate(changes)["valid"]
    ks.changes(snapshot, every="70d", output=tmp_path)
    assert checksums(tmp_path) == checksums(changes)
    assert sum(1 for _ in ks.replay(changes)) == sum(
        rows for rows, _ in checksums(changes).values()
    )
