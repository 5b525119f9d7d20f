"""`spark-submit` on a one-node Hadoop: HDFS with no further flag, and YARN in both modes."""

import json
import os
import re
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

import kron_spark as ks
from kron_spark.storage.location import Location
from tests.clusters.daemons import (
    LOOPBACK,
    SPARK_HOME,
    kill_family,
    packed,
    settings,
    started,
)
from tests.clusters.hadoop import hadoop  # noqa: F401
from tests.support.jvm import QUICK_JVM
from tests.support.tables import ROOT, checksums, process

pytestmark = [pytest.mark.slow, pytest.mark.spark, pytest.mark.xdist_group("the one cluster")]

FLAGS = ["--scale=16", "--undirected"]
PYTHON = "./environment/bin/python"
ONE_SMALL_EXECUTOR = {
    "spark.driver.host": LOOPBACK,
    "spark.driver.bindAddress": LOOPBACK,
    "spark.executor.instances": 1,
    "spark.ui.enabled": "false",
    "spark.yarn.jars": f"local:{SPARK_HOME}/jars/*",
    "spark.yarn.report.interval": "200ms",
}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    ks.generate(ks.GraphSpec(scale=16, undirected=True), folder)
    return checksums(folder)


def stored(uri):
    tables = json.loads((Location.parse(uri) / "manifest.json").read())["tables"]
    return {name: (table["rows"], table["checksum"]) for name, table in tables.items()}


def test_hdfs_needs_no_further_flag(hadoop, expected):  # noqa: F811
    def submit(job, *words, **variables):
        words = ["--master=local[2]", "--conf=spark.ui.enabled=false", f"jobs/{job}.py", *words]
        return process("spark-submit", *words, JAVA_TOOL_OPTIONS=QUICK_JVM, **variables)

    submit("generate", "--scale=3", "--tables=edges", f"--output={hadoop.uri}/g")
    submit("generate", *FLAGS, "--overwrite", "--output=hdfs:///g", **hadoop.variables)
    assert stored(f"{hadoop.uri}/g") == expected
    assert json.loads(submit("validate", "hdfs:///g", "--json", **hadoop.variables).stdout)["valid"]
    words = ["-m", "kron_spark", "stats", "hdfs:///g", "--json"]
    counted = json.loads(process(sys.executable, *words, **hadoop.variables).stdout)
    assert counted["edges"] == expected["edges"][0]


@pytest.fixture(scope="module")
def pack(tmp_path_factory):
    return packed(tmp_path_factory.mktemp("pack"))


@pytest.fixture
def on_yarn(hadoop, pack, tmp_path):  # noqa: F811
    python, archive = pack

    @contextmanager
    def running(mode, *flags, **more):
        variables = {"SPARK_LOCAL_IP": LOOPBACK, "JAVA_TOOL_OPTIONS": QUICK_JVM}
        values = ONE_SMALL_EXECUTOR | more | {"spark.pyspark.python": PYTHON}
        for prefix in ("spark.yarn.appMasterEnv", "spark.executorEnv"):
            values |= {f"{prefix}.{name}": value for name, value in variables.items()}
        if mode == "client":
            values["spark.pyspark.driver.python"] = python
        words = ["--master=yarn", f"--deploy-mode={mode}", f"--archives={archive}#environment"]
        words += [*settings(values), shutil.copy(ROOT / "jobs/generate.py", tmp_path), *flags]
        with started(tmp_path / "job.log", "spark-submit", *words, **hadoop.variables) as job:
            yield job

    return running


def test_client_mode(hadoop, on_yarn, expected):  # noqa: F811
    with on_yarn("client", *FLAGS, "--output=hdfs:///client") as job:
        job.finish()
    assert stored(f"{hadoop.uri}/client") == expected


def test_in_cluster_mode_a_second_attempt_finishes_a_killed_one(
    hadoop,  # noqa: F811
    on_yarn,
    expected,
    tmp_path,
):
    marker, graph = tmp_path / "stalled", Location.parse(f"{hadoop.uri}/cluster")
    stalling = {
        "spark.python.daemon.module": "stalling_daemon",
        "spark.executorEnv.PYTHONPATH": Path(__file__).parent,
        "spark.executorEnv.STALLED_WORKER": marker,
    }
    with on_yarn("cluster", *FLAGS, "--output=hdfs:///cluster", **stalling) as job:
        job.wait_until(marker.is_symlink)
        assert "manifest.json" not in graph.listing()
        vertices = {entry.path: entry.mtime_ns for entry in (graph / "vertices").entries()}
        executor = psutil.Process(int(os.readlink(marker))).environ()["CONTAINER_ID"]
        for container in (executor[:-6] + "000001", executor):  # The first holds the driver.
            kill_family(hadoop.container(container))
        job.finish()
    assert stored(str(graph)) == expected
    assert {entry.path: entry.mtime_ns for entry in (graph / "vertices").entries()} == vertices
    logs = hadoop.logs(re.search(r"application_\d+_\d+", job.log.read_text())[0])
    [second] = (text for name, text in logs.items() if name.endswith("_02_000001/stderr"))
    assert "resuming what an earlier attempt began" in second


@pytest.mark.parametrize(
    ("flag", "message"),
    [("--scael=4", "--scale"), ("--scale=4", "kron-spark: --output hdfs://.*/theirs is not empty")],
)
def test_in_cluster_mode_a_refusal_reaches_the_user(hadoop, on_yarn, flag, message):  # noqa: F811
    Location.parse(f"{hadoop.uri}/theirs/file").write(b"")
    with on_yarn("cluster", flag, "--output=hdfs:///theirs") as job:
        job.wait_until(lambda: job.process.poll() is not None)
    assert job.process.returncode
    assert re.search(message, re.findall("^kron-spark: .*", job.log.read_text(), re.M)[-1])
