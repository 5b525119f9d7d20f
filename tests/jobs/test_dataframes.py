import pytest
from chispa import assert_df_equality
from pyspark.sql import functions as F

import kron_spark as ks
from tests.jobs.graphs import GRAPHS


def same(left, right):
    assert_df_equality(
        left, right, ignore_row_order=True, ignore_nullable=True, ignore_metadata=True
    )


def plain_join(vertices, edges, undirected):
    properties = edges.columns[2:]
    if undirected:
        edges = edges.union(edges.where("src != dst").select("dst", "src", *properties))
    entries = F.sort_array(F.collect_list(F.struct("dst", *properties))).alias("entries")
    lists = edges.groupBy(F.col("src").alias("id")).agg(entries)
    names = {"dst": "neighbors"} | {name: f"edge_{name}" for name in properties}
    columns = [F.coalesce(f"entries.{old}", F.array()).alias(new) for old, new in names.items()]
    return vertices.join(lists, "id", "left").select(*vertices.columns, *columns)


@pytest.mark.parametrize("name", ["properties", "graph500", "graphalytics"])
def test_stored_tables_frames_and_plain_sql_agree(spark, tmp_path, small_files, name):
    spec = ks.GraphSpec(**GRAPHS[name])
    stored = {
        t: spark.read.parquet(str(tmp_path / t)) for t in ks.generate(spec, tmp_path)["tables"]
    }
    same(stored["adjacency"], plain_join(stored["vertices"], stored["edges"], spec.undirected))
    vertices, edges = ks.vertices(spark, spec), ks.edges(spark, spec)
    same(vertices, stored["vertices"])
    same(edges, stored["edges"])
    same(ks.adjacency(vertices, edges), stored["adjacency"])
    if name == "graph500":
        same(ks.adjacency(stored["vertices"], stored["edges"]), stored["adjacency"])


def test_any_two_frames_can_be_joined(spark):
    vertices = spark.createDataFrame([("a", -5), (None, 7), ("c", 9)], "`full.name` string, id int")
    edges = spark.createDataFrame(
        [(True, -5, 9), (None, -5, 7), (False, 8, 7), (True, 9, -(2**63)), (True, None, 7)],
        "ok boolean, src long, dst long",
    )
    assert sorted(map(tuple, ks.adjacency(vertices, edges, in_neighbors=True).collect())) == [
        (-5, "a", [7, 9], [None, True], []),
        (7, None, [], [], [-5, 8]),
        (9, "c", [-(2**63)], [True], [-5]),
    ]
    with pytest.raises(ValueError, match="column id"):
        ks.adjacency(edges, edges)


def test_edges_are_lazy_and_need_no_shuffle(spark, capsys):
    ks.edges(spark, ks.GraphSpec(scale=40, undirected=True, scramble=True)).explain()
    plan = capsys.readouterr().out
    assert "MapInArrow" in plan
    assert "Exchange" not in plan
