"""`jobs/generate.py` on a master and two workers, whose Python does not have the package."""

import json
import os
import shutil
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

import kron_spark as ks
from tests.clusters.daemons import (
    LOOPBACK,
    bare_environment,
    free_port,
    kill_family,
    packed,
    settings,
    started,
)
from tests.support.tables import ROOT, checksums, edge_table, process, rows, sql, tuples

pytestmark = [pytest.mark.slow, pytest.mark.spark, pytest.mark.xdist_group("the one cluster")]

JOB = ROOT / "jobs/generate.py"
# Large enough for a task on each executor, on each side of the shuffle.
LARGE = ["--scale=19", "--undirected", "--output=graph"]
SMALL = ["--scale=8", "--tables=edges", "--output=graph"]  # Has few kernels to compile.
# Spark never runs a speculative copy on the host of the original, and tells hosts apart by name.
HOSTS = [LOOPBACK, "localhost"]
SMALL_MACHINES = {
    "spark.driver.host": LOOPBACK,
    "spark.driver.bindAddress": LOOPBACK,
    "spark.driver.memory": "1g",
    "spark.executor.memory": "1g",
    "spark.executor.cores": 1,
    "spark.cores.max": len(HOSTS),
    "spark.scheduler.minRegisteredResourcesRatio": 1,
    "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
    "spark.ui.enabled": "false",
    "spark.eventLog.enabled": "true",
    "spark.eventLog.compress": "false",
    "spark.eventLog.rolling.enabled": "false",
}


@pytest.fixture(scope="module")
def master(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    url = f"spark://{LOOPBACK}:{port}"
    roles = {"master": ["master.Master", "--host", LOOPBACK, "--port", port]}
    for host in HOSTS:
        size = ["--cores", 1, "--memory", "1g", "--work-dir", folder / host]
        roles[host] = ["worker.Worker", "--host", host, *size]
    with ExitStack() as stack:
        daemons = []
        for name, (role, *options) in roles.items():
            is_master = name == "master"
            words = [f"org.apache.spark.deploy.{role}", *options, "--webui-port", 0]
            daemon = started(
                folder / f"{name}.log",
                "spark-class",
                *(words if is_master else [*words, url]),
                SPARK_MASTER_OPTS="-Dspark.master.rest.enabled=false",
                SPARK_LOCAL_HOSTNAME=LOOPBACK if is_master else name,
                SPARK_LOCAL_DIRS=str(folder),
                TMPDIR=str(folder),
            )
            daemons.append(stack.enter_context(daemon))
            if is_master:
                daemons[0].wait_for_line("I have been elected leader")
        for worker in daemons[1:]:
            worker.wait_for_line("Successfully registered with master")
        assert all(daemon.addresses() == {LOOPBACK} for daemon in daemons)
        yield url


@pytest.fixture(scope="module")
def bare_python(tmp_path_factory):
    python, _ = bare_environment(tmp_path_factory.mktemp("bare"))
    assert process(python, "-c", "import kron_spark", cwd=python.parent, check=False).returncode
    return python


@pytest.fixture
def submit(master, bare_python, tmp_path):
    @contextmanager
    def running(*words, **variables):
        (tmp_path / "events").mkdir()
        options = ["--master", master, "--properties-file", ROOT / "conf/cluster.properties"]
        options += settings(SMALL_MACHINES | {"spark.eventLog.dir": tmp_path / "events"})
        variables = {"PYSPARK_PYTHON": str(bare_python)} | variables
        with started(tmp_path / "job.log", "spark-submit", *options, *words, **variables) as job:
            yield job
            job.finish()

    return running


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    ks.generate(ks.GraphSpec(scale=19, undirected=True), folder)
    return contents(folder)


def contents(dataset):
    """What the manifest says, and what another reader finds in all files, hidden ones too."""
    query = "select count(*), sum(hash(t)) from read_parquet('{}/*') t"
    claimed = checksums(dataset)
    return claimed, {table: sql(query.format(dataset / table)) for table in claimed}


def stalling(marker):
    return settings(
        {
            "spark.python.daemon.module": "stalling_daemon",
            "spark.executorEnv.PYTHONPATH": Path(__file__).parent,
            "spark.executorEnv.STALLED_WORKER": marker,
        }
    )


def ended_tasks(folder):
    [log] = (folder / "events").glob("app-*")
    events = map(json.loads, log.read_text().splitlines())
    return [
        event["Task Info"] | {"Type": event["Task Type"], **event["Task End Reason"]}
        for event in events
        if event["Event"] == "SparkListenerTaskEnd"
    ]


def test_losing_an_executor_changes_no_row(submit, expected, tmp_path):
    marker, graph = tmp_path / "stalled", tmp_path / "graph"
    with submit(*stalling(marker), "--conf=spark.speculation=false", JOB, *LARGE) as job:
        job.wait_until(marker.is_symlink)
        assert list(graph.glob("edges/part-*"))
        assert list(graph.glob("adjacency/.*"))
        assert not (graph / "manifest.json").exists()
        _, executor, *_ = psutil.Process(int(os.readlink(marker))).parents()
        assert "CoarseGrainedExecutorBackend" in " ".join(executor.cmdline())
        kill_family(executor)

    tasks = ended_tasks(tmp_path)
    assert "ExecutorLostFailure" in {task["Reason"] for task in tasks}
    drawn = [t for t in tasks if (t["Type"], t["Reason"]) == ("ShuffleMapTask", "Success")]
    assert len(drawn) > len({task["Partition ID"] for task in drawn}), "lost map output was redone"
    assert contents(graph) == expected


@pytest.mark.thorough
def test_speculative_tasks_change_no_row(submit, expected, tmp_path):
    eager = {
        "spark.speculation": "true",
        "spark.speculation.quantile": 0.25,
        "spark.speculation.multiplier": 0.1,
        "spark.speculation.minTaskRuntime": "10ms",
        "spark.speculation.efficiency.enabled": "false",
    }
    with submit(*stalling(tmp_path / "stalled"), *settings(eager), JOB, *LARGE):
        pass
    assert (tmp_path / "stalled").is_symlink()
    assert any(t["Speculative"] and t["Reason"] == "Success" for t in ended_tasks(tmp_path))
    assert contents(tmp_path / "graph") == expected


def test_a_copy_of_the_job_runs_with_the_zip_and_no_writable_home(submit, tmp_path, monkeypatch):
    process("make", "zip", f"DIST={tmp_path}", f"PYTHON={sys.executable}")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    job = shutil.copy(JOB, tmp_path)
    home = f"{job}/home"  # Not even root can make a folder in a file.
    on_executors = settings({"spark.executorEnv.HOME": home})
    with submit(*on_executors, "--py-files", "kron_spark.zip", job, *SMALL, HOME=home):
        pass
    assert rows(tmp_path / "graph", "edges") == tuples(edge_table(ks.GraphSpec(scale=8)))


def test_a_copy_of_the_job_runs_with_a_packed_environment(submit, tmp_path):
    python, pack = packed(tmp_path)
    pythons = {"PYSPARK_DRIVER_PYTHON": str(python), "PYSPARK_PYTHON": "./environment/bin/python"}
    with submit("--archives", f"{pack}#environment", shutil.copy(JOB, tmp_path), *SMALL, **pythons):
        pass
    assert rows(tmp_path / "graph", "edges") == tuples(edge_table(ks.GraphSpec(scale=8)))
