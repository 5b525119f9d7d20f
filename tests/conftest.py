import json
import os
import shlex
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from kron_spark.cli.main import main
from tests.support.jvm import QUICK_JVM

os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
os.environ.setdefault("SPARK_SUBMIT_OPTS", QUICK_JVM)
pytest.register_assert_rewrite("tests.support.slow_versions", "tests.support.tables")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)
            if not item.get_closest_marker("xdist_group"):
                item.add_marker(pytest.mark.xdist_group("the one session"))
        if item.get_closest_marker("spark") and not shutil.which("java"):
            item.add_marker(pytest.mark.skip(reason="needs Java"))


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    session = (
        SparkSession.builder.master("local[2,2]")  # A task may fail once.
        .config("spark.executorEnv.PYTHONPATH", str(Path(__file__).parents[1]))
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "3")
        .config("spark.sql.session.timeZone", "Asia/Tokyo")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    yield session
    session.stop()


@pytest.fixture(params=["sql", "rest"])
def catalog(request, tmp_path, monkeypatch):
    """The Iceberg catalog `lake`, once as PyIceberg's SQL catalog and once over REST."""
    from pyiceberg.catalog import load_catalog
    from pyiceberg.utils.config import Config

    from tests.support.rest_catalog import serving

    warehouse = (tmp_path / "warehouse").as_uri()
    with serving(warehouse) as url:
        uri = url if request.param == "rest" else f"sqlite:///{tmp_path}/catalog.db"
        monkeypatch.setenv("PYICEBERG_CATALOG__LAKE__URI", uri)
        monkeypatch.setenv("PYICEBERG_CATALOG__LAKE__WAREHOUSE", warehouse)
        monkeypatch.setattr("pyiceberg.catalog._ENV_CONFIG", Config())
        yield load_catalog("lake")


@pytest.fixture
def small_files(monkeypatch):
    """Cuts even a tiny graph into many files and partitions."""
    monkeypatch.setattr("kron_spark.jobs.partitioning.FEW_ROWS", 100)
    monkeypatch.setattr("kron_spark.jobs.partitioning.FEW_TASKS", 5)


@pytest.fixture
def small_blocks(monkeypatch):
    """Cuts even a tiny graph into many blocks. This is another graph for the same seed."""
    monkeypatch.setattr("kron_spark.core.models.samplers.BLOCK_DRAWS", 200)


@pytest.fixture
def two_levels(monkeypatch, small_files):
    """Shuffles even a tiny graph through two groups of tasks and two of partitions."""
    monkeypatch.setattr("kron_spark.shuffle.two_level.MAX_GROUPS", 2)
    monkeypatch.setattr("kron_spark.jobs.partitioning.FEW_ROWS", 5)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process. A text is split into words; other arguments are not."""

    def run(*arguments):
        words = [w for a in arguments for w in (shlex.split(a) if isinstance(a, str) else [str(a)])]
        capsys.readouterr()
        status = main(words)
        return Outcome(status, *capsys.readouterr())

    return run
