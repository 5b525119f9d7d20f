"""The driver: which jobs a request takes, and in what order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from kron_spark.core.errors import BadInput
from kron_spark.core.models import base_sampler
from kron_spark.core.models.sampler import Sampler
from kron_spark.engines.base import Engine, Stage
from kron_spark.jobs.adjacency import shuffle_stored, write_adjacency, write_join, write_partition
from kron_spark.jobs.edges import sampler_for, shuffle_edges, write_edges
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.preflight import check_disk_space, check_record
from kron_spark.jobs.vertices import write_vertices
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Manifest
from kron_spark.storage.options import TABLES, WriteOptions
from kron_spark.storage.table_writer import TableWriter
from kron_spark.storage.transaction import Transaction, WritePlan
from kron_spark.storage.uris import ARROW_SCHEMES, CATALOG_SCHEME, scheme_of, table_prefix
from kron_spark.theory.distinct_edges import check_model

T = TypeVar("T")


def check(options: WriteOptions, on_spark: bool) -> None:
    """Everything that can be refused before an engine starts."""
    check_model(options.spec)
    partitioning = Partitioning(base_sampler(options.spec), options.in_neighbors)
    if options.part and (shuffled := partitioning.shuffled(options.tables)):
        alone = ",".join(table for table in TABLES if table not in partitioning.shuffled(TABLES))
        raise BadInput(
            f"with these flags {' and '.join(shuffled)} needs every part's edges; run each "
            f"part as generate --tables {alone}, and the last run, with --resume, adds the rest"
        )
    check_disk_space(WritePlan.of(options, Location.parse(options.output)), partitioning, on_spark)


def generate(options: WriteOptions, engine: Engine) -> Manifest:
    spec, root = options.spec, Location.parse(options.output)
    tables = WritePlan.of(options, root).options.tables
    needs_edges = any(table != "vertices" or spec.drop_isolated for table in tables)
    sampler = sampler_for(spec, engine) if needs_edges else base_sampler(spec)
    with Transaction.begin(options, root) as transaction:
        if transaction.plan.options.tables != tables:
            raise BadInput(f"another run has just written to {root}; try again")
        partitioning = Partitioning(
            sampler, transaction.plan.options.in_neighbors, transaction.plan.parts
        )
        files = {
            table: transaction.files(table, partitioning.tasks(table)).resumed() for table in tables
        }
        late = {table: files[table] for table in partitioning.shuffled(tables)}

        def run(table: str, work: Callable[..., None], *arguments: object) -> None:
            if table not in late and files[table].pending:
                bound = partial(work, *arguments, files[table])
                engine.map(_job(table, bound, files[table].pending, files[table].count, sampler))

        if "vertices" in files:
            run("vertices", write_vertices, spec)
        if any(table.pending for table in late.values()):
            _exchange(engine, partitioning, files.get("edges"), late)
        elif "edges" in files:
            run("edges", write_edges, sampler)
        if "adjacency" in files:
            run("adjacency", write_adjacency, sampler, partitioning.ranges)
        return transaction.commit({table: its.finished() for table, its in files.items()})


def join_stored(
    vertices: StoredTable, edges: StoredTable, options: WriteOptions, engine: Engine
) -> Manifest:
    """Add `adjacency` from the stored tables. The model only helps to balance the ranges."""
    with Transaction.begin(options, Location.parse(options.output)) as transaction:
        options = transaction.plan.options
        if not options.tables:
            return transaction.commit({})
        partitioning = Partitioning(base_sampler(options.spec), options.in_neighbors)
        serializer = replace(partitioning.serializer, incoming=options.in_neighbors)
        files = transaction.files("adjacency", partitioning.ranges.count).resumed()
        read = partial(shuffle_stored, vertices, edges, serializer)
        write = partial(write_join, files, serializer)
        file_count = len(vertices.names) + len(edges.names)
        engine.shuffle(
            Stage("read tables", range(file_count), read, edges.rows, "edges"),
            serializer.schema,
            _job("adjacency", write, files.pending, files.count, partitioning.sampler),
        )
        return transaction.commit({"adjacency": files.finished()})


def _exchange(
    engine: Engine,
    partitioning: Partitioning,
    edges: TableWriter | None,
    tables: Mapping[str, TableWriter],
) -> None:
    sampler, serializer, count = (
        partitioning.sampler,
        partitioning.serializer,
        partitioning.edge_tasks,
    )
    map_side = partial(shuffle_edges, sampler, count, serializer, edges)
    write = partial(write_partition, sampler.spec, partitioning.ranges, serializer, tables)
    partitions = sorted({partition for files in tables.values() for partition in files.pending})
    engine.shuffle(
        _job("edges", map_side, range(count), count, sampler),
        serializer.schema,
        _job(" and ".join(tables), write, partitions, partitioning.ranges.count, sampler),
    )


def _job(
    name: str, work: Callable[..., T], pending: Sequence[int], count: int, sampler: Sampler
) -> Stage[T]:
    """Some of a table's `count` tasks."""
    counts_vertices = name == "vertices" and not sampler.spec.drop_isolated
    amount = sampler.spec.vertex_count if counts_vertices else sampler.draws
    return Stage(
        name, pending, work, amount * len(pending) // count, name if counts_vertices else "draws"
    )


def check_route(options: WriteOptions, on_spark: bool) -> None:
    """Everything that can be refused before an engine starts."""
    scheme = scheme_of(options.output)
    needs_spark = options.writer == "spark" or scheme == CATALOG_SCHEME
    if needs_spark and not on_spark:
        raise BadInput("Spark's writer and its catalog need Spark; give --engine spark")
    if scheme == CATALOG_SCHEME:
        table_prefix(options.output)
        if options.part or options.writer == "arrow":
            flag = "--part" if options.part else "--writer arrow"
            raise BadInput(f"only Spark's writer fills a catalog's tables; leave out {flag}")
    if options.writer == "spark":
        _refuse_part(options)
    if needs_spark or (on_spark and scheme and options.writer == "auto"):
        check_model(options.spec)  # Only Spark's settings can say how to look at this output.
        base_sampler(options.spec)
        check_record(options)
    else:
        check(options, on_spark)


def run(options: WriteOptions, engine: Engine) -> Manifest:
    spark, scheme = getattr(engine, "spark", None), scheme_of(options.output)
    if spark is None or options.writer == "arrow" or (options.writer == "auto" and not scheme):
        return generate(options, engine)
    from kron_spark.jobs import spark_writer

    if scheme == CATALOG_SCHEME:
        return spark_writer.into_catalog(options, spark)
    arrow_can = scheme in ARROW_SCHEMES and not spark_writer.is_set_up_for(spark, scheme)
    if options.writer == "auto" and arrow_can:
        check(options, on_spark=True)
        return generate(options, engine)
    _refuse_part(options)
    return spark_writer.into_folder(options, spark)


def _refuse_part(options: WriteOptions) -> None:
    if options.part:
        raise BadInput("--part needs an output that PyArrow can reach; give --writer arrow")
