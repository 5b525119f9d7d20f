"""Small inputs of the kinds that broke other generators."""

import json
import os
import sys

import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.jobs import edges as edges_job
from tests.support.tables import checksums, process, rows

REFUSED = {
    "--scale 4 --sed 5": "did you mean --seed",
    "--scale 4 --undir": "did you mean --undirected",
    "--scale 100000": "62. It counts levels; for a number of vertices use --vertices",
    "--scale -1": "62. It counts levels; for a number of vertices use --vertices",
    "--scale 40 --initiator 1,1,1,1,1,1,1,1,1": "the most for this initiator is 39",
    "--scale 2.5": "not a whole number",
    "": "--scale",
    "--scale 4 extra": "unrecognized",
    "--scale 4 --initiator '0.5 -0.1; 0.3 0.3'": "negative",
    "--scale 4 --initiator 'nan 1; 1 1'": "not a finite number",
    "--scale 4 --initiator '1 1; 1'": "not a square",
    "--scale 4 --initiator '0 0; 0 0'": "all zeros",
    "--scale 4 --edges 5 --edge-factor 2": "give one",
    "--scale 62": "draws",
    "--scale 4 --seed 18446744073709551616": "out of range",
    "--scale 4 --preset graph50": "did you mean graph500",
    "--scale 4 --tables edge": "did you mean edges",
    "--scale 4 --vertex-property a:int": "--vertex-property a:int has",
    "--scale 4 --workers 0": "out of range",
    "--scale 4 --engine local --master local": "--master is for the Spark engine",
    "--scale 4 --undirected --in-neighbors": "directed",
    "--scale 4 --config nowhere.toml": "cannot be read",
    "--scale 4 --edge-property weight": "NAME:KIND",
    "--scale 4 --edge-property w:long": "two bounds",
    "--scale 4 --edge-property w:long:9,1": "wrong way round",
    "--scale 4 --edge-property w:dubble": "did you mean double",
    "--scale 4 --edge-property t:timestamp:soon,later": "not a time",
    "--scale 4 --edge-property DST:uuid": "another column",
    "--scale 4 --edge-property w:uuid --vertex-property edge_w:uuid": "another column",
    "--scale 48": "free",
    "--scale 4 --model exact": "0s and 1s",
    "--scale 4 --model exact --initiator 1,1,0,1 --undirected": "symmetric",
    "--stars 3,4 --scale 4": "one way only",
    "--stars 3,4 --noise 0.1": "factors decide",
    "--stars 3,4 --model bernoulli": "exact product",
    "--stars 3,0": "out of range",
    "--scale 4 --star-loops leaf": "needs --stars",
    "--factors nowhere.mtx": "no file",
    "--stars 3,4,5,7,11,9,16,25,49,81,121,256,625,2401,14641": "64-bit",
    "--scale 2 --edges 17 --duplicates redraw": "only 16 are possible",
    "--initiator '0.5 0; 0 0.5' --scale 4 --edges 17 --duplicates redraw": "only 16 are possible",
    "--scale 8 --edges 65536 --duplicates redraw": "are practical",
    "--scale 12 --noise 0.1 --edges 8e6 --duplicates redraw": "are practical",
    "--scale 4 --noise 0.3": "the most it allows is 0.19",
    "--scale 4 --noise 0.1 --initiator 1,1,1,1,1,1,1,1,1": "2×2",
    "--scale 4 --smooth 1": "out of range",
    "--scale 4 --vertices 100": "leave out --scale",
    "--vertices 5 --initiator '0 0; 0 1'": "no edge among",
    "--scale 4 --model bernoulli": "sums to 1",
    "--scale 4 --model bernoulli --initiator 2,1,1,1": "1 is the most",
    "--scale 4 --model bernoulli --initiator 1,1,0,1 --undirected": "symmetric",
    "--scale 4 --model bernoulli --initiator 1,1,1,0 --edges 5": "the coins decide",
    "--scale 4 --model bernoulli --initiator 1,1,1,0 --duplicates keep": "no duplicates",
    "--scale 4 --model bernoulli --initiator 1,1,1,0 --smooth 3": "no draws",
    "--scale 4 --model bernoulli --initiator 1,.5,.5,.2 --noise 0.1": "the most it allows is 0",
}


@pytest.mark.parametrize(("flags", "cause"), REFUSED.items())
def test_bad_input_is_refused_in_a_line_before_anything_is_written(cli, tmp_path, flags, cause):
    outcome = cli("generate --output", tmp_path / "graph", flags)
    assert (outcome.status, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert cause in outcome.err
    assert outcome.err.count("\n") == 1


def test_bad_input_is_refused_before_spark_starts(cli, tmp_path):
    outcome = cli("generate --scale 48 --master nonsense --output", tmp_path)
    assert (outcome.status, "free" in outcome.err) == (2, True)


def test_an_output_that_cannot_be_a_folder_is_refused(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    for output in (tmp_path / "file", tmp_path / "file/below"):
        assert cli("generate --scale 3 --output", output).status == 2
    assert "--output" in cli("generate --scale 3").err


def test_the_summary_accounts_for_dropped_draws(cli, tmp_path):
    outcome = cli("generate --scale 10 --undirected --self-loops drop --output", tmp_path)
    edges = len(rows(tmp_path, "edges"))
    assert edges == pytest.approx(10_532, abs=300)
    assert (
        f"{16_384 - edges:,} of the 16,384 draws were dropped as repeats or self-loops"
        in outcome.out
    )
    assert "exactly 16,384 edges, give --duplicates redraw" in outcome.out
    assert "edges: 100%" in outcome.err


@pytest.mark.parametrize("scale", [31, 32, 33, 40, 48])
def test_the_top_bit_is_in_use(cli, tmp_path, scale):
    cli(f"generate --scale {scale} --edges 10000 --tables edges --output", tmp_path)
    for ends in zip(*rows(tmp_path, "edges"), strict=True):
        assert {end >> scale - 1 for end in ends} == {0, 1}
        assert sum(end >> scale - 1 for end in ends) == pytest.approx(2400, abs=200)


def test_an_undirected_edge_is_stored_once_and_listed_twice(cli, tmp_path):
    cli("generate --scale 4 --undirected --edge-property weight:long:40,80 --output", tmp_path)
    edges = rows(tmp_path, "edges")
    assert all(src <= dst and 40 <= weight <= 80 for src, dst, weight in edges)
    assert len({edge[:2] for edge in edges}) == len(edges)
    records = rows(tmp_path, "adjacency")
    listed = {(v, *entry) for v, *lists in records for entry in zip(*lists, strict=True)}
    assert listed == set(edges) | {(dst, src, weight) for src, dst, weight in edges}


SEEDED = [
    "",
    "--noise 0.1",
    "--noise 0.1 --noise-mode ramp",
    "--smooth 3",
    "--duplicates redraw",
    "--model bernoulli --initiator '0.9 0.6; 0.6 0.2'",
]


@pytest.mark.slow
@pytest.mark.parametrize("model", SEEDED)
def test_every_bit_of_the_seed_counts(cli, tmp_path, model):
    def graph(seed):
        flags = f"edges --scale 8 {model} --seed {seed} --overwrite --json --output"
        return cli(flags, tmp_path).json["tables"]["edges"]["checksum"]

    seeds = [0, 2**32 + 1, *(2**bit for bit in range(64))]
    graphs = list(map(graph, seeds))
    assert len(set(graphs)) == len(seeds)
    assert graphs[:3] == list(map(graph, seeds[:3]))


def test_a_retried_task_changes_nothing(tmp_path, small_files, small_blocks, monkeypatch):
    spec, write, attempts = ks.GraphSpec(scale=8), edges_job.write_edges, []
    ks.generate(spec, tmp_path / "clean")

    def cut_short(batches):
        yield next(batches)
        assert list((tmp_path / "retried/edges").glob(".*")), "the file is half written"
        raise ConnectionError

    def fail_then_succeed_twice(sampler, writer, task):
        with pytest.raises(ConnectionError):
            writer.write(task, cut_short(edges_job.edge_partition(sampler, task, writer.count)))
        for _ in range(2):
            write(sampler, writer, task)
            attempts.append(task)

    monkeypatch.setattr("kron_spark.storage.parquet.parquet_files.ROW_GROUP_ROWS", 1)
    monkeypatch.setattr(edges_job, "write_edges", fail_then_succeed_twice)
    ks.generate(spec, tmp_path / "retried")
    assert sorted(attempts) == sorted(2 * [*range(5)])
    assert checksums(tmp_path / "retried") == checksums(tmp_path / "clean")
    assert rows(tmp_path / "retried", "edges") == rows(tmp_path / "clean", "edges")


@pytest.mark.parametrize(
    ("flags", "counts"),
    [
        ("--scale 1 --edges 0", [2, 0, 2]),
        ("--scale 1 --edges 0 --drop-isolated", [0, 0, 0]),
        ("--scale 4 --edges 10 --duplicates keep --workers 64", [16, 10, 16]),
    ],
)
def test_more_workers_than_work_still_gives_tables(cli, tmp_path, flags, counts):
    cli("generate", flags, "--edge-property w:double --output", tmp_path)
    tables = [pq.read_table(tmp_path / name) for name in ("vertices", "edges", "adjacency")]
    assert [len(table) for table in tables] == counts
    columns = [["id"], ["src", "dst", "w"], ["id", "neighbors", "edge_w"]]
    assert [table.column_names for table in tables] == columns


def test_help_imports_no_dependency():
    done = process(sys.executable, "-X", "importtime", "-m", "kron_spark", "generate", "--help")
    assert "--initiator" in done.stdout
    assert not [name for name in ("numpy", "numba", "pyarrow", "pyspark") if name in done.stderr]


@pytest.mark.parametrize(
    ("flags", "most"),
    [
        ("", 16),
        ("--self-loops drop", 12),
        ("--undirected", 10),
        ("--undirected --self-loops drop", 6),
    ],
)
def test_redraw_reaches_the_complete_graph_and_no_further(cli, tmp_path, flags, most):
    command = f"edges --scale 2 --duplicates redraw {flags} --overwrite --edges"
    assert cli(command, most, "--output", tmp_path).status == 0
    assert len(set(rows(tmp_path, "edges"))) == len(rows(tmp_path, "edges")) == most
    assert f"only {most} are possible" in cli(command, most + 1, "--output", tmp_path).err


@pytest.mark.parametrize("flags", ["", "--scramble", "--smooth 3 --undirected"])
def test_the_last_id_is_one_below_the_vertex_count(cli, tmp_path, flags):
    cli("generate --vertices 100 --edges 1000", flags, "--output", tmp_path)
    assert rows(tmp_path, "vertices") == [(vertex,) for vertex in range(100)]
    assert 90 < max(map(max, rows(tmp_path, "edges"))) <= 99


@pytest.mark.parametrize(
    ("flags", "caution"),
    [
        ("--noise 0.1 --noise-mode edge", "does not smooth"),
        ("--smooth 4", "cannot smooth"),
        ("--smooth 9 --initiator 3,2,1,2,1,1,1,1,1 --edges 9", "cannot smooth"),
        ("--initiator '0.3 0.1; 0.1 0.1'", "expect no edges"),
        ("--initiator '57 19; 19 5' --scale 1", "100 for 2 vertices"),
        ("--initiator '0.57 0.19; 0.19 0.03' --scale 10", "sums to 0.98 and not to 1"),
        ("--initiator '0.9 0.6; 0.6 0.2'", None),
        ("--noise-mode ramp", "does nothing without --noise"),
        ("--smooth 3,6", None),
    ],
)
def test_flags_that_miss_their_aim_get_a_warning(cli, tmp_path, flags, caution):
    outcome = cli("edges --scale 3", flags, "--output", tmp_path)
    assert outcome.status == 0
    assert caution in outcome.err if caution else "warning" not in outcome.err


@pytest.mark.parametrize(("scale", "advised"), [(3, False), (10, True)])
def test_redrawing_is_advised_only_where_it_can_work(cli, tmp_path, scale, advised):
    outcome = cli(f"edges --scale {scale} --output", tmp_path)
    assert "dropped as repeats" in outcome.out
    assert ("--duplicates redraw" in outcome.out) == advised


def test_resuming_a_whole_dataset_claims_no_speed(cli, tmp_path):
    cli("generate --scale 3 --output", tmp_path)
    said = cli("generate --scale 3 --resume --output", tmp_path).out
    assert "is complete" in said
    assert "B/s" not in said


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("stats g --report file/page.html", "lies under"),
        ("fit g --output file/twin.toml", "lies under"),
        ("export g --to csv --output edges.csv.gz", "would not be compressed"),
        ("stats pipe", "is a pipe"),
        ("generate --scale 3 --engine spark --output table://a-b", "not a valid table name"),
        ("generate --scale 3 --engine spark --output table://a.b --part 1/2", "leave out --part"),
        ("generate --scale 3 --engine spark --output table://a.b --writer arrow", "leave out"),
        ("generate --scale 3 --engine spark --output h --writer spark --part 1/2", "--part needs"),
    ],
)
def test_a_path_that_cannot_work_is_refused_first(cli, tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    cli("generate --scale 3 --output g")
    (tmp_path / "file").touch()
    os.mkfifo("pipe")
    monkeypatch.setattr("kron_spark.api.arguments.EngineChoice.start", None)
    outcome = cli(command)
    assert outcome.status == 2
    assert cause in outcome.err


@pytest.mark.parametrize("keywords", [{"overwrite": "false"}, {"spark": "local[2]"}])
def test_a_keyword_of_the_wrong_kind_is_refused_before_anything_is_written(tmp_path, keywords):
    with pytest.raises(ValueError, match=r"false|SparkSession"):
        ks.generate(ks.GraphSpec(scale=3), tmp_path / "g", **keywords)
    assert not (tmp_path / "g").exists()


def test_a_later_samplers_dataset_asks_for_an_upgrade(cli, tmp_path):
    manifest = ks.generate(ks.GraphSpec(scale=3), tmp_path)
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"sampler_version": 2}))
    assert "upgrade kron-spark" in cli("validate", tmp_path).err


@pytest.mark.parametrize("header", ["tail,kind,head", "head,relation,tail"])
def test_of_head_and_tail_the_first_is_the_source(cli, tmp_path, header):
    (tmp_path / "star.csv").write_text(f"{header}\nhub,x,a\nhub,x,b\n")
    assert cli("stats --json", tmp_path / "star.csv").json["degree_histogram"] == [[0, 2], [2, 1]]
