"""The three tables as lazy Spark DataFrames."""

from collections.abc import Sequence
from functools import partial
from inspect import signature

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import IntegralType

from kron_spark.arrow.schemas import UNDIRECTED, adjacency_schema, edge_schema, vertex_schema
from kron_spark.core.errors import BadInput
from kron_spark.core.spec import Spec
from kron_spark.engines.spark import SparkEngine, transformed
from kron_spark.jobs import tasks
from kron_spark.jobs.edges import edge_share
from kron_spark.jobs.partitioning import Layout
from kron_spark.jobs.samplers import outline_of, sampler_for
from kron_spark.jobs.vertices import vertex_share
from kron_spark.shuffle.partitioners import Hashed
from kron_spark.shuffle.serializer import Packing

# In a column's metadata: how many buckets a join of this table wants.
BUCKETS = "kron_spark.buckets"
DEFAULT_BUCKETS = 200


def vertices(spark: SparkSession, spec: Spec) -> DataFrame:
    engine = SparkEngine(spark)
    if not spec.drop_isolated:
        count = Layout(outline_of(spec)).vertex_tasks
        work = partial(vertex_share, spec, count=count)
        return engine.rows(range(count), work, vertex_schema(spec))
    layout = Layout(sampler_for(spec, engine))
    packing, ranges = layout.packing, layout.ranges
    emit = partial(tasks.emit_edges, layout.sampler, layout.edge_tasks, packing, None)
    packets = engine.rows(range(layout.edge_tasks), emit, packing.schema)
    connected = partial(tasks.connected_vertices, spec, ranges, packing)
    buckets = range(ranges.count)
    return engine.regrouped(packets, packing.schema, buckets, connected, packing.vertices)


def edges(spark: SparkSession, spec: Spec) -> DataFrame:
    engine = SparkEngine(spark)
    layout = Layout(sampler_for(spec, engine))
    work = partial(edge_share, layout.sampler, count=layout.edge_tasks)
    frame = engine.rows(range(layout.edge_tasks), work, edge_schema(spec))
    return frame.withMetadata("src", {UNDIRECTED: spec.undirected, BUCKETS: 4 * layout.edge_tasks})


def adjacency(
    vertices: DataFrame, edges: DataFrame, undirected: bool | None, in_neighbors: bool
) -> DataFrame:
    spark = edges.sparkSession
    vertices, vertex_columns = _keys_first(vertices, "vertices", ["id"])
    marks = next((field.metadata for field in edges.schema if field.name == "src"), {})
    edges, edge_columns = _keys_first(edges, "edges", ["src", "dst"])
    undirected = marks.get(UNDIRECTED, False) if undirected is None else undirected
    if undirected and in_neighbors:
        raise BadInput("in_neighbors is for directed graphs; neighbors lists both directions")
    schema = adjacency_schema(vertex_columns, edge_columns, in_neighbors)
    if len({name.lower() for name in schema.names}) < len(schema):
        raise BadInput(f"the join would have two columns of one name: {', '.join(schema.names)}")

    wanted = spark.conf.get("spark.sql.shuffle.partitions") or ""  # "auto" on some platforms
    count = marks.get(BUCKETS) or (int(wanted) if wanted.isdigit() else DEFAULT_BUCKETS)
    packing = Packing(Hashed(count), vertex_columns, edge_columns, undirected, in_neighbors)
    packets = transformed(edges, partial(tasks.emit_frame, packing, "edges"), packing.schema).union(
        transformed(vertices, partial(tasks.emit_frame, packing, "vertices"), packing.schema)
    )
    join = partial(tasks.join, schema, packing)
    return SparkEngine(spark).regrouped(packets, packing.schema, range(count), join, schema)


def _keys_first(frame: DataFrame, table: str, keys: Sequence[str]) -> tuple[DataFrame, pa.Schema]:
    """The frame with its keys first, as longs, and without the rows whose key is null."""
    for key in keys:
        if key not in frame.columns or not isinstance(frame.schema[key].dataType, IntegralType):
            raise BadInput(f"the {table} need a column {key} of whole numbers; they have {frame}")
    others = [name for name in frame.columns if name not in keys]
    ordered = frame.dropna(subset=list(keys)).select(
        *(F.col(key).cast("long").alias(key) for key in keys),
        *(F.col("`" + name.replace("`", "``") + "`") for name in others),
    )
    zone = {"timezone": "UTC"} if "timezone" in signature(to_arrow_schema).parameters else {}
    schema = to_arrow_schema(ordered.schema, **zone)  # type: ignore[arg-type]
    # `mapInArrow` misreads a name that has a dot.
    return ordered.toDF(*(f"column_{index}" for index in range(len(schema)))), schema
