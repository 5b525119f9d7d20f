import pickle
from types import SimpleNamespace

import pytest
from pyarrow import fs

import kron_spark as ks
from kron_spark.storage import lock
from kron_spark.storage.location import Location
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.transaction import Transaction
from kron_spark.storage.uris import redacted
from tests.support.s3 import KEY, SECRET
from tests.support.tables import checksums, rows, snapshot
from tests.support.timed import EVERYTHING

SPEC = ks.GraphSpec(scale=8, undirected=True)
FLAGS = "--scale 8 --undirected"


@pytest.fixture
def clean(tmp_path):
    ks.generate(SPEC, tmp_path / "clean")
    return tmp_path / "clean"


@pytest.mark.parametrize("scheme", ["s3", "s3a"])
def test_a_dataset_goes_straight_to_s3(cli, s3, clean, tmp_path, small_files, scheme):
    uri = f"{scheme}://{s3.bucket}/my graph"
    ks.generate(ks.GraphSpec(scale=3), uri)
    ks.generate(SPEC, uri, tables="vertices,edges", overwrite=True)
    assert cli(f"adjacency '{uri}'").status == 0
    copy = s3.download("my graph", tmp_path)
    assert checksums(copy) == checksums(clean)
    assert rows(copy, "adjacency") == rows(clean, "adjacency")
    assert {path.name for path in copy.iterdir()} == {"manifest.json", *checksums(clean)}


@pytest.mark.parametrize("format", ["parquet", "delta", "iceberg"])
def test_credentials_reach_no_file_and_no_message(cli, s3, tmp_path, format):
    uri = f"s3://{KEY}:{SECRET}@{s3.bucket}/g?endpoint_override={s3.endpoint}"
    outcomes = [
        cli(f"generate --scale 4 --format {format} {more} --output {uri}")
        for more in ("--json", "")
    ]
    outcomes.append(cli(f"generate --scale 4 --output s3://{KEY}:{SECRET}/x@{s3.bucket}/g"))
    outcomes.append(cli(f"export {uri} --to snap --output {uri.replace('/g?', '/g.txt?')}"))
    assert [outcome.status for outcome in outcomes] == [0, 2, 2, 0]
    everything = str(outcomes) + str(snapshot(s3.download("g", tmp_path)))
    assert f"s3://{s3.bucket}/g" in everything
    assert SECRET not in everything
    assert KEY not in everything


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        (
            "abfs://box@acct.dfs.core.windows.net/g?sig=hush",
            "abfs://box@acct.dfs.core.windows.net/g",
        ),
        ("abfs://acct:hush@acct.blob.core.windows.net/g", "abfs://acct.blob.core.windows.net/g"),
        ("see 's3://key:hu/sh@bucket/g' there", "see 's3://bucket/g' there"),
        ("abfs://box@acct/my graph?sig=hush is empty", "abfs://box@acct/my graph is empty"),
        ("hdfs://namenode:8020/a@b", "hdfs://namenode:8020/a@b"),
    ],
)
def test_a_uri_is_shown_without_its_secrets(uri, shown):
    assert redacted(uri) == shown


def test_gs_goes_to_pyarrows_file_system():
    location = Location.parse("gs://anonymous@bucket/g/?endpoint_override=127.0.0.1:9") / "edges"
    assert (location.filesystem.type_name, location.path) == ("gcs", "bucket/g/edges")


def test_an_unknown_scheme_is_refused(cli, monkeypatch):
    monkeypatch.setattr(
        "kron_spark.storage.hadoop.hadoop_clients.is_better_client", lambda *_: False
    )  # no Spark
    assert "a scheme that PyArrow cannot open" in cli("generate --scale 3 --output dbfs:/g").err


def test_a_second_writer_is_refused_until_the_lease_runs_out(cli, s3, monkeypatch):
    uri = f"s3://{s3.bucket}/g"
    with Transaction.open(WriteOptions(SPEC, uri), Location.parse(uri)):
        assert "another run" in cli(f"generate {FLAGS} --resume --output {uri}").err
    s3.client.put_object(Bucket=s3.bucket, Key=f"g/_lease-sole-{'0' * 16}-1-{'0' * 8}", Body=b"")
    assert "another run" in cli(f"generate {FLAGS} --resume --output {uri}").err
    monkeypatch.setattr(lock, "LEASE_SECONDS", -1)
    assert cli(f"generate {FLAGS} --resume --output {uri}").status == 0


@pytest.mark.slow
def test_a_store_that_fails_some_requests_leaves_nothing_that_looks_whole(
    cli, s3, clean, tmp_path, small_files, monkeypatch
):
    monkeypatch.setattr(lock, "LEASE_SECONDS", -1)  # A lease's own removal may fail too.
    cli(f"generate {FLAGS} --output s3://{s3.bucket}/whole")
    unfinished, requests = 0, s3.requests
    for attempt in range(8):
        command = f"generate {FLAGS} --output s3://{s3.bucket}/g{attempt}"
        first = s3.requests + requests * attempt // 8 + 2
        s3.failing = range(first, first + requests, 3)
        status = cli(command).status
        s3.failing = range(0)
        left = s3.download(f"g{attempt}", tmp_path / "before")
        if (left / "manifest.json").exists():
            assert all(rows(left, table) == rows(clean, table) for table in checksums(clean))
        else:
            assert status != 0
            unfinished += (left / "_unfinished.json").exists()
        assert cli(command, "--resume").status == 0
        resumed = s3.download(f"g{attempt}", tmp_path / "after")
        assert checksums(resumed) == checksums(clean)
        assert rows(resumed, "edges") == rows(clean, "edges")
    assert unfinished


@pytest.mark.slow
@pytest.mark.parametrize("format", ["parquet", "json", "iceberg"])
def test_changes_go_from_s3_to_s3(cli, s3, tmp_path, format):
    for root in (f"s3://{s3.bucket}", tmp_path):
        ks.generate(ks.GraphSpec(**EVERYTHING), f"{root}/g", tables="vertices")
        for every in ("40d", "70d"):
            ks.changes(f"{root}/g", every=every, output=f"{root}/c", format=format, overwrite=True)
        assert ks.validate(f"{root}/c")["valid"]
    copy = s3.download("c", tmp_path / "copy")
    assert checksums(copy) == checksums(tmp_path / "c")
    assert len(snapshot(copy)) == len(snapshot(tmp_path / "c"))


@pytest.mark.parametrize(("format", "name"), [("snap", "g.txt"), ("graphalytics", "folder")])
def test_an_export_goes_from_a_lake_table_on_s3_to_s3(cli, s3, tmp_path, monkeypatch, format, name):
    monkeypatch.setattr("kron_spark.storage.location.MAX_S3_COPY", 5000)
    spec = ks.GraphSpec(scale=8, preset="graphalytics")
    lake = "delta" if format == "snap" else "iceberg"
    ks.generate(spec, f"s3://{s3.bucket}/g", format=lake)
    ks.generate(spec, tmp_path / "g")
    for root in (f"s3://{s3.bucket}", tmp_path):
        assert cli(f"export {root}/g --to {format} --output {root}/out/{name}").status == 0
    there, here = snapshot(s3.download("out", tmp_path / "copy")), snapshot(tmp_path / "out")
    assert {p.name: text for p, text in there.items()} == {p.name: text for p, text in here.items()}


def test_a_worker_opens_a_store_as_the_driver_did(monkeypatch):
    opened, from_uri = [], fs.FileSystem.from_uri
    uri = "s3://key:secret@bucket/g?endpoint_override=127.0.0.1:9&tls_verify_certificates=false"
    location = Location.parse(uri) / "edges"
    recording = SimpleNamespace(from_uri=lambda uri: opened.append(uri) or from_uri(uri))
    monkeypatch.setattr(fs, "FileSystem", recording)
    copy = pickle.loads(pickle.dumps(location))
    assert (str(copy), copy.path) == ("s3://bucket/g/edges", "bucket/g/edges")
    assert ["tls_verify_certificates=false" in uri for uri in opened] == [True]


def test_an_export_past_one_upload_is_refused_first(cli, s3, clean, monkeypatch):
    monkeypatch.setattr("kron_spark.exports.preflight.MAX_S3_UPLOAD", 1000)
    outcome = cli(f"export {clean} --to snap --output s3://{s3.bucket}/g.txt")
    assert (outcome.status, "one upload to S3 holds" in outcome.err) == (2, True)
    assert not s3.client.list_objects_v2(Bucket=s3.bucket)["KeyCount"]
