"""A stream's sink and INT96 times, made as Spark makes them. tests/connectors has Spark's own."""

import json
import shutil
from urllib.parse import quote

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from tests.readers.reading import read
from tests.support.tables import edge_table, tuples

SPEC = ks.GraphSpec(scale=6)


def crashed_sink(sink, log_names, partition="", write=pq.write_table):
    """A sink with `SPEC`'s edges in four batches, and a file of a batch that was not committed."""
    edges = edge_table(SPEC)
    entries = []
    (sink / partition).mkdir(parents=True)
    (sink / "_spark_metadata").mkdir()
    for batch in range(4):
        file = sink / partition / f"part-0000{batch}-c000"
        write(edges.take(list(range(batch, len(edges), 4))), file)
        path = "hdfs://elsewhere" + quote(str(file))
        entries.append(json.dumps({"path": path, "size": file.stat().st_size, "action": "add"}))
        for name, lines in {f"{batch}": entries[-1:], f"{batch}.compact": entries}.items():
            if name in log_names.split():
                (sink / "_spark_metadata" / name).write_text("\n".join(["v1", *lines]))
    write(pa.table({"src": [1000], "dst": [1001]}), file.with_name("part-00004-c000"))
    (sink / "_spark_metadata/.4.e0c5ad6.tmp").write_text("v1")
    return sink


@pytest.mark.parametrize("log_names", ["0 1 2 3", "0 1 2.compact 3", "2.compact 3", "3.compact"])
@pytest.mark.parametrize(("name", "partition"), [("sink", ""), ("run=1", "day=a%3Ab c/hour=2")])
def test_only_committed_files_are_validated(tmp_path, log_names, name, partition):
    ks.generate(SPEC, tmp_path / "g", tables="edges")
    sink = crashed_sink(tmp_path / name, log_names, partition)
    assert ks.validate(tmp_path / "g", against=sink, table="edges")["valid"]
    shutil.rmtree(sink / "_spark_metadata")
    assert ks.validate(tmp_path / "g", against=sink, table="edges")["extra"] > 0


@pytest.mark.parametrize("write", [pq.write_table, pyarrow.csv.write_csv])
def test_only_committed_files_are_a_graph(cli, tmp_path, write):
    sink = crashed_sink(tmp_path / "lake/edges", "1.compact 2 3", write=write)
    assert sorted(read(sink)) == sorted(read(sink.parent)) == tuples(edge_table(SPEC))
    assert cli("stats --json", sink).json["edges"] == len(edge_table(SPEC))


def test_fit_counts_only_committed_files(cli, tmp_path):
    """The graph is too small to fit, and the refusal has its size."""
    edges = tuples(edge_table(SPEC))
    vertices = {end for edge in edges for end in edge}
    command = f"fit {crashed_sink(tmp_path / 'sink', '1.compact 2 3')} --output {tmp_path}/t.toml"
    assert f"it has {len(vertices)} vertices" in cli(command).err


@pytest.mark.parametrize(
    ("log_names", "damaged", "cause"),
    [
        ("0 2 3", "", "lacks the file of batch 1"),
        ("", "", "has committed no file yet"),
        ("3.compact", "_spark_metadata/3.compact", "is not a log file of a Spark stream"),
        ("3.compact", "part-00002-c000", "part-00002-c000"),
    ],
)
def test_a_broken_sink_is_refused(cli, tmp_path, log_names, damaged, cause):
    ks.generate(SPEC, tmp_path / "g", tables="edges")
    sink = crashed_sink(tmp_path / "sink", log_names)
    if damaged.startswith("part"):
        (sink / damaged).unlink()
    elif damaged:
        (sink / damaged).write_text("v1\n{")
    outcome = cli(f"validate {tmp_path}/g --table edges --against", sink)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


def test_a_sink_in_an_archive_is_refused(cli, tmp_path):
    archive = shutil.make_archive(tmp_path / "a", "zip", crashed_sink(tmp_path / "s", "3.compact"))
    assert "unpack it first" in cli("stats", archive).err


@pytest.mark.parametrize("years", ["1600-01-01,1670-01-01", "2263-01-01,9999-01-01"])
def test_int96_times_are_read_in_any_year(tmp_path, years):
    spec = ks.GraphSpec(scale=4, edge_property=f"t:timestamp:{years}")
    ks.generate(spec, tmp_path / "g", tables="edges")
    pq.write_table(edge_table(spec), tmp_path / "t.parquet", use_deprecated_int96_timestamps=True)
    assert ks.validate(tmp_path / "g", against=tmp_path / "t.parquet", table="edges")["valid"]
