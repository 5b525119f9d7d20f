import re
from types import SimpleNamespace

import pytest


@pytest.fixture
def disk(monkeypatch):
    def set_free(size):
        monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=size))

    return set_free


def test_a_graph_too_large_for_the_disk_is_told_what_fits(cli, tmp_path, disk):
    disk(3 * 10**6)
    refusal = cli("generate --scale 36 --output", tmp_path)
    assert refusal.status == 2
    assert re.search(r"needs about 8\.\d+ TB, and .* has 3 MB free\. --scale 15 would", refusal.err)
    assert "--tables vertices,edges or" in cli("generate --scale 16 --output", tmp_path).err
    assert (
        1.5 * 10**6 < cli("generate --scale 15 --json --output", tmp_path).json["bytes"] < 3 * 10**6
    )


def test_a_dataset_that_is_replaced_frees_its_room(cli, tmp_path, disk):
    assert cli("generate --scale 12 --output", tmp_path).status == 0
    disk(50_000)
    assert cli("generate --scale 12 --seed 1 --overwrite --output", tmp_path).status == 0


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--scale 42", "--tables vertices,edges or --scale 40"),
        ("--stars 3,4,5,9,16,25,81,256 --star-loops center", "--stars 3,4,5,9,16,25,81 would fit"),
    ],
)
def test_a_record_too_large_for_spark_is_refused(cli, tmp_path, disk, flags, advice):
    disk(10**18)
    refusal = cli("generate", flags, "--output", tmp_path)
    assert (refusal.status, list(tmp_path.iterdir())) == (2, [])
    assert "Spark's limit is 2 GB" in refusal.err
    assert advice in refusal.err
