"""A later attempt of a YARN application finishes its own run, and no other."""

import pytest

import kron_spark as ks
from kron_spark.storage.location import Location
from kron_spark.storage.transaction import Transaction
from tests.support.tables import checksums

SPEC = ks.GraphSpec(scale=5)


@pytest.fixture
def attempt(monkeypatch):
    name = "container_e03_1700000000000_{:04}_{:02}_000001"
    return lambda number, application=1: monkeypatch.setenv(
        "CONTAINER_ID", name.format(application, number)
    )


@pytest.mark.parametrize("overwrite", [False, True])
def test_the_second_attempt_keeps_the_files_of_the_first(attempt, tmp_path, monkeypatch, overwrite):
    ks.generate(SPEC, tmp_path / "clean")
    attempt(1)
    with monkeypatch.context() as patch:
        patch.setattr(Transaction, "commit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            ks.generate(SPEC, tmp_path / "g", overwrite=overwrite)
    written = {path: path.stat().st_ino for path in tmp_path.glob("g/*/*")}
    monkeypatch.setattr(Location, "delete", lambda file, delete=Location.delete: kept(file, delete))

    def kept(file, delete):
        assert not file.name.startswith("part-")
        delete(file)

    attempt(2)
    ks.generate(SPEC, tmp_path / "g", overwrite=overwrite)
    assert checksums(tmp_path / "g") == checksums(tmp_path / "clean")
    assert {path: path.stat().st_ino for path in tmp_path.glob("g/*/*")} == written


@pytest.mark.parametrize(("number", "application", "seed"), [(1, 1, 0), (2, 2, 0), (2, 1, 1)])
def test_another_run_is_refused_as_ever(attempt, tmp_path, number, application, seed):
    attempt(1)
    ks.generate(ks.GraphSpec(scale=5, seed=0), tmp_path)
    attempt(number, application)
    with pytest.raises(ValueError, match="--overwrite"):
        ks.generate(ks.GraphSpec(scale=5, seed=seed), tmp_path)


def test_a_catalogs_tables_are_not_written_twice(attempt, catalog):
    for number in (1, 2):
        attempt(number)
        ks.generate(SPEC, "table://db.g", catalog="lake", tables="edges")
    assert len(catalog.load_table("db.g_edges").snapshots()) == 1
    attempt(2, application=2)
    with pytest.raises(ValueError, match="--overwrite"):
        ks.generate(SPEC, "table://db.g", catalog="lake", tables="edges")
