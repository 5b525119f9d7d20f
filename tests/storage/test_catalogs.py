"""`--catalog`, on PyIceberg's SQL catalog and on a REST catalog."""

from pathlib import Path

import pyarrow as pa
import pytest
from pyiceberg.exceptions import NoSuchTableError

import kron_spark as ks
from tests.support.catalogs import assert_reads_like_a_folder
from tests.support.lakes import SPECS
from tests.support.tables import checksums, rows, snapshot, tuples
from tests.support.timed import EVERYTHING, TYPES

NO_PROPERTIES = {"vertex_property": None, "edge_property": None}


def generate(spec, **flags):
    return ks.generate(spec, "table://db.g", catalog="lake", **flags)["tables"]


def test_the_tables_hold_the_graph(catalog, tmp_path, small_files, small_blocks):
    ks.generate(SPECS[0], tmp_path / "plain")
    generate(SPECS[0], tables="edges")
    tables = generate(SPECS[0], resume=True)
    for name, expected in checksums(tmp_path / "plain").items():
        table = catalog.load_table(f"db.g_{name}")
        assert (tables[name]["rows"], tables[name]["checksum"]) == expected
        assert tuples(table.scan().to_arrow()) == rows(tmp_path / "plain", name)
        assert len(table.snapshots()) == 1
    assert len(list(table.scan("id = 3").plan_files())) == 1 < len(tables[name]["files"])


def test_history_is_kept_on_request_and_else_deleted(catalog, tmp_path):
    for version, spec in enumerate(SPECS):
        ks.generate(spec, tmp_path / str(version))
        generate(spec, overwrite=True, keep_history=True)
    table = catalog.load_table("db.g_edges")
    scans = [table.scan(snapshot_id=each.snapshot_id).to_arrow() for each in table.snapshots()]
    assert list(map(tuples, scans)) == [rows(tmp_path / str(v), "edges") for v in range(3)]
    generate(SPECS[0], overwrite=True, tables="edges")
    assert catalog.load_table("db.g_edges").scan().count() == len(scans[0])
    left = (path.suffix for path in snapshot(tmp_path / "warehouse") if path.suffix != ".json")
    assert sorted(left) == [".avro", ".avro", ".parquet"]


def test_every_command_reads_the_tables_as_a_dataset(cli, catalog, tmp_path):
    for flags in ({"drop_isolated": True}, {"scale": None} | TYPES | NO_PROPERTIES):
        spec = ks.GraphSpec(**EVERYTHING | flags)
        generate(spec, overwrite=True)
        assert_reads_like_a_folder(spec, "table://db.g", tmp_path, catalog="lake")
    assert "give --catalog NAME" in cli("validate table://db.g").err
    assert "names no graph" in cli("validate table://db.other --catalog lake").err
    assert "leave it out" in cli("validate --catalog lake", tmp_path).err


def test_a_table_that_was_changed_is_not_valid(cli, catalog):
    generate(SPECS[0], tables="edges")
    table = catalog.load_table("db.g_edges")
    [task] = table.scan().plan_files()
    file = Path(task.file.file_path.removeprefix("file://"))
    file.write_bytes(file.read_bytes()[:40] + b"damage" + file.read_bytes()[46:])
    assert cli("validate table://db.g --catalog lake").status == 1
    table.delete()
    assert "a commit that --catalog did not make" in cli("stats table://db.g --catalog lake").err


def test_a_failed_run_leaves_no_table(catalog, monkeypatch):
    monkeypatch.setattr("kron_spark.jobs.adjacency.write_adjacency", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        generate(SPECS[0])
    for name in ("vertices", "edges", "adjacency"):
        with pytest.raises(NoSuchTableError):
            catalog.load_table(f"db.g_{name}")


def test_other_peoples_rows_are_left_alone(cli, catalog):
    command = "edges --scale 4 --output table://db.g --format iceberg --catalog lake"
    assert [cli(command).status for _ in range(2)] == [0, 2]
    catalog.load_table("db.g_edges").append(pa.table({"src": [1], "dst": [2]}))
    assert "another writer's commit" in cli(command, "--overwrite").err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--output folder", "like table://db.graph"),
        ("--output table://g", "like table://db.graph"),
        ("--output table://db.g --format delta", "give --format iceberg"),
        ("--output table://db.g --part 1/2", "--part"),
        ("--output table://db.g", "PYICEBERG_CATALOG__NOWHERE__URI"),
    ],
)
def test_a_refusal_names_its_cause(cli, flags, cause):
    outcome = cli(f"generate --scale 3 --catalog nowhere {flags}")
    assert (outcome.status, cause in outcome.err) == (2, True)


@pytest.mark.parametrize("catalog", ["sql"], indirect=True)
def test_a_renamed_table_keeps_its_files(catalog):
    count = generate(SPECS[0], tables="edges")["edges"]["rows"]
    catalog.rename_table("db.g_edges", "db.saved")
    for spec in SPECS[:2]:
        generate(spec, tables="edges", overwrite=True)
    assert len(catalog.load_table("db.saved").scan().to_arrow()) == count
