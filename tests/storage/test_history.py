"""`--keep-history`, and the bounds by which readers skip a lake table's files."""

import shutil

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from deltalake import DeltaTable, QueryBuilder, write_deltalake
from pyiceberg.table import StaticTable

import kron_spark as ks
from kron_spark.storage.lakes import lake_logs
from tests.support.lakes import READERS, SPECS
from tests.support.tables import ROOT, checksums, rows, snapshot, tuples


def read_version(format, folder, version):
    if format == "delta":
        query = QueryBuilder().register("t", DeltaTable(folder, version)).execute("select * from t")
        return tuples(pa.table(query.read_all()))
    table = StaticTable.from_metadata(str(folder))
    return tuples(table.scan(snapshot_id=table.snapshots()[version].snapshot_id).to_arrow())


@pytest.mark.parametrize("format", READERS)
def test_every_version_reads_whole(cli, tmp_path, small_files, format):
    lake = tmp_path / "lake"
    for version, spec in enumerate(SPECS):
        ks.generate(spec, tmp_path / str(version))
        flags = {} if version else {"format": format}
        ks.generate(spec, lake, overwrite=True, keep_history=True, **flags)
    assert cli("adjacency --overwrite --keep-history", lake).status == 0
    for name in checksums(lake):
        for version in range(len(SPECS)):
            assert read_version(format, lake / name, version) == rows(tmp_path / str(version), name)
    assert [READERS[format](lake / name)[1] for name in checksums(lake)] == [3, 3, 4]
    assert cli("validate --json", lake).json["valid"]
    ks.generate(SPECS[0], lake, format=format, overwrite=True)
    _, commits, files = READERS[format](lake / "edges")
    assert (commits, sorted(files)) == (1, sorted(map(str, lake.glob("edges/*.parquet"))))


@pytest.mark.parametrize("format", READERS)
@pytest.mark.parametrize("commits", [0, 2])
def test_a_run_that_dies_leaves_the_old_tables_current(cli, tmp_path, monkeypatch, format, commits):
    lake, commit, left = tmp_path / "lake", lake_logs.commit, [None] * commits
    for name, spec in {"old": SPECS[0], "new": SPECS[1]}.items():
        ks.generate(spec, tmp_path / name)
    ks.generate(SPECS[0], lake, format=format)
    with monkeypatch.context() as patch:
        patch.setattr(lake_logs, "commit", lambda *given: left.pop() or commit(*given))
        with pytest.raises(IndexError):
            ks.generate(SPECS[1], lake, overwrite=True, keep_history=True)
    assert tuples(READERS[format](lake / "adjacency")[0]) == rows(tmp_path / "old", "adjacency")
    assert cli("stats --json", lake).json["edges"] == len(rows(tmp_path / "old", "edges"))
    ks.generate(SPECS[1], lake, resume=True)
    assert tuples(READERS[format](lake / "edges")[0]) == rows(tmp_path / "new", "edges")
    assert read_version(format, lake / "edges", 0) == rows(tmp_path / "old", "edges")


def test_a_released_table_gets_a_second_version(tmp_path):
    lake = shutil.copytree(ROOT / "tests/fixtures/v1/delta", tmp_path / "lake")
    before = read_version("delta", lake / "edges", 0)
    ks.generate(SPECS[0], lake, overwrite=True, keep_history=True)
    assert read_version("delta", lake / "edges", 0) == before
    assert len(read_version("delta", lake / "edges", 1)) == checksums(lake)["edges"][0]


@pytest.mark.parametrize(
    ("format", "flags", "cause"),
    [
        ("parquet", "--overwrite", "has no history"),
        ("delta", "", "give that too"),
        ("delta", "--overwrite --format iceberg", "in the format delta"),
        ("delta", "--overwrite --tables edges", "would leave adjacency"),
        ("iceberg", "--overwrite --edge-property w:uuid", "change the type of w"),
    ],
)
def test_a_refusal_changes_nothing(cli, tmp_path, format, flags, cause):
    ks.generate(SPECS[0], tmp_path, format=format)
    before = snapshot(tmp_path)
    assert cause in cli(f"generate --scale 4 --keep-history {flags} --output", tmp_path).err
    assert snapshot(tmp_path) == before


def test_another_writers_commit_is_told_from_ours(cli, tmp_path):
    command = f"generate --scale 4 --format delta --overwrite --output {tmp_path}"
    assert [cli(command, "--keep-history").status for _ in range(2)] == [0, 0]
    write_deltalake(tmp_path / "edges", pa.table({"src": [1], "dst": [2]}), mode="append")
    assert all("has been changed" in cli(command, more).err for more in ("", "--keep-history"))


@pytest.mark.parametrize("format", READERS)
@pytest.mark.parametrize("src", [0, 64, 130])
def test_a_filter_on_one_source_skips_files(tmp_path, small_files, small_blocks, format, src):
    spec, folder = ks.GraphSpec(scale=8), tmp_path / "lake/edges"
    ks.generate(spec, tmp_path / "plain")
    ks.generate(spec, tmp_path / "lake", format=format)
    if format == "delta":
        dataset, wanted = DeltaTable(folder).to_pyarrow_dataset(), pc.field("src") == src
        files, found = list(dataset.get_fragments(wanted)), dataset.to_table(filter=wanted)
    else:
        scan = StaticTable.from_metadata(str(folder)).scan(f"src = {src}")
        files, found = list(scan.plan_files()), scan.to_arrow()
    assert 0 < len(files) <= 2 < len(list(folder.glob("*.parquet")))
    assert tuples(found) == [row for row in rows(tmp_path / "plain", "edges") if row[0] == src]


def test_another_writers_table_beside_ours_keeps_its_log(cli, tmp_path):
    cli("edges --scale 3 --output", tmp_path)
    write_deltalake(tmp_path / "adjacency", pa.table({"theirs": [1]}))
    before = snapshot(tmp_path)
    assert (cli("vertices --scale 3 --output", tmp_path).status, snapshot(tmp_path)) == (2, before)


def test_a_half_committed_version_cannot_be_sealed(cli, tmp_path, monkeypatch):
    command = f"--format delta --overwrite --output {tmp_path} --scale"
    cli("generate", command, "3")
    with monkeypatch.context() as patch:
        patch.setattr(lake_logs, "commit", lambda *given: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            cli("generate --keep-history", command, "4")
    assert "finish that with --resume" in cli("edges", command, "3").err
