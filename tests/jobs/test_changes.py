"""Snapshots and the changes between them agree, in every format and on both engines."""

import json
import os
import subprocess
import sys
import time
from collections import Counter
from datetime import datetime, timedelta, timezone
from types import SimpleNamespace

import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kron_spark as ks
from kron_spark.storage.changes.writer import ChangeWriter
from tests.support.pages import run_page
from tests.support.tables import checksums, environment, rows, snapshot, sql, tuples
from tests.support.timed import EVERYTHING, TYPES, YEAR, applied

START = datetime(2024, 1, 1, tzinfo=timezone.utc)
SHAPES = [
    {"scale": 6, "duplicates": "keep", "edge_property": "w:double", "vertex_property": "n:string"},
    {"scale": 7, "edges": 150, "undirected": True, "duplicates": "keep", "first_id": 5},
    {"vertices": 50, "edges": 90, "duplicates": "redraw", "edge_property": "w:long:0,9"},
    {"stars": [3, 4], "vertex_property": "v:vector:2"},
    {"scale": 40, "edges": 200, "drop_isolated": True, "duplicates": "keep"},
    TYPES,
    TYPES | {"duplicates": "keep"},
]


@pytest.fixture
def graph(tmp_path, monkeypatch, small_files):
    monkeypatch.chdir(tmp_path)
    ks.generate(ks.GraphSpec(**EVERYTHING), "g")


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from(SHAPES),
    st.fixed_dictionaries(
        {name: st.booleans() for name in ("scramble", "drop_isolated")}
        | {name: st.sampled_from([0, 0.3]) for name in ("edge_deletes", "vertex_deletes")}
        | {"updates": st.sampled_from([0, 2]), "seed": st.integers(0, 99)}
    ),
    st.sampled_from([timedelta(milliseconds=2), timedelta(days=365)]),
    st.lists(st.integers(0, 10), min_size=2, max_size=2, unique=True).map(sorted),
)
@pytest.mark.filterwarnings("ignore:--updates does nothing")
def test_changes_lead_from_one_snapshot_to_a_later_one(
    tmp_path_factory, small_files, small_blocks, shape, flags, span, tenths
):
    folder, times = tmp_path_factory.mktemp("g"), [START + span * n / 10 for n in tenths]
    for name, as_of in zip(("early", "late"), times, strict=True):
        spec = ks.GraphSpec(**flags | shape, time=[START, START + span], as_of=as_of)
        ks.generate(spec, folder / name, in_neighbors=spec.has_in_neighbors and not spec.is_typed)
    report = ks.validate(folder / "late")
    assert report["valid"], [check for check in report["checks"] if not check["passed"]]
    written = ks.changes(folder / "early", every=span / 7, until=times[1], output=folder / "c")
    for table in written["tables"]:
        assert tuples(applied(folder / "early", folder / "c", table)) == rows(
            folder / "late", table
        )
    assert_no_edge_lacks_an_end(spec, folder / "early", ks.replay(folder / "c"))


def assert_no_edge_lacks_an_end(spec, early, changes):
    """Applies the changes one by one."""
    there = {
        (t, row[0]) for t, own in spec.vertex_types.items() for row in rows(early, f"vertices/{t}")
    }

    def ends(name, src, dst):
        return (spec.edge_types[name].source.name, src), (spec.edge_types[name].target.name, dst)

    degrees = Counter(
        e for t in spec.edge_types for r in rows(early, f"edges/{t}") for e in ends(t, *r[:2])
    )
    assert degrees.keys() <= there
    last = ""
    for change in changes:
        (role, _, name), op, row = change["table"].partition("/"), change["op"], change["row"]
        assert last <= change["time"]
        last = change["time"]
        if role == "edges":
            for end in ends(name, row["src"], row["dst"]):
                assert end in there
                degrees[end] += {"insert": 1, "update": 0, "delete": -1}[op]
        else:
            vertex = name, row["id"]
            assert (vertex in there) == (op != "insert")
            assert op != "delete" or not degrees[vertex]
            there = there - {vertex} if op == "delete" else there | {vertex}


def test_a_dropped_vertex_is_one_that_never_gets_an_edge(tmp_path):
    flags = {"scale": 9, "edges": 600, "vertex_deletes": 0.5, "drop_isolated": True}
    ks.generate(ks.GraphSpec(**flags, time=YEAR, as_of=START), tmp_path / "g")
    ks.changes(tmp_path / "g", every="400d", output=tmp_path / "c")
    inserted = [c["row"] for c in ks.replay(tmp_path / "c") if c["op"] == "insert"]
    ends = {row[end] for row in inserted if "src" in row for end in ("src", "dst")}
    assert sorted(row["id"] for row in inserted if "id" in row) == sorted(ends - {0})


def test_a_batch_holds_its_times_in_few_files(graph):
    written = ks.changes("g", every="12h", output="c")
    after = datetime(2024, 9, 1, tzinfo=timezone.utc).timestamp() * 10**6
    query = f"ceil((epoch_us(time) - {after:.0f}) / 432e8) <> batch"
    assert sql(f"SELECT count(*) FROM 'c/*/*/*.parquet' WHERE {query}") == [(0,)]
    edges = written["tables"]["edges"]
    assert 244 == written["batches"] < edges["files"] <= 244 + edges["rows"] / 50


@pytest.mark.parametrize("format", ["delta", "iceberg"])
def test_a_lake_gets_one_commit_for_each_batch(graph, format, monkeypatch):
    from deltalake import DeltaTable
    from pyiceberg.table import StaticTable

    monkeypatch.setattr("kron_spark.storage.lakes.iceberg.BATCHES_PER_MANIFEST", 2)
    ks.changes("g", every="25d", output="plain")
    for _ in range(2):
        ks.changes("g", every="25d", output="c", format=format, overwrite=True)
    if format == "delta":
        versions = range(DeltaTable("c/edges").version() + 1)
        tables = [DeltaTable("c/edges", version).to_pyarrow_table() for version in versions]
    else:
        table = StaticTable.from_metadata("c/edges/metadata/v1.metadata.json")
        tables = [table.scan(snapshot_id=s.snapshot_id).to_arrow() for s in table.history()]
        assert len(list(table.scan("batch = 2").plan_files())) < len(
            list(table.scan().plan_files())
        )
    every = rows("plain", "edges")
    assert list(map(tuples, tables)) == [[r for r in every if r[-1] <= n] for n in range(1, 6)]


@pytest.mark.parametrize("format", ["csv", "json"])
def test_text_files_hold_the_same_changes(tmp_path, format):
    properties = [
        {"name": 'a "b", c', "kind": "choice", "values": ["", 'x,"y"\n\\', "é"], "nulls": 0.3},
        *({"name": k[:2], "kind": k, "nulls": 0.3} for k in ("vector:2", "bool", "normal:0,1e30")),
        *("day:date:2020-01-01,2021-01-01", "p:pattern:\\\\#", "t:timestamp:" + YEAR),
    ]
    ks.generate(ks.GraphSpec(**EVERYTHING | {"edge_property": properties}), tmp_path / "g")
    for name in ("parquet", format):
        ks.changes(tmp_path / "g", every="60d", output=tmp_path / name, format=name)
    assert list(ks.replay(tmp_path / format)) == list(ks.replay(tmp_path / "parquet"))
    query = 'SELECT op, epoch_us(time::TIMESTAMPTZ), src, "a ""b"", c", no FROM {} ORDER BY ALL'
    reader = {"csv": "read_csv('{}', allow_quoted_nulls = false)", "json": "read_json('{}')"}[
        format
    ]
    theirs = sql(query.format(reader.format(tmp_path / format / "edges/*/*")))
    assert theirs == sql(query.format(f"'{tmp_path}/parquet/edges/*/*.parquet'"))


@pytest.mark.parametrize("format", ["parquet", "csv", "delta"])
def test_a_failed_run_is_visibly_unfinished_and_resumes(graph, cli, monkeypatch, format, tmp_path):
    write, tasks = ChangeWriter.write, []

    def failing(self, task, between):
        tasks.append((self.table.name, task))
        if len(tasks) == 9:
            raise OSError("the disk is gone")
        write(self, task, between)

    clean = ks.changes("g", every="9d", output="clean", format=format)
    monkeypatch.setattr(ChangeWriter, "write", failing)
    assert cli("changes g --every 9d --output c --workers 1 --format", format).status == 1
    assert (cli("replay c").status, cli("validate c").status) == (2, 1)
    assert "--resume" in cli("changes g --every 9d --output c").err
    assert "other changes" in cli("changes g --every 8d --output c --resume").err
    assert cli("changes g --every 9d --output c --resume --json").json["tables"] == clean["tables"]
    assert len(tasks) == len(set(tasks)) + 1
    assert len(snapshot("c")) == len(snapshot("clean"))
    assert cli("validate c").status == 0
    max(snapshot("c/edges/batch=2")).write_text("op\n")
    assert (cli("replay c").status, cli("validate c").status) == (1, 1)


@pytest.mark.slow
def test_spark_in_another_zone_writes_the_same_rows(graph, spark, monkeypatch):
    local = ks.changes("g", every="30d", output="local")
    spec = ks.GraphSpec(**EVERYTHING)
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/Los_Angeles")
        time.tzset()
        ks.generate(ks.GraphSpec(**EVERYTHING), "on-spark", spark=spark)
        written = ks.changes("on-spark", every="30d", output="c", spark=spark)
        ks.edges(spark, spec).write.parquet(os.path.abspath("theirs"))
    time.tzset()
    assert (checksums("on-spark"), written["tables"]) == (checksums("g"), local["tables"])
    assert ks.validate("g", against="theirs", table="edges", spark=spark)["valid"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("changes g --every 1s --output c", "the limit is 100,000"),
        ("changes g --every 10m --output c --format delta", "the limit is 10,000"),
        ("changes g --every 1M --output c", "like 30s"),
        ("changes g --every 0d --output c", "above 0"),
        ("changes g --until 2024-08-01 --output c", "must be after --as-of"),
        ("changes g --output g --overwrite", "holds a dataset"),
        ("changes g --output g/edges/c", "part of the dataset"),
        ("changes g --output . --overwrite", "left alone"),
        ("changes end --output c", "earlier --as-of"),
        ("changes named --output c", "column op of their own"),
        ("generate --scale 3 --output done --overwrite", "holds changes"),
        ("replay g", "holds a dataset"),
        ("replay done --rate 0", "above 0"),
    ],
)
def test_what_cannot_be_done_is_refused(graph, cli, words, message):
    ks.generate(ks.GraphSpec(scale=2, time=YEAR), "end")
    ks.generate(ks.GraphSpec(**EVERYTHING | {"edge_property": "Op:double"}), "named")
    ks.changes("g", every="200d", output="done")
    before, outcome = snapshot("."), cli(words)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert snapshot(".") == before


def test_changes_that_would_outgrow_the_disk_are_refused_at_once(cli, tmp_path, monkeypatch):
    flags = {"scale": 20, "time": YEAR, "as_of": "2024-02-01", "updates": 500}
    ks.generate(
        ks.GraphSpec(**flags, edge_property="w:vector:64"), tmp_path / "g", tables="vertices"
    )
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=10**11))
    monkeypatch.setattr(ChangeWriter, "write", None)
    outcome = cli("changes", tmp_path / "g", "--output", tmp_path / "c")
    assert (outcome.status, "an earlier --until" in outcome.err) == (2, True)
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize("format", ["parquet", "json"])
def test_changes_that_fit_the_disk_are_not_refused(graph, cli, monkeypatch, format):
    size = ks.changes("g", output="c", every="99d", format=format)["bytes"]
    for free, status in ((size // 100, 2), (size, 0)):
        monkeypatch.setattr("shutil.disk_usage", lambda path, free=free: SimpleNamespace(free=free))
        assert cli("changes g --every 99d --output d --format", format).status == status


@pytest.mark.parametrize("owner", ["vertex_property", "edge_property"])
def test_csv_with_a_formula_comes_with_a_warning(cli, tmp_path, owner):
    ks.generate(ks.GraphSpec(**EVERYTHING | {owner: "c:choice:a,=1+1"}), tmp_path / "g")
    command = ("changes", tmp_path / "g", "--every 99d --overwrite --output", tmp_path / "c")
    assert "as a formula, such as =1+1" in cli(*command, "--format csv").err
    assert "warning" not in cli(*command, "--format json").err


@pytest.mark.parametrize(
    "flags", [{"duplicates": "drop"}, {"drop_isolated": True}, {"scale": None} | TYPES]
)
def test_the_plan_predicts_the_snapshot_and_the_batches(tmp_path, flags):
    flags = EVERYTHING | {"scale": 13} | flags
    if "vertex" in flags:
        flags |= {"scale_factor": 100, "vertex_property": None, "edge_property": None}
    plan, tables = ks.plan(spec := ks.GraphSpec(**flags), every="30d"), {}
    for name, table in ks.generate(spec, tmp_path / "g")["tables"].items():
        tables[name[0]] = tables.get(name[0], 0) + table["rows"]
    assert (plan.vertices, plan.edges) == pytest.approx((tables["v"], tables["e"]), rel=0.03)
    if not spec.is_typed:
        found = ks.stats(tmp_path / "g")
        assert found["vertices"] == tables["v"]
        assert plan.isolated_vertices == pytest.approx(
            found["isolated_vertices"], abs=tables["v"] / 50
        )
    ks.changes(tmp_path / "g", every="30d", output=tmp_path / "c")
    files = json.loads((tmp_path / "c/manifest.json").read_text())["tables"].values()
    counts = Counter()
    for file in (file for table in files for file in table["files"]):
        counts[file["path"].split("/")[-2]] += pq.read_metadata(
            tmp_path / "c" / file["path"]
        ).num_rows
    assert plan.changes["per_batch"] == pytest.approx(list(counts.values()), rel=0.05)


@pytest.mark.slow
def test_a_killed_run_resumes_and_the_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page("time.md", tmp_path)
    ks.generate(ks.GraphSpec(**EVERYTHING | {"scale": 19}), "g", tables="vertices")
    command = [sys.executable, "-m", "kron_spark", "changes", "g", "--output", "c", "--workers=1"]
    with subprocess.Popen(command, env=environment(TZ="Asia/Tokyo")) as running:
        while not any(tmp_path.glob("c/edges/_part-*")):
            assert running.poll() is None
            time.sleep(0.01)
        running.kill()
    assert (tmp_path / "c/_unfinished.json").exists()
    resumed = ks.changes("g", output="c", resume=True)
    assert resumed["tables"] == ks.changes("g", output="clean")["tables"]
