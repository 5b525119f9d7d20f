import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats import counts, tallies
from kron_spark.analysis.stats.figures import figures
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.engines.local import LocalEngine
from kron_spark.storage.parquet import parquet_files

GRAPHS = [
    {"scale": 9},
    {"scale": 2, "edges": 5000, "duplicates": "keep"},
    {"scale": 9, "preset": "graph500"},
    {"scale": 9, "preset": "graphalytics"},
    {"scale": 40, "edges": 3000, "scramble": True, "drop_isolated": True},
    {"scale": 6, "smooth": [3], "scramble": True, "undirected": True, "duplicates": "keep"},
    {"scale": 7, "duplicates": "redraw", "noise": 0.1},
    {"scale": 9, "model": "bernoulli", "initiator": "0.98 0.58; 0.58 0.105"},
    {"stars": [3, 4, 5], "star_loops": "center", "scramble": True},
]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch, small_files, small_blocks):
    monkeypatch.setattr(counts, "PARTITION_WORDS", 2000)
    monkeypatch.setattr(tallies, "TALLIED_AT_ONCE", 300)
    monkeypatch.setattr(parquet_files, "READ_ROWS", 170)


def stored(folder, **flags):
    ks.generate(ks.GraphSpec(**flags), folder, tables=["edges"])
    return GraphSource.open(str(folder))


@pytest.mark.parametrize("flags", GRAPHS)
def test_tallies_give_what_sending_every_edge_gives(tmp_path, flags):
    source = stored(tmp_path, **flags)
    tallied = tallies.count(source, LocalEngine())
    assert figures(source, tallied) == GraphStats(source, LocalEngine()).figures


@pytest.mark.parametrize("change", ["two rows swapped", "a row of another file", "a mirror image"])
def test_edges_that_were_tampered_with_are_counted_the_long_way(tmp_path, change):
    stored(tmp_path, scale=9, undirected=True, scramble=change == "a mirror image")
    first, *_, last = sorted((tmp_path / "edges").glob("*.parquet"))
    table = pq.read_table(last)
    rows = table.to_pylist()
    if change == "two rows swapped":
        rows[0], rows[1] = rows[1], rows[0]
    elif change == "a row of another file":
        rows.insert(0, pq.read_table(first).to_pylist()[5])
    else:
        rows.append({"src": rows[-1]["dst"], "dst": rows[-1]["src"]})
    pq.write_table(pa.Table.from_pylist(rows, table.schema), last)
    with pytest.warns(UserWarning, match="read unchecked"):
        source = GraphSource.open(str(tmp_path))
    assert tallies.count(source, LocalEngine()) is None
    repeats = GraphStats(source, LocalEngine()).figures_from_tallies()["repeated_edges"]
    assert repeats == (0 if change == "two rows swapped" else 1)


def test_a_directed_dataset_can_be_taken_as_undirected(cli, tmp_path):
    stored(tmp_path, scale=1, edges=1000)
    found = cli("stats --json --undirected", tmp_path).json
    assert (found["edges"], found["repeated_edges"]) == (4, 1)
