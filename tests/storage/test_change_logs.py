"""The logs of Delta and Iceberg change tables. tests/connectors has Spark stream them."""

import json

import pytest
from deltalake import DeltaTable
from pyiceberg.table import StaticTable

import kron_spark as ks
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.location import Location
from tests.support.tables import rows, snapshot, tuples

BATCHES = 12
CHECKPOINT = f"{BATCHES - 1:020}.checkpoint.parquet"


@pytest.fixture(autouse=True)
def graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spec = ks.GraphSpec(scale=6, time="2024-01-01,2024-01-20", as_of="2024-01-08")
    ks.generate(spec, "g", tables="vertices,edges")


@pytest.fixture
def log(tmp_path):
    assert ks.changes("g", every="1d", output="c", format="delta")["batches"] == BATCHES
    return tmp_path / "c/edges/_delta_log"


def test_a_later_batch_has_a_later_modification_time(log):
    adds = [
        json.loads(line)["add"]
        for commit in sorted(log.glob("*.json"))
        for line in commit.read_text().splitlines()
        if line.startswith('{"add"')
    ]
    times = [add["modificationTime"] for add in adds]
    assert len(times) == BATCHES
    assert times == sorted(set(times))


def test_the_checkpoint_alone_gives_the_table(log):
    ks.changes("g", every="1d", output="plain")
    for commit in sorted(log.glob("*.json"))[:-1]:
        commit.unlink()
    table = DeltaTable("c/edges")
    assert table.version() == json.loads((log / "_last_checkpoint").read_text())["version"]
    assert table.version() == BATCHES - 1
    assert tuples(table.to_pyarrow_dataset().to_table()) == rows("plain", "edges")


@pytest.mark.parametrize("unwritten", [[], ["_last_checkpoint"], ["_last_checkpoint", CHECKPOINT]])
def test_our_checkpoint_is_replaced_with_the_table(log, unwritten):
    for name in unwritten:  # as a run that died leaves it
        (log / name).unlink()
    assert ks.validate("c")["valid"]
    ks.changes("g", every="12d", output="c", format="delta", overwrite=True)
    names = {f"{0:020}.json", f"{0:020}.checkpoint.parquet", "_last_checkpoint"}
    assert {file.name for file in log.iterdir()} == names
    lake_logs.invalidate(Location.parse(log.parent))
    assert not log.exists()


def test_a_log_without_a_checkpoint_is_still_ours(log):
    """Earlier releases wrote none."""
    (log / "_last_checkpoint").unlink()
    (log / CHECKPOINT).unlink()
    last = log / f"{BATCHES - 1:020}.json"
    earlier = last.read_text().replace(', "kron_spark.checkpoint": true', "")
    assert "checkpoint" not in earlier
    last.write_text(earlier)
    ks.changes("g", every="12d", output="c", format="delta", overwrite=True)
    assert DeltaTable("c/edges").version() == 0


def test_another_writers_checkpoint_is_left_alone(cli, log, tmp_path):
    DeltaTable("c/edges", version=3).create_checkpoint()
    before = snapshot(tmp_path)
    assert "has been changed" in cli("changes g --format delta --output c --overwrite").err
    assert snapshot(tmp_path) == before


def test_a_snapshot_lists_its_added_files_before_those_that_it_merged(monkeypatch):
    monkeypatch.setattr("kron_spark.storage.lakes.iceberg.BATCHES_PER_MANIFEST", 5)
    ks.changes("g", every="1d", output="c", format="iceberg")
    table = StaticTable.from_metadata("c/edges/metadata/v1.metadata.json")
    firsts = [each.manifests(table.io)[0] for each in table.snapshots()]
    assert [(first.added_snapshot_id, first.added_files_count) for first in firsts] == [
        (each.snapshot_id, 1) for each in table.snapshots()
    ]
    assert len(table.current_snapshot().manifests(table.io)) == 2 + 2
