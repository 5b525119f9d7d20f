"""Writing the tables through Spark's own writer, for outputs that only Spark can reach.

The rows are read back for their checksums.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.graph.graph import Graph
from kron_spark.core.tables import Role
from kron_spark.engines.base import Stage
from kron_spark.engines.spark import SparkEngine
from kron_spark.jobs import dataframes
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.spark_catalog import SparkCatalog, format_of
from kron_spark.jobs.spark_files import data_files
from kron_spark.jobs.table_groups import table_groups
from kron_spark.storage.lakes.catalog_plan import (
    is_of_this_output,
    plan_catalog,
    table_names,
    table_properties,
)
from kron_spark.storage.location import Location, in_parallel
from kron_spark.storage.manifest import Manifest, Table
from kron_spark.storage.options import NO_HISTORY, WriteOptions
from kron_spark.storage.outputs.ownership import SPARK_SCRATCH
from kron_spark.storage.parquet.parquet_files import DataFile
from kron_spark.storage.table_writer import TableWriter
from kron_spark.storage.transaction import Transaction
from kron_spark.storage.uris import table_prefix
from kron_spark.theory.sizes import entry_bytes, vertex_bytes

# Data files, Hadoop's checksums of them, and the markers of Hadoop's and Databricks' committers.
SPARK_FILES = re.compile(r"\.?(part-\d+-.*|_SUCCESS|_(started|committed)_.*|task_.*)(\.crc)?")
OUR_SNAPSHOT = "kron_spark.generated"
# The committer's first algorithm renames every task's files on the driver, one by one.
FOLDER_DEFAULTS = {"compression": "snappy", "mapreduce.fileoutputcommitter.algorithm.version": "2"}
TIMESTAMPS = "spark.sql.parquet.outputTimestampType"


def into_folder(options: WriteOptions, engine: SparkEngine) -> Manifest:
    """Writes a dataset to any Hadoop file system: into a scratch folder, then renamed."""
    spark = engine.spark
    if engine.context() is None:
        raise BadInput(
            "over Spark Connect, Spark's writer cannot write to a folder; "
            "give --output table://DB.NAME or --writer arrow"
        )
    root = Location.on_hadoop(options.output)
    written = {}
    scratch = root / SPARK_SCRATCH
    Transaction.planned(options, root)
    _check_scratch(scratch)
    with (
        Transaction.open(options, root) as transaction,
        engine.setting(TIMESTAMPS, "TIMESTAMP_MICROS"),
    ):
        plan = transaction.plan
        of_table = _partitionings(spark, options, plan.tables)
        records = None
        for table in _adjacency_first(plan.tables):
            _clear(scratch)
            frame = _frame(spark, of_table[table.name], table, records)
            settings = FOLDER_DEFAULTS | _write_options(plan.options, table, "parquet")
            with engine.running(Stage.without_work(table.name)):
                # With mode="overwrite", Spark would delete the folder recursively.
                frame.write.options(**settings).parquet(str(scratch), mode="append")
                sums = data_files(table, spark.read.parquet(str(scratch)))
            sizes = {name: n for name, n in scratch.listing().items() if name.startswith("part-")}
            if sums.keys() - sizes.keys() or not sizes:
                raise RunFailed(f"the driver cannot see the files that Spark wrote to {scratch}")
            writer = transaction.writer(table, len(sizes))
            transaction.claim([writer.stamp])
            writer.folder.make_folder()
            found = (sums.get(name, DataFile(name, 0, 0, 0)) for name in sorted(sizes))
            sized = (replace(file, bytes=sizes[file.name]) for file in found)
            files = in_parallel(partial(_move, scratch, writer), enumerate(sized))
            written[table.name] = Table(tuple(table.schema.names), tuple(files))
            if table.role is Role.ADJACENCY:
                records = spark.read.parquet(*(str(writer.folder / file.name) for file in files))
        _clear(scratch)
        return transaction.commit({table.name: written[table.name] for table in plan.tables})


def into_catalog(options: WriteOptions, engine: SparkEngine) -> Manifest:
    """Writes the tables NAME_vertices, NAME_edges and NAME_adjacency to Spark's catalog."""
    spark = engine.spark
    format = options.format or "parquet"
    catalog = SparkCatalog(spark)
    listed = catalog.tables_in(table_prefix(options.output).rpartition(".")[0])
    names = table_names(options.output, options.spec.graph.tables, listed)
    if options.keep_history and format == "parquet":
        raise BadInput(NO_HISTORY)
    stored = {}
    for key, name in names.items():
        properties = catalog.properties(name)
        if properties is not None and is_of_this_output(key, properties, options):
            stored[key] = properties
    plan = plan_catalog(options, names, stored, lambda table: spark.table(names[table]).columns)
    of_table = _partitionings(spark, options, plan.missing)
    formats = {table: format_of(properties) for table, properties in stored.items()}
    for name in plan.replaced:  # All go first, so that two graphs are never mixed.
        if not options.keep_history:
            # Iceberg's catalogs would leave the data files behind.
            purge = formats[name] == "iceberg" and _has_only_our_snapshots(spark, names[name])
            spark.sql(f"DROP TABLE {names[name]} PURGE" if purge else f"DROP TABLE {names[name]}")
        elif formats[name] != format:
            raise BadInput(f"--keep-history cannot turn {formats[name]} into {format}")
    written = {}
    records = None
    for table in _adjacency_first(plan.tables):
        with engine.running(Stage.without_work(table.name)):
            if table in plan.missing:
                replacing = options.keep_history and table.name in stored
                _write_table(
                    _frame(spark, of_table[table.name], table, records), options, table, replacing
                )
                formats[table.name] = format
            files = catalog.data_files(names[table.name], table, formats[table.name])
        written[table.name] = Table(tuple(table.schema.names), tuple(files.values()))
        if table.role is Role.ADJACENCY:
            records = spark.table(names[table.name])
    return Manifest(options.spec, {t.name: written[t.name] for t in plan.tables}, format)


def _write_table(
    frame: DataFrame, options: WriteOptions, table: TableSpec, replacing: bool
) -> None:
    name = table_names(options.output, [table.name])[table.name]
    format = options.format or "parquet"
    writer = frame.writeTo(name).options(**_write_options(options, table, format))
    if replacing and format == "delta":  # Delta 3.3 cannot REPLACE a table on a late Spark 3.5.
        writer.option("overwriteSchema", "true").overwrite(F.lit(True))
        for key, value in table_properties(options).items():
            literal = re.sub(r"\W", lambda match: f"\\u{ord(match[0]):04x}", value)
            frame.sparkSession.sql(f"ALTER TABLE {name} SET TBLPROPERTIES ('{key}' = '{literal}')")
    else:
        for key, value in table_properties(options).items():
            writer = writer.tableProperty(key, value)
        if format == "iceberg":
            writer = writer.option(f"snapshot-property.{OUR_SNAPSHOT}", "true")
        if replacing:
            writer.using(format).replace()
        else:
            writer.using(format).create()


def _write_options(options: WriteOptions, table: TableSpec, format: str) -> dict[str, str]:
    """The file flags that were given, as Spark's writer of a format takes them."""
    files = options.files
    settings = {}
    if files.compression:
        key = "compression-codec" if format == "iceberg" else "compression"
        settings[key] = files.compression.replace("none", "uncompressed")
    if files.encoding:
        settings["parquet.writer.version"] = "PARQUET_1_0" if files.plain else "PARQUET_2_0"
    if files.file_size and format == "iceberg":
        settings["target-file-size-bytes"] = str(files.file_size)
    elif files.file_size:
        row_bytes = _row_bytes(options.spec.graph, table)
        settings["maxRecordsPerFile"] = str(math.ceil(files.file_size / row_bytes))
    return settings


def _row_bytes(graph: Graph, table: TableSpec) -> float:
    """The rough bytes in Parquet of one row of a table."""
    if table.role is Role.VERTICES:
        return vertex_bytes(graph.vertex_type_of(table.name))
    edge_type = graph.edge_type_of(table.name)
    per_edge = entry_bytes(edge_type, table.role)
    if table.role is Role.EDGES:
        return per_edge
    return vertex_bytes(edge_type.source) + per_edge * edge_type.draws / edge_type.source.count


def _move(scratch: Location, writer: TableWriter, numbered: tuple[int, DataFile]) -> DataFile:
    index, file = numbered
    (scratch / file.name).move_to(writer.folder / writer.name(index))
    return replace(file, name=writer.name(index))


def _check_scratch(folder: Location) -> None:
    """Raises `BadInput` if the scratch folder holds a file that Spark's writer did not leave."""
    for entry in folder.entries():
        if not entry.is_file:
            _check_scratch(folder / entry.base_name)
        elif not SPARK_FILES.fullmatch(entry.base_name):
            raise BadInput(f"{folder / entry.base_name} is not part of the dataset; move it away")


def _clear(scratch: Location) -> None:
    """Deletes what Spark's writer has left in a folder, file by file."""
    for entry in scratch.entries():
        if not entry.is_file:
            _clear(scratch / entry.base_name)
    scratch.delete_files(SPARK_FILES.fullmatch)


def _adjacency_first(tables: Sequence[TableSpec]) -> list[TableSpec]:
    return sorted(tables, key=lambda table: table.role is not Role.ADJACENCY)


def _partitionings(
    spark: SparkSession, options: WriteOptions, tables: Sequence[TableSpec]
) -> dict[str, Partitioning]:
    in_neighbors = any("in_neighbors" in table.schema.names for table in tables)
    groups = table_groups(options.spec.graph, tables, SparkEngine(spark), in_neighbors=in_neighbors)
    return {table.name: group.partitioning for group in groups for table in group.tables}


def _frame(
    spark: SparkSession, partitioning: Partitioning, table: TableSpec, records: DataFrame | None
) -> DataFrame:
    """A table's rows, as a DataFrame.

    An untyped graph's vertices are taken from its written adjacency `records` to save a shuffle.
    """
    if (
        table.name == Role.VERTICES.value
        and partitioning.needs_shuffle(table)
        and records is not None
    ):
        return records.drop(*set(records.columns) - set(table.schema.names))
    return dataframes.table_frame(spark, partitioning, table)


def _has_only_our_snapshots(spark: SparkSession, name: str) -> bool:
    """Whether nobody else has written to an Iceberg table."""
    snapshots = spark.table(f"{name}.snapshots").select("summary").collect()
    return all(OUR_SNAPSHOT in row.summary for row in snapshots)
