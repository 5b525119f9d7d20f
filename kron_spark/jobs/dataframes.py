"""The three tables as lazy Spark DataFrames."""

from collections.abc import Sequence
from functools import partial
from inspect import signature

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import IntegralType

from kron_spark.arrow.schemas import UNDIRECTED, adjacency_schema, edge_table, vertex_table
from kron_spark.core.errors import BadInput
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.tables import Role
from kron_spark.engines.spark import SparkEngine, map_in_arrow
from kron_spark.jobs.adjacency import join, shuffle_frame
from kron_spark.jobs.edges import edge_partition, shuffle_edges
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.vertices import connected_vertices, vertex_partition
from kron_spark.shuffle.partitioners import HashPartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer

# In a column's metadata: how many partitions a join of this table wants. The key is stored.
PARTITIONS = "kron_spark.buckets"
DEFAULT_PARTITIONS = 200


def vertices(spark: SparkSession, sampler: Sampler) -> DataFrame:
    engine, spec, partitioning = SparkEngine(spark), sampler.spec, Partitioning(sampler)
    if not spec.drop_isolated:
        count = partitioning.vertex_tasks
        work = partial(vertex_partition, spec, count=count)
        return engine.rows(range(count), work, vertex_table(spec).schema)
    serializer, ranges = partitioning.serializer, partitioning.ranges
    map_side = partial(shuffle_edges, sampler, partitioning.edge_tasks, serializer, None)
    shuffle_rows = engine.rows(range(partitioning.edge_tasks), map_side, serializer.schema)
    connected = partial(connected_vertices, spec, ranges, serializer)
    partitions = range(ranges.count)
    return engine.shuffled(
        shuffle_rows, serializer.schema, partitions, connected, serializer.vertices
    )


def edges(spark: SparkSession, sampler: Sampler) -> DataFrame:
    engine, spec, partitioning = SparkEngine(spark), sampler.spec, Partitioning(sampler)
    work = partial(edge_partition, sampler, count=partitioning.edge_tasks)
    frame = engine.rows(range(partitioning.edge_tasks), work, edge_table(spec).schema)
    return frame.withMetadata(
        "src", {UNDIRECTED: spec.undirected, PARTITIONS: 4 * partitioning.edge_tasks}
    )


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
    count = marks.get(PARTITIONS) or (int(wanted) if wanted.isdigit() else DEFAULT_PARTITIONS)
    serializer = ShuffleSerializer(
        HashPartitioner(count), vertex_columns, edge_columns, undirected, in_neighbors
    )
    shuffle_rows = map_in_arrow(
        edges, partial(shuffle_frame, serializer, Role.EDGES), serializer.schema
    ).union(
        map_in_arrow(vertices, partial(shuffle_frame, serializer, Role.VERTICES), serializer.schema)
    )
    work = partial(join, schema, serializer)
    return SparkEngine(spark).shuffled(shuffle_rows, serializer.schema, range(count), work, schema)


def _keys_first(frame: DataFrame, table: str, keys: Sequence[str]) -> tuple[DataFrame, pa.Schema]:
    """The frame with its keys first, as longs, and without the rows whose key is null."""
    for key in keys:
        if key not in frame.columns or not isinstance(frame.schema[key].dataType, IntegralType):
            raise BadInput(f"the {table} need an integer column {key}; they have {frame.dtypes}")
    others = [name for name in frame.columns if name not in keys]
    ordered = frame.dropna(subset=list(keys)).select(
        *(F.col(key).cast("long").alias(key) for key in keys),
        *(F.col("`" + name.replace("`", "``") + "`") for name in others),
    )
    zone = {"timezone": "UTC"} if "timezone" in signature(to_arrow_schema).parameters else {}
    schema = to_arrow_schema(ordered.schema, **zone)  # type: ignore[arg-type]
    # `mapInArrow` misreads a name that has a dot.
    return ordered.toDF(*(f"column_{index}" for index in range(len(schema)))), schema
