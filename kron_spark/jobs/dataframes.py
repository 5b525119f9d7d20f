"""The three tables as lazy Spark DataFrames."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from inspect import signature

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import IntegralType

from kron_spark.arrow.arrays import Batches, cast_to
from kron_spark.arrow.schemas import (
    UNDIRECTED,
    TableSpec,
    adjacency_schema,
)
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Words
from kron_spark.core.tables import Role
from kron_spark.engines.spark import SparkEngine, map_in_arrow
from kron_spark.jobs.adjacency import joined_rows, out_records, shuffled_rows
from kron_spark.jobs.edge_shuffle import map_side
from kron_spark.jobs.edges import edge_partition
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.vertices import vertex_partition
from kron_spark.shuffle.entries import Entries, edge_entries, property_schemas, vertex_entries
from kron_spark.shuffle.partitioners import HashPartitioner
from kron_spark.shuffle.serializer import SHUFFLE_SCHEMA, ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle

# In a column's metadata: how many partitions a join of this table wants. The key is stored.
PARTITIONS = "kron_spark.buckets"
DEFAULT_PARTITIONS = 200
MAX_PLAN_STEPS = 500


def table_frame(spark: SparkSession, partitioning: Partitioning, table: TableSpec) -> DataFrame:
    """A table, straight from the sampler. For adjacency that shuffles less than a join does.

    The edges' metadata tells a join their direction and size.
    """
    if partitioning.needs_shuffle(table):
        return _shuffled(spark, partitioning, table)
    count = partitioning.tasks(table)
    rows_of_task: Callable[[int], Batches]
    if table.role is Role.VERTICES:
        rows_of_task = partial(vertex_partition, partitioning.vertex_type, count=count)
    elif table.role is Role.EDGES:
        rows_of_task = partial(edge_partition, partitioning.own_sampler, count=count)
    else:
        rows_of_task = partial(out_records, partitioning.own_sampler, partitioning.ranges)
    frame = SparkEngine(spark).rows(range(count), rows_of_task, table.schema)
    if table.role is not Role.EDGES:
        return frame
    return frame.withMetadata("src", {UNDIRECTED: table.undirected, PARTITIONS: 4 * count})


def adjacency(
    vertices: DataFrame, edges: DataFrame, undirected: bool | None, in_neighbors: bool
) -> DataFrame:
    """The join of any vertices with any edges."""
    spark = edges.sparkSession
    vertices, vertex_columns = _keys_first(vertices, "vertices", ["id"])
    marks = next((field.metadata for field in edges.schema if field.name == "src"), {})
    if undirected is None and UNDIRECTED not in marks and _comes_from_undirected(edges):
        warnings.warn(
            "these edges come from an undirected graph, but their column src has been replaced, "
            "so they are taken as directed; give undirected=True or undirected=False",
            stacklevel=3,
        )
    edges, edge_columns = _keys_first(edges, "edges", ["src", "dst"])
    undirected = marks.get(UNDIRECTED, False) if undirected is None else undirected
    if undirected and in_neighbors:
        raise BadInput("in_neighbors is for directed graphs; neighbors lists both directions")
    schema = adjacency_schema(vertex_columns, edge_columns, in_neighbors)
    if len({name.lower() for name in schema.names}) < len(schema):
        raise BadInput(f"the join would have two columns of one name: {', '.join(schema.names)}")

    wanted = spark.conf.get("spark.sql.shuffle.partitions") or ""  # "auto" on some platforms
    count = marks.get(PARTITIONS) or (int(wanted) if wanted.isdigit() else DEFAULT_PARTITIONS)
    serializer = ShuffleSerializer(property_schemas(vertex_columns, edge_columns))
    shuffle = TwoLevelShuffle(HashPartitioner(count), serializer)
    of_edges = partial(edge_entries, undirected=undirected, incoming=in_neighbors)
    edge_rows, vertex_rows = (
        map_in_arrow(frame, partial(_pack, shuffle, columns, entries_of), SHUFFLE_SCHEMA)
        for frame, columns, entries_of in (
            (edges, edge_columns, of_edges),
            (vertices, vertex_columns, vertex_entries),
        )
    )
    work = partial(_reduce, shuffle, partial(joined_rows, shuffle, schema))
    rows = edge_rows.union(vertex_rows)
    return SparkEngine(spark).shuffled(rows, len(shuffle.groups), work, schema)


def _comes_from_undirected(frame: DataFrame) -> bool:
    """Whether any step of a frame's plan has undirected edges. Spark Connect does not tell."""
    if SparkEngine(frame.sparkSession).context() is None:
        return False
    steps, seen = [frame._jdf.queryExecution().analyzed()], 0
    while steps and (seen := seen + 1) <= MAX_PLAN_STEPS:
        step = steps.pop()
        if f'"{UNDIRECTED}":true' in step.schema().json():
            return True
        steps += map(step.children().apply, range(step.children().size()))
    return False


def _shuffled(spark: SparkSession, partitioning: Partitioning, table: TableSpec) -> DataFrame:
    """A table whose rows need the edges at their destinations."""
    engine = SparkEngine(spark)
    shuffle = TwoLevelShuffle(partitioning.ranges)
    tasks = map_side(partitioning)
    pack = partial(shuffle.pack_tasks, tasks.work, tasks.numbers)
    rows = engine.shuffle_rows(shuffle.task_groups(tasks.numbers), pack, shuffle.wanted_groups)
    rows_of_range = partial(
        shuffled_rows, partitioning.vertex_type, partitioning.sampler, partitioning.ranges, table
    )
    work = partial(_reduce, shuffle, rows_of_range)
    return engine.shuffled(rows, len(shuffle.groups), work, table.schema)


def _pack(
    shuffle: TwoLevelShuffle,
    schema: pa.Schema,
    entries_of: Callable[[Batches], Iterable[Entries]],
    batches: Batches,
) -> Batches:
    return shuffle.pack(entries_of(cast_to(schema, batch) for batch in batches))


def _reduce(
    shuffle: TwoLevelShuffle,
    work: Callable[[int, Iterable[Entries]], Batches],
    group: int,
    payloads: Iterable[Words],
) -> Batches:
    return (batch for partition in shuffle.split(group, payloads) for batch in work(*partition))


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
