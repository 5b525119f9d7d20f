"""What a dataset promises, on every store."""

import json
import shlex
from functools import partial

import pytest
from pyarrow import fs

import kron_spark as ks
from kron_spark.storage import lock
from kron_spark.storage.location import Location
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.transaction import Transaction
from tests.clusters.hadoop import hadoop  # noqa: F401
from tests.stores import servers
from tests.support.tables import checksums, rows, snapshot
from tests.support.timed import EVERYTHING

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("the stores")]

SPEC = ks.GraphSpec(scale=7, undirected=True, edge_property="weight:double:0,1")
FLAGS = "--scale 7 --undirected --edge-property weight:double:0,1"
THEIRS = b"someone else's rows"


@pytest.fixture(scope="module", params=["seaweedfs", "fake_gcs_server", "azurite", "hdfs"])
def store(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        if request.param == "hdfs":
            yield servers.Store(f"{request.getfixturevalue('hadoop').uri}/PATH", folder)
        else:
            with getattr(servers, request.param)(folder) as running:
                yield running


@pytest.fixture
def place(store, request):
    """Gives the URI of a path in a folder of this test's own, which has a space in its name."""
    folder = "".join(filter(str.isalnum, request.node.name))
    return lambda path: store.uri(f"my {folder}/{path}")


@pytest.fixture
def run(cli):
    return lambda command, *words: cli(command, *(shlex.quote(str(word)) for word in words))


@pytest.fixture
def clean(tmp_path):
    ks.generate(SPEC, tmp_path / "clean")
    return tmp_path / "clean"


def downloaded(uri, folder):
    """A copy of everything in a folder, hidden files too."""
    folder.mkdir(exist_ok=True)
    source = Location.parse(uri) if isinstance(uri, str) else uri
    for entry in source.entries():
        if entry.type == fs.FileType.File:
            (folder / entry.base_name).write_bytes((source / entry.base_name).read())
        else:
            downloaded(source / entry.base_name, folder / entry.base_name)
    return folder


def assert_whole(copy, clean):
    """The rows and checksums are right, and there is no file that the manifest does not list."""
    assert checksums(copy) == checksums(clean)
    assert all(rows(copy, table) == rows(clean, table) for table in checksums(clean))
    tables = json.loads((copy / "manifest.json").read_text())["tables"].values()
    listed = {copy / file["path"] for table in tables for file in table["files"]}
    assert snapshot(copy).keys() == {copy / "manifest.json", *listed}


def test_every_command_gives_what_it_gives_on_a_disk(run, place, clean, tmp_path, small_files):
    Location.parse(place("graph.toml")).write(b"scale = 3")
    assert run("generate --config", place("graph.toml"), "--output", place("g")).status == 0
    assert "--overwrite" in run(f"generate {FLAGS} --output", place("g")).err
    ks.generate(SPEC, place("g"), tables="vertices,edges", overwrite=True)
    assert run("adjacency", place("g")).status == 0
    assert_whole(downloaded(place("g"), tmp_path / "copy"), clean)

    assert run("validate --json", place("g")).json["valid"]
    assert run("export --to snap", place("g"), "--output", place("g.txt")).status == 0
    assert run("export --to snap", clean, "--output", tmp_path / "g.txt").status == 0
    lines = Location.parse(place("g.txt")).read().splitlines()
    assert sorted(lines) == sorted((tmp_path / "g.txt").read_bytes().splitlines())
    for there, here in {place("g"): clean, place("g.txt"): tmp_path / "g.txt"}.items():
        found, expected = (run("stats --json", source).json for source in (there, here))
        assert found | {"read": None} == expected | {"read": None}


@pytest.mark.parametrize("format", ["delta", "iceberg"])
def test_a_lake_table_keeps_its_history_and_no_secret(run, store, place, clean, tmp_path, format):
    ks.generate(ks.GraphSpec(scale=3), place("g"), format=format)
    before = snapshot(downloaded(place("g"), tmp_path / "copy"))
    said = run(
        f"generate {FLAGS} --overwrite --keep-history --format {format} --output", place("g")
    )
    after = snapshot(downloaded(place("g"), tmp_path / "after"))
    assert checksums(tmp_path / "after") == checksums(clean)
    assert {path.name for path in before} < {path.name for path in after}
    assert store.secret not in f"{said} {after}"
    assert run("validate --json", place("g")).json["valid"]


def test_nothing_of_the_users_is_deleted(run, place):
    theirs = Location.parse(place("lake/edges/year=2024/theirs.parquet"))
    theirs.write(THEIRS)
    assert "is not empty" in run(f"generate {FLAGS} --overwrite --output", place("lake")).err
    notes = Location.parse(place("g/edges/_notes/theirs.txt"))
    ks.generate(SPEC, place("g"))
    notes.write(THEIRS)
    ks.generate(ks.GraphSpec(scale=2), place("g"), tables="vertices", overwrite=True)
    assert theirs.read() == notes.read() == THEIRS
    assert Location.parse(place("g/edges")).listing().keys() == {"_notes"}


def test_a_second_writer_is_refused_and_the_first_is_resumed(run, place, clean, tmp_path):
    with Transaction.open(WriteOptions(SPEC, place("g")), Location.parse(place("g"))):
        assert "another run" in run(f"generate {FLAGS} --resume --output", place("g")).err
    assert "--resume" in run("validate", place("g")).out
    ks.generate(SPEC, place("g"), resume=True)
    assert_whole(downloaded(place("g"), tmp_path / "copy"), clean)


@pytest.mark.parametrize("format", ["csv", pytest.param("delta", marks=pytest.mark.thorough)])
def test_changes_keep_a_datasets_promises(run, place, tmp_path, monkeypatch, format):
    ks.generate(ks.GraphSpec(**EVERYTHING), place("g"), tables="vertices")
    write = partial(ks.changes, place("g"), every="70d", format=format)
    expected = write(output=tmp_path / "clean")["tables"]
    ks.changes(place("g"), every="50d", output=place("c"))
    notes = Location.parse(place("c/edges/batch=3/_notes.txt"))
    notes.write(THEIRS)

    def second_writer_and_failure(*_):
        refusal = run("changes", place("g"), "--overwrite", "--output", place("c"))
        assert "another run" in refusal.err
        raise ConnectionError

    with monkeypatch.context() as patch:
        patch.setattr(Transaction, "commit", second_writer_and_failure)
        with pytest.raises(ConnectionError):
            write(output=place("c"), overwrite=True)
    assert "--resume" in run("validate", place("c")).out
    assert write(output=place("c"), resume=True)["tables"] == expected
    assert run("validate --json", place("c")).json["valid"]
    assert notes.read() == THEIRS
    copy = downloaded(place("c"), tmp_path / "copy")
    assert len(snapshot(copy)) == len(snapshot(tmp_path / "clean")) + 1


@pytest.fixture
def proxied(store, monkeypatch):
    if store.template.startswith("hdfs"):
        pytest.skip("the proxy speaks HTTP")
    monkeypatch.setattr(lock, "LEASE_SECONDS", -1)  # A lease's own removal may fail too.
    return store


def test_a_busy_store_only_delays_the_run(proxied, place, clean, tmp_path):
    before = proxied.refused()
    with proxied.failing(first=4, step=17, status=503):
        ks.generate(SPEC, place("g"))
    assert proxied.refused() > before + 1
    assert_whole(downloaded(place("g"), tmp_path / "copy"), clean)


def test_a_refused_request_leaves_nothing_that_looks_whole(run, proxied, place, clean, tmp_path):
    unfinished = 0
    for first in (3, 8, 14, 22, 32, 44, 70, 110, 170):
        before, uri = proxied.refused(), place(str(first))
        with proxied.failing(first, step=1000, status=403):
            status = run(f"generate {FLAGS} --output", uri).status
        if proxied.refused() == before:
            break
        left = downloaded(uri, tmp_path / f"left{first}")
        if (left / "manifest.json").exists():
            assert all(rows(left, table) == rows(clean, table) for table in checksums(clean))
        else:
            assert status != 0
            unfinished += (left / "_unfinished.json").exists()
        ks.generate(SPEC, uri, resume=True)
        assert_whole(downloaded(uri, tmp_path / f"resumed{first}"), clean)
    assert unfinished > 1


def test_sparks_workers_reach_the_store(spark, place, clean, tmp_path):
    ks.generate(SPEC, place("g"), spark=spark)
    assert_whole(downloaded(place("g"), tmp_path / "copy"), clean)
