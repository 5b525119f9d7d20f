"""A released seed keeps its graph, and a released dataset keeps opening."""

import shutil

import pytest

from tests.pinned import PINS, checksums_of
from tests.tables import ROOT, checksums


@pytest.mark.parametrize("name", PINS)
def test_a_seed_keeps_its_graph(name):
    assert checksums_of(PINS[name]["flags"]) == PINS[name]["tables"]


@pytest.mark.parametrize("format", ["parquet", "delta", "iceberg"])
def test_a_stored_dataset_opens_whole(cli, tmp_path, format):
    dataset = shutil.copytree(ROOT / "tests/fixtures/v1" / format, tmp_path / "copy")
    stored = checksums(dataset)
    assert cli("validate --json", dataset).json["valid"]
    assert cli("stats --json", dataset).json["edges"] == stored["edges"][0] > 0
    assert cli("export --to csv", dataset, "--output", tmp_path / "edges.csv").status == 0
    assert cli("adjacency --overwrite", dataset).status == 0
    assert checksums(dataset) == stored
