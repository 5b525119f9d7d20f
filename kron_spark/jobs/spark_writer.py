"""Writing the tables through Spark's own writer, for outputs that only Spark can reach.

The rows are read back for their checksums.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from kron_spark.arrow.arrays import Batches, cast_to
from kron_spark.arrow.checksums import MODULUS, checksum
from kron_spark.arrow.schemas import TableSpec, tables_of
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.tables import TABLES, Role
from kron_spark.engines.base import Stage
from kron_spark.engines.spark import SparkEngine, map_in_arrow
from kron_spark.jobs import dataframes
from kron_spark.jobs.edges import sampler_for_tables
from kron_spark.storage.hadoop import hadoop_location
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Manifest, Table
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.parquet import DataFile
from kron_spark.storage.transaction import Transaction, plan_write
from kron_spark.storage.uris import table_prefix

SCRATCH = "_kron-spark-scratch"
# Data files, Hadoop's checksums of them, and the markers of Hadoop's and Databricks' committers.
SPARK_FILES = re.compile(r"\.?(part-\d+-.*|_SUCCESS|_(started|committed)_.*|task_.*)(\.crc)?")
SPEC_PROPERTY = "kron_spark.spec"
TIMESTAMPS = "spark.sql.parquet.outputTimestampType"
# Hadoop settings that say where a store is or who we are, and that PyArrow would not know of.
ACCESS_SETTINGS = {
    "s3a": r"fs\.s3a\.(.*\.)?(access\.key|endpoint|assumed\.role\.arn)",
    "gs": r"(fs\.gs|google\.cloud)\.auth\..*(keyfile|private\.key)",
    "abfs": r"fs\.azure\.(account\.(key|oauth2\.client)|sas\.fixed).*",
}


def is_set_up_for(spark: SparkSession, scheme: str) -> bool:
    """Whether Hadoop's settings hold an endpoint or credentials for a URI scheme."""
    context, pattern = SparkEngine(spark).context(), ACCESS_SETTINGS.get(scheme.replace("ss", "s"))
    if context is None or pattern is None:
        return False
    return bool(context._jsc.hadoopConfiguration().getValByRegex(f"^{pattern}$").size())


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
            with engine.running(Stage(table.name, range(1), print)):
                # With mode="overwrite", Spark would delete the folder recursively.
                frame.write.parquet(str(scratch), mode="append", compression="snappy")
                sums = _sums(table, spark.read.parquet(str(scratch)))
            sizes = {name: n for name, n in scratch.listing().items() if name.startswith("part-")}
            if sums.keys() - sizes.keys() or not sizes:
                raise RunFailed(f"the driver cannot see the files that Spark wrote to {scratch}")
            writer, files = transaction.writer(table, len(sizes)), []
            writer.folder.make_folder()
            for index, (name, size) in enumerate(sorted(sizes.items())):
                (scratch / name).move_to(writer.folder / writer.name(index))
                rows, checksum = sums.get(name, (0, 0))
                files.append(DataFile(writer.name(index), rows, size, checksum))
            written[table.name] = Table(tuple(table.schema.names), tuple(files))
        _clear(scratch)
        return transaction.commit(written)


def into_catalog(options: WriteOptions, spark: SparkSession) -> Manifest:
    """Writes the tables NAME_vertices, NAME_edges and NAME_adjacency to Spark's catalog."""
    prefix = table_prefix(options.output)
    spec, format = json.dumps(options.spec.resolved()), options.format or "parquet"
    names = {table: f"{prefix}_{table}" for table in TABLES}
    stored = {t: _spec_of(spark, n) for t, n in names.items() if spark.catalog.tableExists(n)}
    same_graph = all(other == spec for other in stored.values())
    # Only a table that may be kept is opened: another's may need a jar that is not here.
    resumed = options.resume and same_graph
    columns = {table: spark.table(names[table]).columns if resumed else [] for table in stored}
    replaced = options.replaced_tables(columns, same_graph)
    for name in replaced:
        if stored[name] is None:
            raise BadInput(
                f"the table {names[name]} was not written by kron-spark, so it is left alone; "
                "give another --output"
            )
        if not options.overwrite:
            raise BadInput(f"the table {names[name]} {options.refusal_to_replace(same_graph)}")
    in_neighbors = options.in_neighbors or "in_neighbors" in columns.get("adjacency", ())
    every = tables_of(options.spec, in_neighbors)
    tables = [every[name] for name in options.tables]
    missing = [table for table in tables if table.name in replaced or table.name not in stored]
    sampler = sampler_for_tables(options.spec, missing, SparkEngine(spark))
    for name in replaced:  # All go first, so that two graphs are never mixed.
        spark.sql(f"DROP TABLE {names[name]}")
    engine, written = SparkEngine(spark, progress=True), {}
    for table in tables:
        with engine.running(Stage(table.name, range(1), print)):
            if table in missing:
                writer = _frame(spark, sampler, table).writeTo(names[table.name])
                writer.using(format).tableProperty(SPEC_PROPERTY, spec).create()
            sums = _sums(table, spark.table(names[table.name]))
        files = (DataFile(name, rows, 0, total) for name, (rows, total) in sums.items())
        written[table.name] = Table(tuple(table.schema.names), tuple(files))
    return Manifest(options.spec, written, format)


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


def _spec_of(spark: SparkSession, name: str) -> str | None:
    properties = {row[0]: row[1] for row in spark.sql(f"SHOW TBLPROPERTIES {name}").collect()}
    return properties.get(SPEC_PROPERTY)


def _sums(table: TableSpec, frame: DataFrame) -> dict[str, tuple[int, int]]:
    """Each file's rows and checksum."""
    schema = table.schema
    columns = frame.toDF(*(f"column_{index}" for index in range(len(schema))))
    named = columns.select(F.substring_index(F.input_file_name(), "/", -1).alias("file"), "*")
    result = pa.schema({"file": pa.string(), "rows": pa.int64(), "checksum": pa.string()})
    rows: Counter[str] = Counter()
    sums: Counter[str] = Counter()
    for row in map_in_arrow(named, partial(sum_files, schema, result), result).collect():
        rows[row.file] += row.rows
        sums[row.file] += int(row.checksum)
    return {name: (rows[name], sums[name] % MODULUS) for name in rows}


def sum_files(schema: pa.Schema, result: pa.Schema, batches: Batches) -> Batches:
    """Rows and checksum for each value of the first column, which names a row's file."""
    rows: Counter[str] = Counter()
    sums: Counter[str] = Counter()
    for batch in batches:
        for name, run in _runs_of_files(batch):
            rows[name] += len(run)
            sums[name] += checksum(cast_to(schema, run.select(range(1, run.num_columns))))
    found = [{"file": name, "rows": rows[name], "checksum": str(sums[name])} for name in rows]
    return [pa.RecordBatch.from_pylist(found, result)]


def _runs_of_files(batch: pa.RecordBatch) -> Iterator[tuple[str, pa.RecordBatch]]:
    import pyarrow.compute as pc

    for name in pc.unique(batch.column(0)):
        yield name.as_py(), batch.filter(pc.equal(batch.column(0), name))
