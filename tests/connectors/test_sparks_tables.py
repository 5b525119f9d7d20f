"""We read the rows that Spark reads from the tables that it has written, and it reads ours."""

import shutil
from datetime import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.readers.tables import open_table
from kron_spark.storage.location import Location
from tests.readers.lake_tables import table_rows, uploaded
from tests.support.s3 import s3  # noqa: F401
from tests.support.tables import sql

pytestmark = pytest.mark.connectors


def collected(frame):
    return sorted(map(tuple, frame.collect()))


@pytest.mark.parametrize(
    ("mapping", "checkpoints"),
    [("name", "v2"), pytest.param("id", "classic", marks=[pytest.mark.slow, pytest.mark.thorough])],
)
def test_a_remote_delta_table_with_deletion_vectors_and_mapped_columns(
    lake,
    s3,  # noqa: F811
    tmp_path,
    monkeypatch,
    mapping,
    checkpoints,
):
    folder = tmp_path / "table"
    table = f"delta.`{folder}`"
    lake.conf.set("spark.databricks.delta.checkpoint.partSize", 3)
    try:
        lake.sql(f"""
            CREATE TABLE {table} USING delta PARTITIONED BY (part) TBLPROPERTIES (
                delta.enableDeletionVectors = true, delta.columnMapping.mode = '{mapping}',
                delta.checkpointPolicy = '{checkpoints}', delta.checkpointInterval = 2
            ) AS SELECT id AS src, id * 7 AS old, concat('a %', id % 3) AS part
            FROM range(0, 300, 1, 1)
        """)
        lake.sql(f"DELETE FROM {table} WHERE src % 5 = 0")
        lake.sql(f"ALTER TABLE {table} RENAME COLUMN old TO dst")
        lake.sql(f"DELETE FROM {table} WHERE src = 7")  # after the checkpoint
    finally:
        lake.conf.unset("spark.databricks.delta.checkpoint.partSize")
    log = folder / "_delta_log"
    assert list(folder.rglob("deletion_vector_*.bin"))
    assert len(list(log.glob("_sidecars/*.parquet" if checkpoints == "v2" else "0*.parquet"))) > 1
    for version in range(3):
        (log / f"{version:020}.json").unlink()
    expected = [(n, n * 7, f"a %{n % 3}") for n in range(300) if n % 5 and n != 7]
    assert table_rows(folder) == expected
    uri = uploaded(folder, s3, monkeypatch)
    assert table_rows(uri) == expected
    assert len(open_table(Location.parse(uri)).scans) == 3


def test_a_streams_sink_has_only_its_committed_files(lake, tmp_path):
    source, sink = tmp_path / "source", tmp_path / "the sink"
    source.mkdir()
    for n in range(3):
        pq.write_table(
            pa.table({"src": [n], "dst": [n + 1], "p": ["a:b"]}), source / f"{n}.parquet"
        )
    stream = lake.readStream.schema("src long, dst long, p string").option("maxFilesPerTrigger", 1)
    writer = stream.parquet(str(source)).writeStream.partitionBy("p").trigger(availableNow=True)
    lake.conf.set("spark.sql.streaming.fileSink.log.compactInterval", 2)
    try:
        writer.start(str(sink), checkpointLocation=str(tmp_path / "checkpoint")).awaitTermination()
    finally:
        lake.conf.unset("spark.sql.streaming.fileSink.log.compactInterval")
    assert (sink / "_spark_metadata/1.compact").exists()
    (sink / "_spark_metadata/0").unlink()  # as Spark does after ten minutes
    committed = next(sink.rglob("part-*.parquet"))
    shutil.copy(committed, committed.with_name("part-00000-uncommitted.parquet"))
    expected = [(n, n + 1, "a:b") for n in range(3)]
    assert table_rows(sink) == collected(lake.read.parquet(str(sink))) == expected


def test_sparks_int96_times_are_read_in_any_year(lake, tmp_path):
    lake.sql("SELECT timestamp'9999-12-31 23:59:59.999999Z' AS t").write.parquet(f"{tmp_path}/t")
    assert pq.read_metadata(next(tmp_path.glob("t/part-*"))).schema[0].physical_type == "INT96"
    assert table_rows(tmp_path / "t") == [(datetime(9999, 12, 31, 23, 59, 59, 999999),)]


def test_icebergs_vectorised_reader_reads_our_booleans(lake, tmp_path):
    spec = ks.GraphSpec(scale=6, edge_property=["b:bool", "c:choice:x,y"])
    ks.generate(spec, tmp_path, tables="edges", format="iceberg", encoding="plain")
    found = collected(lake.read.format("iceberg").load(str(tmp_path / "edges")))
    assert found == sql(f"FROM '{tmp_path}/edges/*.parquet' ORDER BY ALL")
