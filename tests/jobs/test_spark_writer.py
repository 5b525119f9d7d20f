from unittest.mock import Mock

import pytest

import kron_spark as ks
from kron_spark.jobs import dataframes
from kron_spark.storage.hadoop.hadoop_clients import is_set_up_for
from tests.jobs.graphs import GRAPHS
from tests.support.catalogs import assert_reads_like_a_folder
from tests.support.tables import checksums, rows
from tests.support.timed import EVERYTHING


def sums(manifest):
    return {name: (table["rows"], table["checksum"]) for name, table in manifest["tables"].items()}


def test_sparks_writer_gives_the_same_dataset(spark, tmp_path, monkeypatch):
    spec = ks.GraphSpec(**GRAPHS["properties"], undirected=True, drop_isolated=True)
    shuffled = Mock(wraps=dataframes._shuffled)
    monkeypatch.setattr(dataframes, "_shuffled", shuffled)
    ks.generate(spec, tmp_path / "arrow")
    ks.generate(ks.GraphSpec(scale=2), tmp_path / "spark")
    ks.generate(spec, tmp_path / "spark", spark=spark, writer="spark", overwrite=True)
    assert checksums(tmp_path / "spark") == checksums(tmp_path / "arrow")
    assert rows(tmp_path / "spark", "adjacency") == rows(tmp_path / "arrow", "adjacency")
    assert shuffled.call_count == 1


@pytest.mark.parametrize("writer", ["spark", "arrow"])
def test_either_writer_resumes_what_sparks_began(spark, tmp_path, monkeypatch, writer):
    spec, flags = ks.GraphSpec(scale=5), {"spark": spark, "tables": "edges"}
    with monkeypatch.context() as patch:
        patch.setattr("kron_spark.storage.transaction.Transaction.commit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            ks.generate(spec, tmp_path / "g", **flags, writer="spark")
    ks.generate(spec, tmp_path / "g", **flags, writer=writer, resume=True)
    ks.generate(spec, tmp_path / "clean", tables="edges")
    assert checksums(tmp_path / "g") == checksums(tmp_path / "clean")
    assert rows(tmp_path / "g", "edges") == rows(tmp_path / "clean", "edges")


def test_a_catalog_table_has_the_same_rows_and_is_never_doubled(spark, tmp_path):
    spec, flags = ks.GraphSpec(scale=5), {"spark": spark, "tables": "edges"}
    expected = sums(ks.generate(spec, tmp_path, tables="edges"))
    ks.generate(ks.GraphSpec(scale=3), "table://default.g", **flags)
    with pytest.raises(ValueError, match="--overwrite"):
        ks.generate(spec, "table://default.g", **flags)
    assert sums(ks.generate(spec, "table://default.g", **flags, overwrite=True)) == expected
    assert sorted(map(tuple, spark.table("g_edges").collect())) == rows(tmp_path, "edges")

    spark.range(3).write.saveAsTable("mine_edges")
    with pytest.raises(ValueError, match="left alone"):
        ks.generate(spec, "table://mine", **flags, overwrite=True)
    assert spark.table("mine_edges").count() == 3


@pytest.mark.slow
def test_every_command_reads_a_catalogs_tables_as_a_dataset(spark, tmp_path):
    spec = ks.GraphSpec(**EVERYTHING | {"scale": 5})
    ks.generate(spec, "table://default.timed", spark=spark)
    assert_reads_like_a_folder(spec, "table://default.timed", tmp_path, spark=spark)
    spark.sql("INSERT INTO timed_edges SELECT * FROM timed_edges LIMIT 1")
    assert not ks.validate("table://default.timed", spark=spark)["valid"]


def test_it_needs_spark(cli):
    assert "--engine spark" in cli("generate --scale 3 --output table://db.g").err


def test_a_catalog_resumes_with_the_columns_that_it_has(spark):
    spec, flags = ks.GraphSpec(scale=3), {"spark": spark, "tables": "adjacency"}
    ks.generate(spec, "table://one_way", **flags)
    with pytest.raises(ValueError, match="--overwrite instead of --resume"):
        ks.generate(spec, "table://one_way", **flags, in_neighbors=True, resume=True)
    both = ks.generate(spec, "table://one_way", **flags, in_neighbors=True, overwrite=True)
    assert sums(ks.generate(spec, "table://one_way", **flags, resume=True)) == sums(both)


def test_keys_that_spark_copied_do_not_pick_a_writer_that_lacks_its_jar(spark, monkeypatch):
    settings = spark.sparkContext._jsc.hadoopConfiguration()
    settings.set("fs.s3a.access.key", "copied")
    try:
        for key, is_picked in {"copied": False, "another": True}.items():
            monkeypatch.setenv("AWS_ACCESS_KEY_ID", key)
            assert is_set_up_for("s3a") == is_picked
    finally:
        settings.unset("fs.s3a.access.key")
