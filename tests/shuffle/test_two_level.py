from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

import kron_spark as ks
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats import counts, tallies
from kron_spark.engines.base import Stage
from kron_spark.engines.local import LocalEngine
from kron_spark.engines.spark import SparkEngine
from kron_spark.jobs import adjacency, edge_shuffle
from kron_spark.shuffle import two_level
from kron_spark.shuffle.two_level import group_starts
from tests.pinned import PINS
from tests.support.faults import failing_map, failing_reduce
from tests.support.tables import checksums, rows

PINNED_SPECS = {name: ks.GraphSpec(**pin["flags"]) for name, pin in PINS.items()}
SHUFFLED = [name for name, spec in PINNED_SPECS.items() if spec.undirected or spec.drop_isolated]


def first_with_preset(preset):
    names = [name for name in SHUFFLED if PINS[name]["flags"].get("preset") == preset]
    return names[0]


GRAPH500 = first_with_preset("graph500")
GRAPHALYTICS = first_with_preset("graphalytics")


def pinned(name, folder, **flags):
    """Generates a pinned graph, and returns each table's row count and checksum as pinned."""
    tables = ks.generate(ks.GraphSpec(**PINS[name]["flags"]), folder, **flags)["tables"]
    file_counts = [
        len(found["files"]) for table, found in tables.items() if table.startswith("adjacency")
    ]
    assert max(file_counts) > 2, "a group has several partitions"
    return {table: f"{found['rows']} {found['checksum']}" for table, found in tables.items()}


@pytest.fixture
def faults(tmp_path, monkeypatch):
    monkeypatch.setattr(edge_shuffle, "shuffle_edges", partial(failing_map, tmp_path))
    monkeypatch.setattr(adjacency, "write_partition", partial(failing_reduce, tmp_path))
    yield
    assert (tmp_path / "map").exists()
    assert (tmp_path / "reduce").exists()


@given(st.integers(1, 10**8))
def test_groups_cover_their_members_and_keep_the_number_of_pieces_linear(count):
    starts = group_starts(count)
    assert (starts.start, starts.stop) == (0, count)
    assert len(starts) ** 2 <= min(1024 * count, 10**8)
    assert len(starts) == count or count > 1024


@pytest.mark.parametrize("name", SHUFFLED)
def test_two_levels_give_the_pinned_graph(tmp_path, two_levels, monkeypatch, name):
    spills = []
    real_spill = two_level.Spill

    def recorded_spill(*given):
        spills.append(given)
        return real_spill(*given)

    monkeypatch.setattr(two_level, "Spill", recorded_spill)
    assert pinned(name, tmp_path) == PINS[name]["tables"]
    assert spills, "the second level was used"


@pytest.mark.parametrize("name", [GRAPH500, GRAPHALYTICS])
def test_local_tasks_that_fail_halfway_are_resumed(tmp_path, two_levels, faults, name):
    for side in ("map", "reduce"):
        with pytest.raises(ConnectionError, match=side):
            pinned(name, tmp_path / "g", resume=True)
    assert pinned(name, tmp_path / "g", resume=True) == PINS[name]["tables"]


@pytest.mark.parametrize(("name", "workers"), [(GRAPH500, None), (GRAPHALYTICS, 1)])
def test_spark_retries_tasks_that_fail_halfway(spark, tmp_path, two_levels, faults, name, workers):
    assert pinned(name, tmp_path / "g", spark=spark, workers=workers) == PINS[name]["tables"]


@pytest.mark.parametrize("flags", ["--preset graph500", "--preset lab41 --scramble"])
def test_stored_tables_are_joined_through_two_levels(cli, tmp_path, two_levels, flags):
    join = "--in-neighbors" if "lab41" in flags else ""
    cli(f"generate --scale 7 {flags} {join} --output", tmp_path)
    generated = checksums(tmp_path)
    assert cli(f"adjacency --overwrite {join}", tmp_path).status == 0
    assert checksums(tmp_path) == generated


def test_dataframes_go_through_two_levels(spark, tmp_path, two_levels):
    spec = ks.GraphSpec(preset="graphalytics", scale=7, edge_property="w:double")
    ks.generate(spec, tmp_path)
    joined = ks.adjacency(ks.vertices(spark, spec), ks.edges(spark, spec))
    assert sorted(map(tuple, joined.collect())) == rows(tmp_path, "adjacency")


def test_stats_count_alike_through_two_levels(tmp_path, small_files, monkeypatch):
    ks.generate(ks.GraphSpec(scale=9, duplicates="keep"), tmp_path, tables="edges")
    source = GraphSource.open(str(tmp_path))
    expected = counts.count(source, LocalEngine()).totals(undirected=False)
    monkeypatch.setattr(counts, "PARTITION_WORDS", 1000)
    monkeypatch.setattr(two_level, "MAX_GROUPS", 3)
    assert counts.count(source, LocalEngine()).totals(undirected=False) == expected
    assert tallies.count(source, LocalEngine()) == expected


def check_merging(engine):
    results = engine.map(Stage("add up", range(1000), abs, merge=sum))
    assert sum(results) == sum(range(1000))
    return len(results)


def test_local_workers_merge_their_results():
    assert check_merging(LocalEngine(2)) < 2 * 64


def test_sparks_workers_merge_their_results(spark, monkeypatch):
    monkeypatch.setattr("kron_spark.engines.spark.MAX_UNMERGED_RESULTS", 3)
    assert check_merging(SparkEngine(spark, workers=2)) <= 3
