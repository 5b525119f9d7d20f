from collections import defaultdict

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kron_spark as ks
from tests.jobs.graphs import GRAPHS
from tests.support.tables import EVERY_KIND, checksums, edge_table, rows, sql, tuples


def joined(spec, vertices, edges, in_neighbors):
    """The adjacency table, by dictionaries."""
    outgoing, incoming = defaultdict(list), defaultdict(list)
    for src, dst, *properties in edges:
        outgoing[src].append((dst, *properties))
        incoming[dst].append(src)
        if spec.undirected and src != dst:
            outgoing[dst].append((src, *properties))
    records = []
    for vertex in vertices:
        entries = sorted(outgoing[vertex[0]])
        lists = [[entry[i] for entry in entries] for i in range(1 + len(spec.edge_property))]
        records.append((*vertex, *lists, *[sorted(incoming[vertex[0]])] * in_neighbors))
    return records


def check_tables(spec, output, in_neighbors=False):
    vertices, edges = rows(output, "vertices"), rows(output, "edges")
    ends = {end for edge in edges for end in edge[:2]}
    ids = sorted(ends) if spec.drop_isolated else list(range(spec.vertex_count))
    assert [vertex[0] for vertex in vertices] == ids
    assert ends <= set(ids)
    assert rows(output, "adjacency") == joined(spec, vertices, edges, in_neighbors)
    return edges


@pytest.mark.parametrize("flags", GRAPHS.values(), ids=GRAPHS)
def test_the_tables_agree_with_each_other(flags, tmp_path, small_files, small_blocks):
    spec = ks.GraphSpec(**flags)
    manifest = ks.generate(spec, tmp_path)
    assert check_tables(spec, tmp_path) == tuples(edge_table(spec))
    assert len(manifest["tables"]["adjacency"]["files"]) > 1


@given(
    flags=st.fixed_dictionaries(
        {
            "scale": st.integers(0, 7),
            "edges": st.integers(0, 1500),
            "seed": st.integers(0, 2**64 - 1),
            "undirected": st.booleans(),
            "scramble": st.booleans(),
            "drop_isolated": st.booleans(),
            "duplicates": st.sampled_from(["drop", "keep"]),
            "self_loops": st.sampled_from(["drop", "keep"]),
            "edge_property": st.lists(st.sampled_from(EVERY_KIND), max_size=2, unique=True),
        }
    ),
    in_neighbors=st.booleans(),
)
def test_any_flags_give_tables_that_agree(tmp_path, small_files, small_blocks, flags, in_neighbors):
    spec = ks.GraphSpec(**flags)
    in_neighbors &= not spec.undirected
    ks.generate(spec, tmp_path, in_neighbors=in_neighbors, overwrite=True)
    check_tables(spec, tmp_path, in_neighbors)


@pytest.mark.parametrize("flags", GRAPHS.values(), ids=GRAPHS)
def test_workers_and_file_sizes_change_no_row(flags, tmp_path, small_blocks, monkeypatch):
    spec = ks.GraphSpec(**flags)
    ks.generate(spec, tmp_path / "whole")
    monkeypatch.setattr("kron_spark.jobs.partitioning.FEW_ROWS", 10)
    monkeypatch.setattr("kron_spark.jobs.adjacency.BATCH_ENTRIES", 70)
    monkeypatch.setattr("kron_spark.arrow.columns.BATCH_BYTES", 2000)
    for workers in (1, 3, 7, 64):
        monkeypatch.setattr("kron_spark.jobs.partitioning.FEW_TASKS", min(workers, 20))
        ks.generate(spec, tmp_path / "cut", workers=workers, overwrite=True)
        assert checksums(tmp_path / "cut") == checksums(tmp_path / "whole")


@pytest.mark.parametrize(
    ("flags", "join"),
    [
        ("--scale 8", ""),
        ("--scale 7 --preset lab41", "--in-neighbors"),
        ("--scale 8 --preset graph500", ""),
        ("--scale 8 --preset graphalytics", ""),
        ("--scale 40 --edges 500 --drop-isolated", "--in-neighbors"),
    ],
)
def test_three_jobs_give_what_generate_gives(cli, tmp_path, small_files, flags, join):
    assert cli("generate", flags, join, "--output", tmp_path / "one").status == 0
    for job in ("edges", "vertices"):
        assert cli(job, flags, "--output", tmp_path / "three").status == 0
    assert cli("adjacency", join, tmp_path / "three").status == 0
    assert checksums(tmp_path / "three") == checksums(tmp_path / "one")
    assert rows(tmp_path / "three", "adjacency") == rows(tmp_path / "one", "adjacency")


def test_adjacency_joins_what_is_stored(cli, tmp_path):
    ks.generate(ks.GraphSpec(scale=2), tmp_path, tables="vertices,edges")
    [file] = (tmp_path / "edges").iterdir()
    pq.write_table(pa.table({"src": [3, 1, 3], "dst": [2, 1, 0]}), file)
    assert cli("adjacency", tmp_path).status == 0
    assert rows(tmp_path, "adjacency") == [(0, []), (1, [1]), (2, []), (3, [0, 2])]
    pq.write_table(pa.table({"src": [3], "dst": [99]}), file)
    assert "outside" in cli("adjacency --overwrite", tmp_path).err


def test_duckdb_reads_the_tables(tmp_path, small_files):
    manifest = ks.generate(ks.GraphSpec(**GRAPHS["properties"]), tmp_path)
    vertices, edges, adjacency = (f"'{tmp_path}/{name}/*.parquet'" for name in manifest["tables"])
    unnested = ", ".join(["unnest(neighbors)", *(f"unnest(edge_{p[0]})" for p in EVERY_KIND)])
    assert sql(f"select count(*) from {edges}") == [(1024,)]
    assert sql(f"select count(*) from {vertices} natural join {adjacency}") == [(64,)]
    assert sql(f"from {edges} except all select id, {unnested} from {adjacency}") == []


@pytest.mark.slow
def test_graphalytics_22_has_the_published_size(tmp_path):
    """LDBC Graphalytics' graph500-22."""
    spec = ks.GraphSpec(preset="graphalytics", scale=22)
    tables = ks.generate(spec, tmp_path, tables="vertices,edges")["tables"]
    assert tables["vertices"]["rows"] == pytest.approx(2_396_657, rel=0.002)
    assert tables["edges"]["rows"] == pytest.approx(64_155_735, rel=0.0002)


def test_a_scrambled_graphs_out_neighbours_need_no_shuffle(tmp_path, small_blocks, monkeypatch):
    monkeypatch.setattr("kron_spark.jobs.driver.run_shuffle", None)
    spec = ks.GraphSpec(scale=8, scramble=True, duplicates="keep", edge_property="w:double")
    for part in ("1/2", "2/2"):
        ks.generate(spec, tmp_path, part=part)
    ks.generate(spec, tmp_path, resume=True)
    check_tables(spec, tmp_path)


def test_a_join_of_stored_tables_keeps_no_file_that_is_cut_otherwise(
    cli, tmp_path, small_files, monkeypatch
):
    spec = ks.GraphSpec(preset="graph500", scale=7)
    ks.generate(spec, tmp_path, tables="vertices,edges")
    with monkeypatch.context() as patch:
        patch.setattr("kron_spark.storage.transaction.Transaction.commit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            ks.generate(spec, tmp_path, resume=True)
    min((tmp_path / "adjacency").iterdir()).unlink()
    assert cli("adjacency --resume", tmp_path).status == 0
    check_tables(spec, tmp_path)
