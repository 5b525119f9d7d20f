import json
import sys

import pyarrow as pa
import pytest

import kron_spark as ks
from kron_spark.engines.base import Stage
from kron_spark.engines.shipping import package_zip
from kron_spark.engines.spark import SparkEngine
from tests.jobs.graphs import GRAPHS
from tests.storage import awkward_ids
from tests.support.tables import ROOT, checksums, process, rows, tuples


@pytest.mark.parametrize("flags", GRAPHS.values(), ids=GRAPHS)
def test_both_engines_write_the_same_rows(spark, tmp_path, small_files, small_blocks, flags):
    spec = ks.GraphSpec(**flags)
    ks.generate(spec, tmp_path / "local")
    ks.generate(spec, tmp_path / "spark", spark=spark, workers=2)
    assert checksums(tmp_path / "spark") == checksums(tmp_path / "local")
    assert rows(tmp_path / "spark", "adjacency") == rows(tmp_path / "local", "adjacency")


@pytest.mark.parametrize("workers", [1, 3, 7, 64])
def test_any_number_of_spark_tasks_gives_the_same_rows(spark, tmp_path, small_files, workers):
    spec = ks.GraphSpec(scale=9, edges=10 if workers == 64 else 4000, undirected=True)
    ks.generate(spec, tmp_path / "local")
    ks.generate(spec, tmp_path / "spark", spark=spark, workers=workers)
    assert checksums(tmp_path / "spark") == checksums(tmp_path / "local")


def test_an_older_server_is_asked_for_nothing_new(spark, tmp_path, small_files, monkeypatch):
    monkeypatch.setattr(type(spark), "version", property(lambda _: "4.0.1"))
    monkeypatch.setattr(type(spark.range(1)), "repartitionById", None, raising=False)
    spec = ks.GraphSpec(scale=7, undirected=True)
    ks.generate(spec, tmp_path / "local")
    ks.generate(spec, tmp_path / "spark", spark=spark)
    assert checksums(tmp_path / "spark") == checksums(tmp_path / "local")


def test_a_job_is_named_while_it_runs(spark):
    with SparkEngine(spark).running(Stage.without_work("edges")):
        assert spark.sparkContext.getLocalProperty("spark.job.description") == "kron-spark: edges"
    assert spark.sparkContext.getLocalProperty("spark.job.description") is None


def test_results_come_in_task_order_and_a_failure_in_one_line(spark):
    assert SparkEngine(spark).map(Stage("test", [7, 2, 5], hex)) == ["0x7", "0x2", "0x5"]
    with pytest.raises(RuntimeError, match=r"'test' failed: TypeError[^\n]*$"):
        SparkEngine(spark).map(Stage("test", range(1), len))


@pytest.mark.spark
@pytest.mark.slow
def test_spark_submit_runs_from_anywhere_and_keeps_its_streams_apart(tmp_path):
    submit = ["spark-submit", "--master", "local[2]", "--conf", "spark.ui.enabled=false"]
    flags = ["--scale", "8", "--output", "graph", "--json"]
    done = process(*submit, ROOT / "jobs/generate.py", *flags, cwd=tmp_path)
    expected = ks.generate(ks.GraphSpec(scale=8), tmp_path / "local")["tables"]
    assert json.loads(done.stdout)["edges"] == expected["edges"]["rows"]
    assert checksums(tmp_path / "graph") == checksums(tmp_path / "local")
    assert "edges: 100%" in done.stderr

    refused = process(*submit, ROOT / "jobs/edges.py", "--sed", "5", cwd=tmp_path, check=False)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "did you mean --seed" in refused.stderr


def test_a_shipped_function_runs_where_the_package_is_not(tmp_path):
    sender = f"""
import sys, pathlib
sys.path.insert(0, "{tmp_path}/package.zip")
from pyspark import cloudpickle
from kron_spark.core.parsers import dashed
from kron_spark.engines.shipping import shipped
pathlib.Path("task").write_bytes(cloudpickle.dumps(shipped(dashed)))
"""
    (tmp_path / "package.zip").write_bytes(package_zip())
    process(sys.executable, "-c", sender, cwd=tmp_path)
    (tmp_path / "package.zip").unlink()
    receiver = (
        "import pickle, sys; print(pickle.load(open('task', 'rb'))('a_b'));"
        "print(sys.modules['kron_spark'].__file__)"
    )
    done = process(sys.executable, "-c", receiver, cwd=tmp_path, TMPDIR=str(tmp_path))
    result, origin = done.stdout.split()
    assert result == "--a-b"
    assert origin.startswith(str(tmp_path))


@pytest.mark.parametrize("vectorised", ["true", "false"])
def test_spark_reads_awkward_ids(spark, tmp_path, vectorised):
    batches = list(awkward_ids.batches())
    awkward_ids.write(tmp_path / "file.parquet", batches)
    with SparkEngine(spark).setting("spark.sql.parquet.enableVectorizedReader", vectorised):
        frame = spark.read.parquet(str(tmp_path))
        assert ("Batched: true" in frame._jdf.queryExecution().toString()) == (vectorised == "true")
        assert sorted(map(tuple, frame.collect())) == tuples(pa.Table.from_batches(batches))
