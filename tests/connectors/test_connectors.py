"""Spark with the real jars reads what we write, and writes where only Hadoop can reach."""

import json
from collections import Counter
from pathlib import Path

import pytest

import kron_spark as ks
from kron_spark.jobs.spark_writer import _has_only_our_snapshots
from tests.jobs.graphs import GRAPHS
from tests.support.pages import run_page
from tests.support.s3 import KEY, SECRET, s3  # noqa: F401
from tests.support.tables import checksums, edge_table, rows, tuples

pytestmark = pytest.mark.connectors

SPEC = ks.GraphSpec(**GRAPHS["properties"])


@pytest.fixture
def plain(tmp_path, small_files, small_blocks):
    ks.generate(SPEC, tmp_path / "plain")
    return tmp_path / "plain"


def collected(frame):
    return sorted(map(tuple, frame.collect()))


@pytest.mark.parametrize("format", ["delta", "iceberg"])
def test_spark_reads_our_lake_tables(lake, plain, tmp_path, format):
    ks.generate(SPEC, tmp_path / "lake", format=format)
    for table in checksums(plain):
        ours = lake.read.format(format).load(str(tmp_path / "lake" / table))
        assert collected(ours) == collected(lake.read.parquet(str(plain / table)))
    edges = lake.read.format(format).load(str(tmp_path / "lake/edges"))
    assert edges.where("dst = 3").count() == sum(row[1] == 3 for row in rows(plain, "edges"))


@pytest.mark.parametrize(("format", "encoding"), [("delta", "delta"), ("iceberg", "plain")])
def test_spark_skips_files_and_reads_old_versions(
    lake, tmp_path, small_files, small_blocks, format, encoding
):
    flags = {"format": format, "encoding": encoding, "tables": "edges", "keep_history": True}
    specs, folder = [SPEC, ks.GraphSpec(scale=8)], str(tmp_path / "edges")
    written = [ks.generate(spec, tmp_path, overwrite=True, **flags) for spec in specs]
    first = 0
    if format == "iceberg":
        first = lake.read.format(format).load(f"{folder}#history").sort("made_current_at").head()[1]
    old = lake.read.format(format).option("versionAsOf", first).load(folder)
    assert len(old.collect()) == written[0]["tables"]["edges"]["rows"]
    (tmp_path / written[1]["tables"]["edges"]["files"][-1]["path"]).unlink()  # It is not needed.
    found = lake.read.format(format).load(folder).where("src = 0")
    assert collected(found) == [row for row in tuples(edge_table(specs[1])) if row[0] == 0]


@pytest.mark.parametrize(("format", "name"), [("delta", "default.g"), ("iceberg", "ice.db.g")])
def test_a_catalog_takes_a_lake_table(lake, tmp_path, format, name):
    expected = ks.generate(SPEC, tmp_path, tables="edges")["tables"]["edges"]["checksum"]
    for spec in (ks.GraphSpec(scale=2), SPEC):
        flags = {"spark": lake, "format": format, "tables": "edges", "overwrite": True}
        written = ks.generate(spec, f"table://{name}", **flags)
    assert written["tables"]["edges"]["checksum"] == expected
    assert lake.table(f"{name}_edges").count() == SPEC.draws
    setting = "spark.sql.warehouse.dir" if format == "delta" else "spark.sql.catalog.ice.warehouse"
    warehouse = Path(lake.conf.get(setting).removeprefix("file:"))
    files = {file["path"].partition("/")[2] for file in written["tables"]["edges"]["files"]}
    assert {path.name for path in warehouse.rglob("*.parquet")} == files
    spec = ks.GraphSpec(scale=2, edge_property="c:choice:it's,${a},\\")
    ks.generate(spec, f"table://{name}", keep_history=True, **flags)
    assert lake.table(f"{name}_edges").columns == ["src", "dst", "c"]
    properties = dict(lake.sql(f"SHOW TBLPROPERTIES {name}_edges").collect())
    assert json.loads(properties["kron_spark.spec"]) == spec.resolved()
    assert files < {path.name for path in warehouse.rglob("*.parquet")}
    if format == "iceberg":  # Another writer's rows are never purged.
        lake.sql(f"INSERT INTO {name}_edges VALUES (1, 2, 'theirs')")
        with pytest.raises(ValueError, match="cannot turn iceberg into delta"):
            ks.generate(spec, f"table://{name}", keep_history=True, **flags | {"format": "delta"})
        assert not _has_only_our_snapshots(lake, f"{name}_edges")


def test_s3_is_written_and_read_through_hadoop_aws(lake, s3, cli, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")  # PyArrow cannot reach the store.
    settings = {
        "endpoint": s3.endpoint,
        "endpoint.region": "us-east-1",
        "path.style.access": "true",
        "access.key": KEY,
        "secret.key": SECRET,
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
    }
    for key, value in settings.items():
        lake.sparkContext._jsc.hadoopConfiguration().set(f"fs.s3a.{key}", value)
    ks.generate(SPEC, tmp_path / "plain")
    ks.generate(SPEC, f"s3a://{s3.bucket}/g", spark=lake)
    copy = s3.download("g", tmp_path)
    assert checksums(copy) == checksums(tmp_path / "plain")
    assert rows(copy, "adjacency") == rows(tmp_path / "plain", "adjacency")
    assert SECRET not in (copy / "manifest.json").read_text()
    assert cli(f"validate s3a://{s3.bucket}/g --engine spark --json").json["valid"]
    assert (
        cli(f"export s3a://{s3.bucket}/g --engine spark --to snap --output", copy / "t").status == 0
    )
    assert len((copy / "t").read_text().splitlines()) > SPEC.draws


def test_graphframes_takes_the_tables_unchanged(lake, tmp_path):
    spec = ks.GraphSpec(stars="3,4,5", star_loops="center")
    ks.generate(spec, tmp_path)
    vertices, edges = (lake.read.parquet(str(tmp_path / t))._jdf for t in ("vertices", "edges"))
    graph = lake._jvm.org.graphframes.GraphFrame.apply(vertices, edges)
    degrees = graph.degrees().groupBy("degree", lake._jvm.PythonUtils.toSeq([])).count()
    counted = sorted((row.getInt(0), row.getLong(1)) for row in degrees.collectAsList())
    assert counted == ks.plan(spec).degree_histogram


def test_the_worked_ingestion_runs(lake, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_page("ingestion.md", tmp_path, spark=lake)
    [busiest] = Counter(row[0] for row in tuples(edge_table(ks.GraphSpec(scale=12)))).most_common(1)
    printed = capsys.readouterr().out.splitlines()
    assert printed == [f"{tool} {busiest}" for tool in ("GraphFrames", "DuckDB", "Ladybug")]


def test_the_lake_is_fed_as_the_docs_say(lake, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page("feeding.md", tmp_path, spark=lake)
    assert len(list(tmp_path.glob("lake/edges/_delta_log/*.json"))) == 1 + 3
    assert not ks.validate("snapshot", against="lake/edges", table="edges")["valid"]
    for format in ("parquet", "iceberg"):
        ks.changes("snapshot", output=format, format=format)
    written = (lake.read.format(f).load(f"{tmp_path}/{f}/edges") for f in ("parquet", "iceberg"))
    assert collected(next(written)) == collected(next(written))
