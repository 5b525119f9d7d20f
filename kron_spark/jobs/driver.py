"""The driver: checks a run, picks its writer, and runs the jobs that make a dataset."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from kron_spark.arrow.schemas import TableSpec, table_spec
from kron_spark.core.errors import BadInput
from kron_spark.core.models.samplers import check_fits_int64
from kron_spark.core.tables import Role
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.engines.local import LocalEngine, cores
from kron_spark.jobs import adjacency, edge_shuffle, edges, vertices
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.preflight import (
    check_disk_space,
    check_file_count,
    check_graph,
    check_record_size,
)
from kron_spark.jobs.sizing import check_memory
from kron_spark.jobs.table_groups import TableGroup, table_groups
from kron_spark.shuffle.entries import property_schemas
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.hadoop import hadoop_clients
from kron_spark.storage.hadoop.jvm import spark_hadoop
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Manifest, Table
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.table_writer import TableWriter
from kron_spark.storage.transaction import Transaction
from kron_spark.storage.uris import CATALOG_SCHEME, scheme_of, table_prefix
from kron_spark.storage.write_plan import WritePlan

T = TypeVar("T")
# Gives a table's writer, from the number of its files and the digest of where it is cut.
WriterOf = Callable[[TableSpec, int, str], TableWriter]


class WriterGroup(NamedTuple):
    """The writers of one group of tables."""

    partitioning: Partitioning
    writers: list[TableWriter]


def check(options: WriteOptions, on_spark: bool) -> WritePlan | None:
    """Raises `BadInput` for all that can be refused before an engine starts. Changes nothing.

    Returns the plan, or None for a catalog and where only Spark's settings reach the output.
    """
    if options.catalog is not None:
        _check_catalog(options)
        return None
    needs_spark = options.writer == "spark" or scheme_of(options.output) == CATALOG_SCHEME
    if needs_spark:
        _check_sparks_writer(options, on_spark)
    _check_can_be_generated(options)
    if needs_spark or (on_spark and _may_need_sparks_writer(options)):
        check_record_size(options)
        return None
    return check_output(options, on_spark)


def check_output(options: WriteOptions, on_spark: bool, root: Location | None = None) -> WritePlan:
    """The plan for an output that the workers write, if the run may write there and will fit."""
    for group in _groups(options, options.table_specs):
        check_file_count(options, group.partitioning)
    if options.part:
        _check_needs_no_shuffle(options)
    root = root or Location.parse(options.output, spark_settings=False)
    plan = Transaction.planned(options, root)
    check_disk_space(plan, on_spark)
    return plan


def run(options: WriteOptions, plan: WritePlan | None, engine: Engine) -> Manifest:
    """Writes a dataset, from the workers or through Spark's writer. `plan` is from `check`."""
    if isinstance(engine, LocalEngine):
        check_memory(options, engine.workers or cores())
    if options.catalog is not None:
        return _into_catalog(options, engine)
    if plan is None:
        from kron_spark.engines.spark import SparkEngine
        from kron_spark.jobs import spark_writer

        assert isinstance(engine, SparkEngine), "check refuses these outputs on the local engine"
        scheme = scheme_of(options.output)
        if scheme == CATALOG_SCHEME:
            return spark_writer.into_catalog(options, engine)
        if options.writer == "spark" or hadoop_clients.needs_sparks_writer(scheme):
            _refuse_part(options)
            return spark_writer.into_folder(options, engine)
        plan = check_output(options, on_spark=True)
    return _into_folder(options, plan, engine)


def join_stored(
    stored: Mapping[str, StoredTable], options: WriteOptions, plan: WritePlan, engine: Engine
) -> Manifest:
    """Adds `adjacency` to a dataset, from its stored vertices and edges."""
    if any(table.role is not Role.ADJACENCY for table in plan.tables):
        raise BadInput(f"{plan.root} holds an unfinished run; finish it with generate --resume")
    with Transaction.open(options, plan.root) as transaction:
        # The samplers only help to balance the ranges.
        groups = _groups(transaction.plan.options, transaction.plan.tables, stored=True)
        written = {}
        for partitioning, [writer] in _claimed_writers(transaction, groups):
            if writer.pending:
                _join(engine, partitioning, stored, writer)
            written[writer.table.name] = writer.finished()
        return transaction.commit(written)


def _check_can_be_generated(options: WriteOptions) -> None:
    check_graph(options.spec.graph)
    for edge_type in options.spec.graph.edge_types.values():
        check_fits_int64(edge_type)


def _check_sparks_writer(options: WriteOptions, on_spark: bool) -> None:
    is_catalog = scheme_of(options.output) == CATALOG_SCHEME
    if not on_spark:
        remedy = "--engine spark, or --catalog" if is_catalog else "--engine spark"
        raise BadInput(f"--writer spark and table:// outputs need Spark; give {remedy}")
    if is_catalog:
        table_prefix(options.output)
        if options.part or options.writer == "arrow":
            flag = "--part" if options.part else "--writer arrow"
            raise BadInput(f"only Spark's writer fills a catalog's tables; leave out {flag}")
    _refuse_part(options)


def _may_need_sparks_writer(options: WriteOptions) -> bool:
    """Whether Spark's Hadoop settings pick Spark's writer for the output, or are not known yet."""
    scheme = scheme_of(options.output)
    if not scheme or options.writer != "auto":
        return False
    return not spark_hadoop() or hadoop_clients.needs_sparks_writer(scheme)


def _refuse_part(options: WriteOptions) -> None:
    if options.part:
        raise BadInput(
            "--part needs PyArrow's writer, and this output would use Spark's; "
            "give --writer arrow, or leave out --part"
        )


def _check_needs_no_shuffle(options: WriteOptions) -> None:
    """Raises `BadInput` if a part is asked for a table that needs the other parts' edges."""
    shuffled = _shuffled_tables(options, options.table_specs)
    if not shuffled:
        return
    graph = options.spec.graph
    every_table = [table_spec(graph, name, options.in_neighbors) for name in graph.tables]
    every_shuffled = set(_shuffled_tables(options, every_table))
    alone = ",".join(name for name in graph.tables if name not in every_shuffled)
    raise BadInput(
        f"--part cannot write {' and '.join(shuffled)} here, since that needs every edge; "
        f"run each part as generate --tables {alone}, then once with --resume for the rest"
    )


def _shuffled_tables(options: WriteOptions, tables: Iterable[TableSpec]) -> list[str]:
    groups = _groups(options, tables)
    return [name for group in groups for name in group.partitioning.shuffled(group.tables)]


def _check_catalog(options: WriteOptions) -> None:
    if scheme_of(options.output) != CATALOG_SCHEME or "." not in table_prefix(options.output):
        raise BadInput("--catalog needs an --output like table://db.graph")
    if options.format not in (None, "iceberg"):
        raise BadInput("--catalog holds Iceberg tables; give --format iceberg")
    if options.part or options.writer == "spark":
        raise BadInput("--catalog goes with neither --part nor --writer spark; leave them out")
    lake_logs.check_format("iceberg", options.spec)
    _check_can_be_generated(options)
    check_record_size(options)
    from kron_spark.storage.lakes.catalog import CatalogTransaction

    CatalogTransaction(options)  # Making one checks the catalog's tables.


def _into_folder(options: WriteOptions, plan: WritePlan, engine: Engine) -> Manifest:
    groups = _groups(plan.options, plan.tables, engine, parts=plan.parts)
    with Transaction.open(options, plan.root) as transaction:
        if transaction.plan.options.tables != plan.options.tables:
            raise BadInput(f"another run has just written to {plan.root}; try again")
        return transaction.commit(_write_groups(engine, _claimed_writers(transaction, groups)))


def _into_catalog(options: WriteOptions, engine: Engine) -> Manifest:
    from kron_spark.storage.lakes.catalog import CatalogTransaction

    transaction = CatalogTransaction(options)
    groups = _groups(options, transaction.plan.missing, engine)
    transaction.begin()
    return transaction.commit(_write_groups(engine, _writers(transaction.writer, groups)))


def _groups(
    options: WriteOptions,
    tables: Iterable[TableSpec],
    engine: Engine | None = None,
    *,
    parts: int = 1,
    stored: bool = False,
) -> list[TableGroup]:
    return table_groups(
        options.spec.graph,
        tables,
        engine,
        in_neighbors=options.in_neighbors,
        parts=parts,
        stored=stored,
        files=options.files,
    )


def _writers(writer_of: WriterOf, groups: Iterable[TableGroup]) -> list[WriterGroup]:
    """A writer for each table, which skips the files that an earlier run finished."""
    writer_groups = []
    for partitioning, tables in groups:
        writers = [
            writer_of(table, partitioning.tasks(table), partitioning.cut(table)).resumed()
            for table in tables
        ]
        writer_groups.append(WriterGroup(partitioning, writers))
    return writer_groups


def _claimed_writers(transaction: Transaction, groups: Iterable[TableGroup]) -> list[WriterGroup]:
    """The writers of some tables, whose files the transaction has recorded as its own."""
    writer_groups = _writers(transaction.writer, groups)
    transaction.claim(writer.stamp for group in writer_groups for writer in group.writers)
    return writer_groups


def _write_groups(engine: Engine, groups: Iterable[WriterGroup]) -> dict[str, Table]:
    written: dict[str, Table] = {}
    for partitioning, writers in groups:
        _write_pending_files(engine, partitioning, writers)
        written |= {writer.table.name: writer.finished() for writer in writers}
    return written


def _write_pending_files(
    engine: Engine, partitioning: Partitioning, writers: Sequence[TableWriter]
) -> None:
    """Runs the jobs for the files of a group's tables that are not there yet."""
    shuffled = [writer for writer in writers if partitioning.needs_shuffle(writer.table)]
    will_shuffle = any(writer.pending for writer in shuffled)
    edge_writer = None
    for writer in writers:
        if will_shuffle and writer.table.role is Role.EDGES:
            edge_writer = writer  # The shuffle's map side draws these edges anyway.
        elif writer.pending and not partitioning.needs_shuffle(writer.table):
            engine.map(_stage_without_shuffle(partitioning, writer))
    if will_shuffle:
        _shuffle(engine, partitioning, edge_writer, shuffled)


def _stage_without_shuffle(partitioning: Partitioning, writer: TableWriter) -> Stage[None]:
    """The stage that writes a table whose tasks need nothing from each other."""
    name = writer.table.name
    if writer.table.role is Role.VERTICES:
        rows = partitioning.vertex_type.count * len(writer.pending) // writer.count
        work = partial(vertices.write_vertices, partitioning.vertex_type, writer)
        return Stage(name, writer.pending, work, rows, "vertices")
    sampler = partitioning.own_sampler
    if writer.table.role is Role.EDGES:
        work = partial(edges.write_edges, sampler, writer)
    else:
        work = partial(adjacency.write_adjacency, sampler, partitioning.ranges, writer)
    return _stage_of_draws(name, work, writer.pending, writer.count, partitioning)


def _shuffle(
    engine: Engine,
    partitioning: Partitioning,
    edge_writer: TableWriter | None,
    writers: Sequence[TableWriter],
) -> None:
    """Draws the edges, writes them if asked, and shuffles them to the tables that need that."""
    ranges = partitioning.ranges
    map_side = edge_shuffle.map_side(partitioning, edge_writer)
    map_name = edge_writer.table.name if edge_writer else "edges"
    write = partial(
        adjacency.write_partition, partitioning.vertex_type, partitioning.sampler, ranges, writers
    )
    reduce_name = " and ".join(writer.table.name for writer in writers)
    pending = sorted({task for writer in writers for task in writer.pending})
    map_tasks = map_side.numbers
    run_shuffle(
        engine,
        TwoLevelShuffle(ranges),
        _stage_of_draws(map_name, map_side.work, map_tasks, len(map_tasks), partitioning),
        _stage_of_draws(reduce_name, write, pending, ranges.count, partitioning),
    )


def _join(
    engine: Engine,
    partitioning: Partitioning,
    stored: Mapping[str, StoredTable],
    writer: TableWriter,
) -> None:
    """Shuffles one edge type's stored edges and sources, and writes their adjacency records."""
    edge_type = partitioning.own_sampler.edge_type
    vertex_files, edge_files = stored[edge_type.source.table], stored[edge_type.table]
    schemas = property_schemas(vertex_files.schema, edge_files.schema)
    shuffle = TwoLevelShuffle(partitioning.ranges, ShuffleSerializer(schemas))
    read = partial(
        adjacency.stored_entries,
        vertex_files,
        edge_files,
        edge_type.undirected,
        partitioning.in_neighbors,
    )
    write = partial(adjacency.write_joined, shuffle, writer)
    files = range(len(vertex_files.files) + len(edge_files.files))
    run_shuffle(
        engine,
        shuffle,
        Stage("read tables", files, read, edge_files.rows, "edges"),
        _stage_of_draws(writer.table.name, write, writer.pending, writer.count, partitioning),
    )


def _stage_of_draws(
    name: str,
    work: Callable[..., T],
    pending: Sequence[int],
    count: int,
    partitioning: Partitioning,
) -> Stage[T]:
    """A stage of the pending ones among `count` tasks, whose progress is counted in draws."""
    draws = 0 if partitioning.sampler is None else partitioning.sampler.draws
    return Stage(name, pending, work, draws * len(pending) // count, "draws")
