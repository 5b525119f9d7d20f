"""Who writes the files: the workers through PyArrow, or Spark's own writer."""

from kron_spark.core.errors import BadInput
from kron_spark.engines.base import Engine
from kron_spark.jobs import driver
from kron_spark.jobs.preflight import check_record
from kron_spark.jobs.samplers import base_sampler
from kron_spark.storage.manifest import Manifest
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.uris import ARROW_SCHEMES, CATALOG_SCHEME, scheme_of, table_prefix
from kron_spark.theory.distinct_edges import check_model


def check(options: WriteOptions, on_spark: bool) -> None:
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
        driver.check(options, on_spark)


def run(options: WriteOptions, engine: Engine) -> Manifest:
    spark, scheme = getattr(engine, "spark", None), scheme_of(options.output)
    if spark is None or options.writer == "arrow" or (options.writer == "auto" and not scheme):
        return driver.generate(options, engine)
    from kron_spark.jobs import spark_writer

    if scheme == CATALOG_SCHEME:
        return spark_writer.into_catalog(options, spark)
    arrow_can = scheme in ARROW_SCHEMES and not spark_writer.is_set_up_for(spark, scheme)
    if options.writer == "auto" and arrow_can:
        driver.check(options, on_spark=True)
        return driver.generate(options, engine)
    _refuse_part(options)
    return spark_writer.into_folder(options, spark)


def _refuse_part(options: WriteOptions) -> None:
    if options.part:
        raise BadInput("--part needs an output that PyArrow can reach; give --writer arrow")
