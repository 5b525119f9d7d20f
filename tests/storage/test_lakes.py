import pyarrow as pa
import pytest
from deltalake import write_deltalake

import kron_spark as ks
from tests.jobs.graphs import GRAPHS
from tests.support.lakes import READERS
from tests.support.tables import checksums, rows, snapshot, tuples

SPEC = ks.GraphSpec(**GRAPHS["properties"])


@pytest.mark.parametrize("format", READERS)
def test_one_commit_adds_the_files_that_the_workers_wrote(
    cli, tmp_path, small_files, small_blocks, format
):
    ks.generate(SPEC, tmp_path / "plain")
    ks.generate(SPEC, tmp_path / "lake", format=format, tables="vertices,edges")
    assert cli("adjacency", tmp_path / "lake").status == 0
    assert checksums(tmp_path / "lake") == checksums(tmp_path / "plain")
    for name in checksums(tmp_path / "plain"):
        table, commits, files = READERS[format](tmp_path / "lake" / name)
        assert (tuples(table), commits) == (rows(tmp_path / "plain", name), 1)
        assert sorted(files) == sorted(map(str, (tmp_path / "lake" / name).rglob("*.parquet")))


@pytest.mark.parametrize("format", READERS)
def test_a_table_written_twice_is_refused_or_replaced(cli, tmp_path, format):
    command = f"generate --duplicates keep --format {format} --output {tmp_path} --scale"
    assert [cli(command, more).status for more in ("5", "5", "4 --overwrite")] == [0, 2, 0]
    assert len(READERS[format](tmp_path / "edges")[0]) == 256
    cli("generate --scale 3 --overwrite --output", tmp_path)
    assert [path.suffix for path in (tmp_path / "edges").iterdir()] == [".parquet"]


def test_a_table_that_someone_has_changed_is_left_alone(cli, tmp_path):
    ks.generate(ks.GraphSpec(scale=4), tmp_path, format="delta", tables="vertices,edges")
    write_deltalake(tmp_path / "edges", pa.table({"src": [1], "dst": [2]}), mode="append")
    before = snapshot(tmp_path)
    assert "has been changed" in cli("adjacency", tmp_path).err
    assert "has been changed" in cli("vertices --scale 5 --overwrite --output", tmp_path).err
    assert snapshot(tmp_path) == before


def test_a_missing_extra_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert "kron-spark[delta]" in cli("generate --scale 3 --format delta --output", tmp_path).err
