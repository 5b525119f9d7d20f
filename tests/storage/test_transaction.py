import json

import pytest

import kron_spark as ks
from kron_spark.storage import lock
from kron_spark.storage.location import Location
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.transaction import Transaction
from tests.support.tables import checksums, snapshot

SPEC = ks.GraphSpec(scale=6)


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json", "edges/a.parquet", ".git/HEAD"])
@pytest.mark.parametrize("flag", ["", "--overwrite"])
def test_a_folder_that_is_no_dataset_is_left_alone(cli, tmp_path, name, flag):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"mine": true}')
    before = snapshot(tmp_path)
    outcome = cli("generate --scale 4 --output", tmp_path, flag)
    assert (outcome.status, snapshot(tmp_path)) == (2, before)
    assert "not a dataset" in outcome.err


def test_a_dataset_is_replaced_only_on_request(cli, tmp_path):
    ks.generate(SPEC, tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = snapshot(tmp_path)
    assert "--overwrite" in cli("generate --scale 6 --output", tmp_path).err
    assert snapshot(tmp_path) == before
    assert cli("generate --scale 4 --tables edges --overwrite --output", tmp_path).status == 0
    assert {path.name for path in tmp_path.iterdir()} == {"edges", "manifest.json", "notes.txt"}
    assert len(list((tmp_path / "edges").iterdir())) == 1


def test_someone_elses_file_in_a_table_is_neither_deleted_nor_mixed_in(tmp_path):
    ks.generate(SPEC, tmp_path)
    (tmp_path / "edges/part-00000.parquet").write_text("mine")
    before = snapshot(tmp_path)
    with pytest.raises(ValueError, match="not part of the dataset"):
        ks.generate(SPEC, tmp_path, overwrite=True)
    assert snapshot(tmp_path) == before


def test_a_second_job_needs_the_same_graph(cli, tmp_path):
    assert cli("vertices --scale 6 --output", tmp_path).status == 0
    assert "--seed 0, not 1" in cli("edges --scale 6 --seed 1 --output", tmp_path).err
    assert "no edges table" in cli("adjacency", tmp_path).err
    assert cli("edges --scale 6 --edges 1024 --output", tmp_path).status == 0
    assert "already" in cli("edges --scale 6 --output", tmp_path).err
    assert cli("edges --scale 6 --overwrite --output", tmp_path).status == 0
    assert list(checksums(tmp_path)) == ["vertices", "edges"]


def test_a_failed_run_is_visibly_unfinished(cli, tmp_path, monkeypatch):
    def fail(batch):
        raise OSError("the disk is gone")

    ks.generate(SPEC, tmp_path)
    monkeypatch.setattr("kron_spark.storage.parquet.parquet_files.checksum", fail)
    outcome = cli("generate --scale 5 --overwrite --output", tmp_path)
    assert (outcome.status, outcome.out) == (1, "")
    assert [path.name for path in snapshot(tmp_path)] == ["_unfinished.json"]
    assert "unfinished" in cli("adjacency", tmp_path).err


def test_a_second_writer_is_refused(tmp_path):
    with (
        Transaction.open(WriteOptions(SPEC, str(tmp_path)), Location.parse(tmp_path)),
        pytest.raises(ValueError, match="another run"),
    ):
        ks.generate(SPEC, tmp_path, overwrite=True)


def test_a_later_format_is_refused_by_name(cli, tmp_path):
    manifest = ks.generate(SPEC, tmp_path)
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    assert "upgrade" in cli("adjacency --overwrite", tmp_path).err


def test_a_join_does_not_resume_another_jobs_run(cli, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:  # The manifest is written, and the marker stays.
        patch.setattr(Location, "delete", lambda _: None)
        ks.generate(SPEC, tmp_path)
    before = snapshot(tmp_path)
    assert "generate --resume" in cli("adjacency --resume", tmp_path).err
    assert snapshot(tmp_path) == before


def test_a_lease_stops_another_machine_but_not_a_restarted_container(cli, tmp_path):
    """The folder's lock does not reach other machines on NFS."""
    lease, command = tmp_path / f"_lease-sole-{'0' * 16}-1-{'0' * 8}", "generate --scale 3 --output"
    lease.write_text("another machine's boot")
    assert "another run" in cli(command, tmp_path).err
    lease.write_text(lock._boot())
    assert cli(command, tmp_path).status == (0 if lock._boot() else 2)
