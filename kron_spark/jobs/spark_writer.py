"""Writing the tables through Spark's own writer, for outputs that only Spark can reach.

The rows are read back for their checksums.
"""

import math
import os
import re
from dataclasses import replace
from functools import partial

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.tables import Role
from kron_spark.engines.base import Stage
from kron_spark.engines.spark import SparkEngine
from kron_spark.jobs import dataframes
from kron_spark.jobs.edges import sampler_for_tables
from kron_spark.jobs.spark_files import FILE_PATH, data_files
from kron_spark.storage.hadoop import hadoop_location, has_connector
from kron_spark.storage.lakes.catalog_plan import (
    SPEC_PROPERTY,
    plan_catalog,
    spec_property,
    table_names,
)
from kron_spark.storage.location import Location, in_parallel
from kron_spark.storage.manifest import Manifest, Table
from kron_spark.storage.options import NO_HISTORY, WriteOptions
from kron_spark.storage.parquet import DataFile
from kron_spark.storage.table_writer import TableWriter
from kron_spark.storage.transaction import Transaction
from kron_spark.storage.write_plan import plan_write
from kron_spark.theory.sizes import entry_bytes, vertex_bytes

SCRATCH = "_kron-spark-scratch"
# Data files, Hadoop's checksums of them, and the markers of Hadoop's and Databricks' committers.
SPARK_FILES = re.compile(r"\.?(part-\d+-.*|_SUCCESS|_(started|committed)_.*|task_.*)(\.crc)?")
OUR_SNAPSHOT = "kron_spark.generated"
TIMESTAMPS = "spark.sql.parquet.outputTimestampType"
DEFAULT_S3_ENDPOINT = "s3.amazonaws.com"
COPIED_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_ENDPOINT_URL")
# Hadoop settings that say where a store is or who we are, and that PyArrow would not know of.
ACCESS_SETTINGS = {
    "s3a": r"fs\.s3a\.(.*\.)?(access\.key|endpoint|assumed\.role\.arn)",
    "gs": r"(fs\.gs|google\.cloud)\.auth\..*(keyfile|private\.key)",
    "abfs": r"fs\.azure\.(account\.(key|oauth2\.client)|sas\.fixed).*",
}


def is_set_up_for(spark: SparkSession, scheme: str) -> bool:
    """Whether Hadoop's settings hold an endpoint or credentials for a URI scheme.

    Spark adds some for S3 by itself, even where Hadoop has no connector to use them.
    """
    context, pattern = SparkEngine(spark).context(), ACCESS_SETTINGS.get(scheme.replace("ss", "s"))
    if context is None or pattern is None:
        return False
    settings = context._jsc.hadoopConfiguration().getValByRegex(f"^{pattern}$")
    values = set(settings.values()) - {DEFAULT_S3_ENDPOINT}
    copied = set(map(os.environ.get, COPIED_VARIABLES))
    return bool(values - copied) or (bool(values) and has_connector(context, scheme))


def into_folder(options: WriteOptions, spark: SparkSession) -> Manifest:
    """Writes a dataset to any Hadoop file system: into a scratch folder, then renamed."""
    engine = SparkEngine(spark, progress=True)
    context = engine.context()
    if context is None:
        raise BadInput(
            "over Spark Connect, Spark's writer cannot write to a folder; "
            "give --output table://DB.NAME or --writer arrow"
        )
    root, written = hadoop_location(context, options.output), {}
    scratch = root / SCRATCH
    plan_write(options, root)
    _check_scratch(scratch)
    with (
        Transaction.begin(options, root) as transaction,
        engine.setting(TIMESTAMPS, "TIMESTAMP_MICROS"),
    ):
        plan = transaction.plan
        sampler = sampler_for_tables(options.spec, plan.tables, SparkEngine(spark))
        for table in plan.tables:
            _clear(scratch)
            frame = _frame(spark, sampler, table)
            settings = {"compression": "snappy"} | _write_options(plan.options, table, "parquet")
            with engine.running(Stage(table.name, range(1), print)):
                # With mode="overwrite", Spark would delete the folder recursively.
                frame.write.options(**settings).parquet(str(scratch), mode="append")
                sums = data_files(table, spark.read.parquet(str(scratch)))
            sizes = {name: n for name, n in scratch.listing().items() if name.startswith("part-")}
            if sums.keys() - sizes.keys() or not sizes:
                raise RunFailed(f"the driver cannot see the files that Spark wrote to {scratch}")
            writer = transaction.writer(table, len(sizes))
            writer.folder.make_folder()
            found = (sums.get(name, DataFile(name, 0, 0, 0)) for name in sorted(sizes))
            sized = (replace(file, bytes=sizes[file.name]) for file in found)
            files = in_parallel(partial(_move, scratch, writer), enumerate(sized))
            written[table.name] = Table(tuple(table.schema.names), tuple(files))
        _clear(scratch)
        return transaction.commit(written)


def into_catalog(options: WriteOptions, spark: SparkSession) -> Manifest:
    """Writes the tables NAME_vertices, NAME_edges and NAME_adjacency to Spark's catalog."""
    names, format = table_names(options), options.format or "parquet"
    if options.keep_history and format == "parquet":
        raise BadInput(NO_HISTORY)
    stored = {t: _properties(spark, n) for t, n in names.items() if spark.catalog.tableExists(n)}
    specs = {table: properties.get(SPEC_PROPERTY) for table, properties in stored.items()}
    plan = plan_catalog(options, specs, lambda table: spark.table(names[table]).columns)
    sampler = sampler_for_tables(options.spec, plan.missing, SparkEngine(spark))
    formats = {table: _format_of(properties) for table, properties in stored.items()}
    for name in plan.replaced:  # All go first, so that two graphs are never mixed.
        if not options.keep_history:
            # Iceberg's catalogs would leave the data files behind.
            purge = formats[name] == "iceberg" and _has_only_our_snapshots(spark, names[name])
            spark.sql(f"DROP TABLE {names[name]}{' PURGE' * purge}")
        elif formats[name] != format:
            raise BadInput(f"--keep-history cannot turn {formats[name]} into {format}")
    engine, written = SparkEngine(spark, progress=True), {}
    for table in plan.tables:
        with engine.running(Stage(table.name, range(1), print)):
            if table in plan.missing:
                replacing = options.keep_history and table.name in stored
                _write_table(_frame(spark, sampler, table), options, table, replacing)
                formats[table.name] = format
            path = "_file" if formats[table.name] == "iceberg" else FILE_PATH
            files = data_files(table, spark.table(names[table.name]), path)
        written[table.name] = Table(tuple(table.schema.names), tuple(files.values()))
    return Manifest(options.spec, written, format)


def _write_table(
    frame: DataFrame, options: WriteOptions, table: TableSpec, replacing: bool
) -> None:
    name, format, spec = (
        table_names(options)[table.name],
        options.format or "parquet",
        spec_property(options),
    )
    writer = frame.writeTo(name).options(**_write_options(options, table, format))
    if replacing and format == "delta":  # Delta 3.3 cannot REPLACE a table on a late Spark 3.5.
        writer.option("overwriteSchema", "true").overwrite(F.lit(True))
        literal = re.sub(r"\W", lambda sign: f"\\u{ord(sign[0]):04x}", spec)
        frame.sparkSession.sql(
            f"ALTER TABLE {name} SET TBLPROPERTIES ('{SPEC_PROPERTY}' = '{literal}')"
        )
    else:
        writer = writer.using(format).tableProperty(SPEC_PROPERTY, spec)
        if format == "iceberg":
            writer = writer.option(f"snapshot-property.{OUR_SNAPSHOT}", "true")
        (writer.replace if replacing else writer.create)()


def _write_options(options: WriteOptions, table: TableSpec, format: str) -> dict[str, str]:
    """The file flags that were given, as Spark's writer of a format takes them."""
    files, settings = options.files, {}
    if files.compression:
        key = "compression-codec" if format == "iceberg" else "compression"
        settings[key] = files.compression.replace("none", "uncompressed")
    if files.encoding:
        settings["parquet.writer.version"] = "PARQUET_1_0" if files.plain else "PARQUET_2_0"
    if files.file_size and format == "iceberg":
        settings["target-file-size-bytes"] = str(files.file_size)
    elif files.file_size:
        spec = options.spec
        row_bytes = entry_bytes(spec, table.role) * (table.role is not Role.VERTICES)
        if table.role is not Role.EDGES:
            row_bytes = vertex_bytes(spec) + row_bytes * spec.draws / spec.vertex_count
        settings["maxRecordsPerFile"] = str(math.ceil(files.file_size / row_bytes))
    return settings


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


def _frame(spark: SparkSession, sampler: Sampler, table: TableSpec) -> DataFrame:
    if table.role is Role.VERTICES:
        return dataframes.vertices(spark, sampler)
    if table.role is Role.EDGES:
        return dataframes.edges(spark, sampler)
    return dataframes.records(spark, sampler, "in_neighbors" in table.schema.names)


def _properties(spark: SparkSession, name: str) -> dict[str, str]:
    return {row[0]: row[1] for row in spark.sql(f"SHOW TBLPROPERTIES {name}").collect()}


def _format_of(properties: dict[str, str]) -> str:
    if properties.get("format", "").startswith("iceberg"):
        return "iceberg"
    return "delta" if "delta.minReaderVersion" in properties else "parquet"


def _has_only_our_snapshots(spark: SparkSession, name: str) -> bool:
    """Whether nobody else has written to an Iceberg table."""
    snapshots = spark.table(f"{name}.snapshots").select("summary").collect()
    return all(OUR_SNAPSHOT in row.summary for row in snapshots)
