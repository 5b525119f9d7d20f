"""The driver: checks a run, picks its writer, and runs the three jobs in order."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from kron_spark.arrow.schemas import TableSpec, edge_table, tables_of, vertex_table
from kron_spark.core.errors import BadInput
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.models.samplers import check_fits_int64
from kron_spark.core.tables import Role
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.engines.local import LocalEngine, cores
from kron_spark.jobs import adjacency, edges, vertices
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.preflight import check_disk_space, check_file_count, check_record_size
from kron_spark.jobs.sizing import check_memory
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
from kron_spark.theory.distinct_edges import check_model

T = TypeVar("T")
WriterOf = Callable[[TableSpec, int, str], TableWriter]  # from its number of files and its cut
TablesByType = Iterable[tuple[Partitioning, Sequence[TableSpec]]]
WritersByType = list[tuple[Partitioning, list[TableWriter]]]


def check(options: WriteOptions, on_spark: bool) -> WritePlan | None:
    """Raises `BadInput` for all that can be refused before an engine starts. Changes nothing.

    Returns the plan, or None for a catalog and where only Spark's settings reach the output.
    """
    scheme = scheme_of(options.output)
    if options.catalog is not None:
        _check_catalog(options)
        return None
    needs_spark = options.writer == "spark" or scheme == CATALOG_SCHEME
    if needs_spark and not on_spark:
        raise BadInput(
            "--writer spark and table:// outputs need Spark; give --engine spark"
            + ", or --catalog" * (scheme == CATALOG_SCHEME)
        )
    if scheme == CATALOG_SCHEME:
        table_prefix(options.output)
        if options.part or options.writer == "arrow":
            flag = "--part" if options.part else "--writer arrow"
            raise BadInput(f"only Spark's writer fills a catalog's tables; leave out {flag}")
    if options.writer == "spark":
        _refuse_part(options)
    check_model(options.spec)
    check_fits_int64(options.spec)
    undecided = on_spark and scheme and options.writer == "auto"
    if needs_spark or (
        undecided and (not spark_hadoop() or hadoop_clients.needs_sparks_writer(scheme))
    ):
        check_record_size(options)
        return None
    return check_output(options, on_spark)


def check_output(options: WriteOptions, on_spark: bool, root: Location | None = None) -> WritePlan:
    """The plan for an output that the workers write, if the run may write there and will fit."""
    for partitioning, _ in _partitionings(options, options.table_specs):
        check_file_count(options, partitioning)
    if options.part and (shuffled := _shuffled(options, options.table_specs)):
        every = tables_of(options.spec, options.in_neighbors)
        every_shuffled = set(_shuffled(options, every.values()))
        alone = ",".join(name for name in every if name not in every_shuffled)
        raise BadInput(
            f"--part cannot write {' and '.join(shuffled)} here, since that needs every edge; "
            f"run each part as generate --tables {alone}, then once with --resume for the rest"
        )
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
    return _generate(options, plan, engine)


def join_stored(
    stored: Mapping[str, StoredTable], options: WriteOptions, plan: WritePlan, engine: Engine
) -> Manifest:
    """Adds `adjacency` to a dataset, from its stored vertices and edges."""
    if any(table.role is not Role.ADJACENCY for table in plan.tables):
        raise BadInput(f"{plan.root} holds an unfinished run; finish it with generate --resume")
    with Transaction.open(options, plan.root) as transaction:
        plan, written = transaction.plan, {}
        # The model only helps to balance the ranges.
        types = _partitionings(plan.options, plan.tables, stored=True)
        for partitioning, [writer] in _claimed_writers(transaction, types):
            if writer.pending:
                _join(engine, partitioning, stored, writer)
            written[writer.table.name] = writer.finished()
        return transaction.commit(written)


def _join(
    engine: Engine,
    partitioning: Partitioning,
    stored: Mapping[str, StoredTable],
    writer: TableWriter,
) -> None:
    spec = partitioning.sampler.spec
    vertex_files, edge_files = stored[vertex_table(spec).name], stored[edge_table(spec).name]
    schemas = property_schemas(vertex_files.schema, edge_files.schema)
    shuffle = TwoLevelShuffle(partitioning.ranges, ShuffleSerializer(schemas))
    read = partial(
        adjacency.stored_entries,
        vertex_files,
        edge_files,
        spec.undirected,
        partitioning.in_neighbors,
    )
    write = partial(adjacency.write_joined, shuffle, writer)
    files = range(len(vertex_files.files) + len(edge_files.files))
    run_shuffle(
        engine,
        shuffle,
        Stage("read tables", files, read, edge_files.rows, "edges"),
        _stage(writer.table.name, write, writer.pending, writer.count, partitioning.sampler),
    )


def _partitionings(
    options: WriteOptions, tables: Iterable[TableSpec], engine: Engine | None = None, **more: Any
) -> list[tuple[Partitioning, list[TableSpec]]]:
    flags = {"in_neighbors": options.in_neighbors, "files": options.files}
    return edges.partitionings(options.spec, tables, engine, **flags, **more)


def _shuffled(options: WriteOptions, tables: Iterable[TableSpec]) -> list[str]:
    return [name for each, some in _partitionings(options, tables) for name in each.shuffled(some)]


def _generate(options: WriteOptions, plan: WritePlan, engine: Engine) -> Manifest:
    types = _partitionings(plan.options, plan.tables, engine, parts=plan.parts)
    with Transaction.open(options, plan.root) as transaction:
        if transaction.plan.options.tables != plan.options.tables:
            raise BadInput(f"another run has just written to {plan.root}; try again")
        return transaction.commit(_write_types(engine, _claimed_writers(transaction, types)))


def _check_catalog(options: WriteOptions) -> None:
    if scheme_of(options.output) != CATALOG_SCHEME or "." not in table_prefix(options.output):
        raise BadInput("--catalog needs an --output like table://db.graph")
    if options.format not in (None, "iceberg"):
        raise BadInput("--catalog holds Iceberg tables; give --format iceberg")
    if options.part or options.writer == "spark":
        raise BadInput("--catalog goes with neither --part nor --writer spark; leave them out")
    lake_logs.check_format("iceberg", options.spec)
    check_model(options.spec)
    check_fits_int64(options.spec)
    check_record_size(options)
    from kron_spark.storage.lakes.catalog import CatalogTransaction

    CatalogTransaction(options)


def _into_catalog(options: WriteOptions, engine: Engine) -> Manifest:
    from kron_spark.storage.lakes.catalog import CatalogTransaction

    transaction = CatalogTransaction(options)
    types = _partitionings(options, transaction.plan.missing, engine)
    transaction.begin()
    return transaction.commit(_write_types(engine, _writers(transaction.writer, types)))


def _writers(writer_of: WriterOf, types: TablesByType) -> WritersByType:
    return [
        (partitioning, [_writer(writer_of, partitioning, table) for table in tables])
        for partitioning, tables in types
    ]


def _claimed_writers(transaction: Transaction, types: TablesByType) -> WritersByType:
    """The writers of some tables, whose files the transaction has recorded as its own."""
    by_type = _writers(transaction.writer, types)
    transaction.claim(writer.stamp for _, writers in by_type for writer in writers)
    return by_type


def _write_types(engine: Engine, types: WritersByType) -> dict[str, Table]:
    written: dict[str, Table] = {}
    for partitioning, writers in types:
        written |= _write(engine, partitioning, writers)
    return written


def _write(
    engine: Engine, partitioning: Partitioning, writers: Sequence[TableWriter]
) -> dict[str, Table]:
    """Runs the jobs for the files of some tables that are not there yet."""
    shuffled = [writer for writer in writers if partitioning.needs_shuffle(writer.table)]
    shuffling = any(writer.pending for writer in shuffled)
    edge_writer = next((w for w in writers if w.table.role is Role.EDGES), None)
    for writer in writers:
        written_by_shuffle = writer in shuffled or (shuffling and writer is edge_writer)
        if writer.pending and not written_by_shuffle:
            engine.map(_map_stage(partitioning, writer))
    if shuffling:
        _shuffle(engine, partitioning, edge_writer, shuffled)
    return {writer.table.name: writer.finished() for writer in writers}


def _writer(writer_of: WriterOf, partitioning: Partitioning, table: TableSpec) -> TableWriter:
    return writer_of(table, partitioning.tasks(table), partitioning.cut(table)).resumed()


def _map_stage(partitioning: Partitioning, writer: TableWriter) -> Stage[None]:
    """The stage that writes a table with no shuffle."""
    sampler, name = partitioning.sampler, writer.table.name
    if writer.table.role is Role.VERTICES:
        rows = sampler.spec.vertex_count * len(writer.pending) // writer.count
        work = partial(vertices.write_vertices, sampler.spec, writer)
        return Stage(name, writer.pending, work, rows, "vertices")
    if writer.table.role is Role.EDGES:
        work = partial(edges.write_edges, sampler, writer)
    else:
        work = partial(adjacency.write_adjacency, sampler, partitioning.ranges, writer)
    return _stage(name, work, writer.pending, writer.count, sampler)


def _shuffle(
    engine: Engine,
    partitioning: Partitioning,
    edge_writer: TableWriter | None,
    writers: Sequence[TableWriter],
) -> None:
    """Draws the edges, writes them if asked, and shuffles them to the tables that need that."""
    sampler, ranges = partitioning.sampler, partitioning.ranges
    tasks, map_side = edges.map_side(partitioning, edge_writer)
    write = partial(adjacency.write_partition, sampler, ranges, writers)
    pending = sorted({task for writer in writers for task in writer.pending})
    run_shuffle(
        engine,
        TwoLevelShuffle(ranges),
        _stage(
            edge_writer.table.name if edge_writer else "edges", map_side, tasks, len(tasks), sampler
        ),
        _stage(" and ".join(w.table.name for w in writers), write, pending, ranges.count, sampler),
    )


def _stage(
    name: str, work: Callable[..., T], pending: Sequence[int], count: int, sampler: Sampler
) -> Stage[T]:
    """A stage of some of `count` tasks, whose progress is counted in draws."""
    return Stage(name, pending, work, sampler.draws * len(pending) // count, "draws")


def _refuse_part(options: WriteOptions) -> None:
    if options.part:
        raise BadInput(
            "--part needs PyArrow's writer, and this output would use Spark's; "
            "give --writer arrow, or leave out --part"
        )
