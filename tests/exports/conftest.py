import itertools

import pytest

import kron_spark as ks
from tests.exports.graphs import SIMPLE


@pytest.fixture
def dataset(tmp_path, small_files, monkeypatch):
    """Makes a dataset of several files, which is then exported in many small batches."""
    monkeypatch.setattr("kron_spark.storage.parquet.parquet_files.READ_ROWS", 50)
    monkeypatch.setattr("kron_spark.exports.sorted_edges.BATCH_EDGES", 37)
    monkeypatch.setattr("kron_spark.exports.formats.graphson.BATCH_ELEMENTS", 40)
    monkeypatch.setattr("kron_spark.exports.formats.graph500.PARTITION_EDGES", 100)
    monkeypatch.setattr("kron_spark.core.models.samplers.BLOCK_DRAWS", 50)
    monkeypatch.setattr("kron_spark.exports.formats.gap.OFFSETS_AT_ONCE", 9)
    monkeypatch.setattr("kron_spark.exports.formats.npy.TASK_VERTICES", 50)
    for name, size in {"MIN_VERTEX_CHUNK": 16, "MAX_VERTEX_CHUNK": 16, "EDGE_CHUNK": 40}.items():
        monkeypatch.setattr(f"kron_spark.exports.formats.graphar.{name}", size)
    numbers = itertools.count()

    def generate(flags=SIMPLE, **more):
        folder = tmp_path / f"dataset-{next(numbers)}"
        ks.generate(ks.GraphSpec(**flags | more), folder)
        return folder

    return generate


@pytest.fixture
def export(cli, tmp_path):
    def run(folder, to, flags=""):
        output = tmp_path / "exports" / folder.name / to
        outcome = cli("export", folder, f"--to {to} {flags} --output", output)
        assert outcome.status == 0, outcome.err
        return output

    return run
