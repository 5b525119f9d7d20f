"""On a store whose folders have no marker objects, only our own files are ever deleted."""

import subprocess
import sys

import pytest

import kron_spark as ks
from kron_spark.storage.location import Location
from tests.support import gcs as server
from tests.support.gcs import BUCKET, put
from tests.support.tables import snapshot
from tests.support.timed import YEAR

THEIRS = b"someone else's rows"


@pytest.fixture
def gs(tmp_path):
    """Gives the URI of a path in a bucket whose objects are the files under `tmp_path`."""
    command = [sys.executable, server.__file__]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as running:
        endpoint = f"127.0.0.1:{int(running.stdout.readline())}"
        options = f"scheme=http&endpoint_override={endpoint}&retry_limit_seconds=1"
        yield lambda path: f"gs://anonymous@{BUCKET}/{path}?{options}"
        running.kill()


def generate(cli, uri, flags=""):
    return cli(f"generate --scale 4 {flags} --output '{uri}'")


@pytest.mark.parametrize("flags", ["", "--overwrite", "--resume"])
def test_a_folder_with_only_subfolders_is_not_empty(cli, gs, tmp_path, flags):
    put(tmp_path / "lake/edges/year=2024/theirs.parquet", THEIRS)
    outcome = generate(cli, gs("lake"), flags)
    assert snapshot(tmp_path) == {tmp_path / "lake/edges/year=2024/theirs.parquet": THEIRS}
    assert (outcome.status, "is not empty" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("subfolder", "tables", "status"),
    [("year=2024", "edges", 2), ("year=2024", "vertices", 0), ("_notes", "edges", 0)],
)
def test_overwrite_leaves_a_file_in_a_tables_subfolder(
    cli, gs, tmp_path, subfolder, tables, status
):
    assert generate(cli, gs("lake")).status == 0
    name = f"lake/edges/{subfolder}/theirs.parquet"
    put(tmp_path / name, THEIRS)
    outcome = generate(cli, gs("lake"), f"--seed 1 --tables {tables} --overwrite")
    assert (snapshot(tmp_path).get(tmp_path / name), outcome.status) == (THEIRS, status)


@pytest.mark.parametrize(
    ("format", "commit"),
    [("delta", f"_delta_log/{1:020}.json"), ("iceberg", "metadata/v2.metadata.json")],
)
def test_overwrite_refuses_a_table_with_another_writers_commit(cli, gs, tmp_path, format, commit):
    assert generate(cli, gs("lake"), f"--format {format}").status == 0
    put(tmp_path / f"lake/edges/{commit}", THEIRS)
    before = snapshot(tmp_path)
    outcome = generate(cli, gs("lake"), f"--format {format} --overwrite")
    assert snapshot(tmp_path) == before
    assert (outcome.status, "has been changed" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("edges/batch=1/theirs.parquet", 2),
        ("edges/batch=1/part-00000-0123abcd.parquet", 2),
        ("edges/year=2024/theirs.parquet", 2),
        ("edges/_notes/theirs.txt", 0),
        ("theirs.txt", 0),
    ],
)
def test_overwriting_changes_leaves_every_other_file(cli, gs, tmp_path, name, status):
    generate(cli, gs("g"), f"--time {YEAR} --as-of 2024-07-01")
    command = f"changes '{gs('g')}' --overwrite --output '{gs('c')}' --every"
    assert cli(command, "70d").status == 0
    put(tmp_path / "c" / name, THEIRS)
    outcome = cli(command, "200d")
    assert (snapshot(tmp_path).get(tmp_path / "c" / name), outcome.status) == (THEIRS, status)


@pytest.mark.parametrize("command", ["generate --scale 3", "export G --to csv", "answers G"])
@pytest.mark.parametrize("inside", ["edges", "edges/new", "manifest.json"])
def test_no_output_enters_a_dataset_on_a_store(cli, gs, tmp_path, command, inside):
    for name in ("g", "other"):
        generate(cli, gs(name))
    before = snapshot(tmp_path)
    words = command.replace("G", f"'{gs('g')}'"), f"--overwrite --output '{gs(f'other/{inside}')}'"
    assert ("is part of the dataset" in cli(*words).err, snapshot(tmp_path)) == (True, before)


def test_an_export_refuses_a_folder_with_only_subfolders(cli, gs, tmp_path):
    generate(cli, gs("g"))
    put(tmp_path / "out/old/theirs.csv", THEIRS)
    outcome = cli(f"export '{gs('g')}' --to neo4j --output '{gs('out')}'")
    assert (outcome.status, "holds old" in outcome.err) == (2, True)


def test_overwrite_removes_all_of_our_own_old_table(cli, gs, tmp_path):
    generate(cli, gs("g"), "--format delta")
    manifest = ks.generate(ks.GraphSpec(scale=3), gs("g"), tables="edges", overwrite=True)
    [file] = manifest["tables"]["edges"]["files"]
    assert snapshot(tmp_path).keys() == {
        tmp_path / "g/manifest.json",
        tmp_path / "g" / file["path"],
    }
    assert cli(f"validate '{gs('g')}'").status == 0


def test_a_file_that_a_listing_missed_is_not_deleted_with_its_folder(s3, monkeypatch):
    s3.client.put_object(Bucket=s3.bucket, Key="g/edges/late", Body=THEIRS)
    monkeypatch.setattr(Location, "entries", lambda _: [])
    Location.parse(f"s3://{s3.bucket}/g/edges").delete_if_empty()
    assert s3.client.get_object(Bucket=s3.bucket, Key="g/edges/late")["Body"].read() == THEIRS


def test_sparks_writer_deletes_only_its_own_leftovers(spark, tmp_path):
    spec, flags = ks.GraphSpec(scale=3), {"spark": spark, "writer": "spark", "overwrite": True}
    ks.generate(spec, tmp_path, tables="edges")
    scratch = tmp_path / "_kron-spark-scratch"
    leftover = scratch / "_temporary/0/task_1/part-00000-1-c000.snappy.parquet"
    leftover.parent.mkdir(parents=True)
    leftover.touch()
    (scratch / "notes.txt").write_bytes(THEIRS)
    before = snapshot(tmp_path)
    with pytest.raises(ValueError, match="move it away"):
        ks.generate(spec, tmp_path, tables="edges", **flags)
    assert snapshot(tmp_path) == before
    (scratch / "notes.txt").unlink()
    ks.generate(spec, tmp_path, tables="edges", **flags)
    assert {path.name for path in tmp_path.iterdir()} == {"edges", "manifest.json"}
