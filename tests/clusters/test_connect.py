"""Spark Connect, where the client has no JVM and no `SparkContext`.

Each client is a process of its own, because PySpark allows one kind of session in a process.
"""

import json
import sys

import pytest

import kron_spark as ks
from tests.clusters.daemons import LOOPBACK, bare_environment, free_port, settings, started
from tests.support.tables import ROOT, process, rows

pytestmark = [pytest.mark.slow, pytest.mark.spark, pytest.mark.xdist_group("the one server")]

TABLES = ("vertices", "edges", "adjacency")
FLAGS = {"scale": 8, "undirected": True, "drop_isolated": True, "edge_property": "w:double"}
CLIENT = f"""
import sys
from pyspark.sql import SparkSession
import kron_spark as ks

spark = SparkSession.builder.remote(sys.argv[1]).getOrCreate()
spec = ks.GraphSpec(**{FLAGS})
ks.generate(spec, "generated", spark=spark)
vertices, edges = ks.vertices(spark, spec), ks.edges(spark, spec)
for table, frame in zip({TABLES}, [vertices, edges, ks.adjacency(vertices, edges)]):
    frame.write.parquet(f"{{sys.argv[2]}}/{{table}}")
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("connect"), free_port()
    python, _ = bare_environment(folder / "bare")
    options = {
        "spark.connect.grpc.binding.address": LOOPBACK,
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": LOOPBACK,
        "spark.driver.bindAddress": LOOPBACK,
        "spark.local.dir": folder,
        "spark.ui.enabled": "false",
    }
    program = ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    words = [*program, "--master", "local[2]", *settings(options)]
    with started(folder / "server.log", "spark-submit", *words, PYSPARK_PYTHON=python) as daemon:
        daemon.wait_for_line("Spark Connect server started")
        assert daemon.addresses() == {LOOPBACK}
        yield f"sc://{LOOPBACK}:{port}"


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    ks.generate(ks.GraphSpec(**FLAGS), folder)
    return all_rows(folder)


def all_rows(dataset):
    return [rows(dataset, table) for table in TABLES]


def client(folder, *words):
    """With no Java to be found, a client cannot fall back on a Spark of its own."""
    variables = {"PYTHONPATH": str(ROOT), "JAVA_HOME": str(folder), "no_grpc_proxy": LOOPBACK}
    return process(sys.executable, *words, cwd=folder, **variables)


def test_the_python_calls_work(server, expected, tmp_path):
    client(tmp_path, "-c", CLIENT, server, tmp_path / "frames")
    assert all_rows(tmp_path / "generated") == expected
    assert all_rows(tmp_path / "frames") == expected


def test_the_command_takes_a_server_as_its_master(server, expected, tmp_path):
    graph = ["--scale=8", "--undirected", "--drop-isolated", "--edge-property=w:double"]
    run = ["--master", server, "--output=graph", "--json"]
    done = client(tmp_path, "-m", "kron_spark", "generate", *graph, *run)
    assert json.loads(done.stdout)["edges"] == len(expected[1])
    assert all_rows(tmp_path / "graph") == expected
