"""The flags that shape the files change no row."""

from collections import defaultdict

import fastparquet
import polars
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.arrow.schemas import adjacency_table
from kron_spark.core.models.samplers import base_sampler
from kron_spark.jobs.partitioning import Partitioning, edge_task_count
from kron_spark.storage.options import COMPRESSIONS, ENCODINGS, FileOptions
from kron_spark.storage.parquet.parquet_files import ROW_GROUP_BYTES
from tests.support.tables import EVERY_KIND, checksums, rows, sql

SPEC = ks.GraphSpec(scale=7, undirected=True, edge_property=EVERY_KIND, vertex_property=EVERY_KIND)


def columns(dataset):
    for file in dataset.glob("*/*.parquet"):
        yield from pq.read_metadata(file).row_group(0).to_dict()["columns"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("compression", COMPRESSIONS)
def test_any_reader_gets_the_same_rows(tmp_path, compression, encoding):
    ks.generate(SPEC, tmp_path / "default")
    ks.generate(SPEC, tmp_path / "g", compression=compression, encoding=encoding)
    for name in checksums(tmp_path / "default"):
        assert rows(tmp_path / "g", name) == rows(tmp_path / "default", name)
        ours, default = (f"{tmp_path}/{folder}/{name}/*.parquet" for folder in ("g", "default"))
        assert sql(f"select count(*) from (from '{default}' except from '{ours}')") == [(0,)]
        assert polars.read_parquet(ours).equals(polars.read_parquet(default))
    codec = compression.replace("none", "uncompressed").upper()
    assert {column["compression"] for column in columns(tmp_path / "g")} == {codec}
    encodings = {name for column in columns(tmp_path / "g") for name in column["encodings"]}
    assert ("DELTA_BINARY_PACKED" in encodings) == (encoding == "delta")


def test_fastparquet_reads_wide_plain_ids(tmp_path):
    ks.generate(ks.GraphSpec(scale=40, edges=999), tmp_path, tables="edges", encoding="plain")
    [file] = (tmp_path / "edges").iterdir()
    with open(file, "rb") as source:
        frame = fastparquet.ParquetFile(source).to_pandas()
    assert sorted(zip(frame.src, frame.dst, strict=True)) == rows(tmp_path, "edges")


@pytest.mark.parametrize("flags", ["", "--encoding plain", "--encoding plain --compression zstd"])
def test_files_come_near_the_size_that_is_asked_for(cli, tmp_path, flags):
    result = cli(f"generate --scale 18 --file-size 2MB {flags} --json --output", tmp_path).json
    for table in map(result["tables"].get, ("edges", "adjacency")):
        assert 1e6 < table["bytes"] / table["files"] < 3e6


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("32", "from 10kB"), ("big", "like 32MB"), ("10kB --scale 40", "give a larger size")],
)
def test_a_bad_size_is_refused(cli, tmp_path, flags, cause):
    assert cause in cli(f"generate --scale 4 --file-size {flags} --output", tmp_path).err


def test_a_resumed_run_keeps_the_flags_of_the_first(cli, tmp_path, small_files):
    command = f"generate --scale 8 --output {tmp_path}"
    cli(command, "--part 1/2 --compression zstd --encoding plain")
    begun = set(tmp_path.glob("vertices/*"))
    assert cli(command, "--resume").status == 0
    assert begun < set(tmp_path.glob("vertices/*"))
    assert {column["compression"] for column in columns(tmp_path)} == {"ZSTD"}


def test_sparks_writer_takes_the_flags(spark, tmp_path):
    flags = {"compression": "gzip", "encoding": "delta", "file_size": "10kB", "tables": "edges"}
    spec = ks.GraphSpec(scale=10)
    ks.generate(spec, tmp_path / "g", spark=spark, writer="spark", **flags)
    ks.generate(spec, tmp_path / "default", tables="edges")
    assert checksums(tmp_path / "g") == checksums(tmp_path / "default")
    assert [column["compression"] for column in columns(tmp_path / "g")] == ["GZIP"] * 4


@pytest.mark.parametrize("edges", [1000, 0])
def test_no_file_is_empty_unless_the_table_is(cli, tmp_path, small_files, edges):
    ks.generate(ks.GraphSpec(scale=1, edges=edges, duplicates="keep"), tmp_path)
    assert [pq.read_metadata(file).num_rows for file in tmp_path.glob("edges/*")] == [edges]
    assert cli("validate --json", tmp_path).json["valid"]


def test_long_choices_do_not_overflow_the_row_groups():
    spec = ks.GraphSpec(scale=26, edge_property="c:choice:" + "x" * 25_000)
    rows_per_file = spec.draws / edge_task_count(base_sampler(spec.graph.edge_type(None)))
    assert rows_per_file * 25_000 / ROW_GROUP_BYTES < 2**15


def test_two_sizes_that_give_as_many_files_do_not_share_them():
    edge_type = ks.GraphSpec(scale=14, initiator="0.7 0.2; 0.05 0.05").graph.edge_type(None)
    table, cuts = adjacency_table(edge_type), defaultdict(set)
    for size in range(10_000, 20_000, 200):
        files = FileOptions(file_size=size)
        partitioning = Partitioning(edge_type.source, base_sampler(edge_type), files=files)
        cuts[partitioning.tasks(table), partitioning.cut(table)].add(
            partitioning.ranges.bounds.tobytes()
        )
    assert {len(bounds) for bounds in cuts.values()} == {1}
    assert len({count for count, _ in cuts}) < len(cuts)
