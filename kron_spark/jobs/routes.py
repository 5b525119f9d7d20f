"""Who writes the files: the workers through PyArrow, or Spark's own writer."""

from kron_spark.core.errors import BadInput
from kron_spark.engines.base import Engine
from kron_spark.jobs import driver
from kron_spark.jobs.preflight import check_record
from kron_spark.jobs.samplers import outline_of
from kron_spark.storage.manifest import Manifest
from kron_spark.storage.options import Request
from kron_spark.storage.uris import ARROW_SCHEMES, CATALOG_SCHEME, scheme_of, table_prefix
from kron_spark.theory.distinct_edges import check_model


def check(request: Request, on_spark: bool) -> None:
    """Everything that can be refused before an engine starts."""
    scheme = scheme_of(request.output)
    needs_spark = request.writer == "spark" or scheme == CATALOG_SCHEME
    if needs_spark and not on_spark:
        raise BadInput("Spark's writer and its catalog need Spark; give --engine spark")
    if scheme == CATALOG_SCHEME:
        table_prefix(request.output)
        if request.part or request.writer == "arrow":
            flag = "--part" if request.part else "--writer arrow"
            raise BadInput(f"only Spark's writer fills a catalog's tables; leave out {flag}")
    if request.writer == "spark":
        _refuse_part(request)
    if needs_spark or (on_spark and scheme and request.writer == "auto"):
        check_model(request.spec)  # Only Spark's settings can say how to look at this output.
        outline_of(request.spec)
        check_record(request)
    else:
        driver.check(request, on_spark)


def run(request: Request, engine: Engine) -> Manifest:
    spark, scheme = getattr(engine, "spark", None), scheme_of(request.output)
    if spark is None or request.writer == "arrow" or (request.writer == "auto" and not scheme):
        return driver.generate(request, engine)
    from kron_spark.jobs import spark_writer

    if scheme == CATALOG_SCHEME:
        return spark_writer.into_catalog(request, spark)
    arrow_can = scheme in ARROW_SCHEMES and not spark_writer.is_set_up_for(spark, scheme)
    if request.writer == "auto" and arrow_can:
        driver.check(request, on_spark=True)
        return driver.generate(request, engine)
    _refuse_part(request)
    return spark_writer.into_folder(request, spark)


def _refuse_part(request: Request) -> None:
    if request.part:
        raise BadInput("--part needs an output that PyArrow can reach; give --writer arrow")
