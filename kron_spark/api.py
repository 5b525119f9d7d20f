"""The public calls. Each imports what it needs when it is called, so importing is instant."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed, is_matrix, items
from kron_spark.core.presets import overlay
from kron_spark.core.spec import Spec
from kron_spark.core.tables import TABLES
from kron_spark.core.warnings import spec_warnings, spelling_warnings
from kron_spark.readers.config import read_config
from kron_spark.storage.options import parse_workers, parse_write_options

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

    from kron_spark.core.models.sampler import Sampler
    from kron_spark.theory.plan import Plan

MAX_PROPERTIES = 5_000  # on vertices, and on edges


class GraphSpec(Spec):
    """The graph flags, which alone decide a graph. Frozen and hashable.

    The keywords are the graph flags, with underscores for dashes. Each takes the flag's text or
    the natural Python value. Keywords beat `config`, a TOML file, which beats `preset`. Bad
    values raise `ValueError`.

    >>> GraphSpec(scale=20, seed=1, undirected=True, edge_property=["weight:double"])
    GraphSpec(scale=20, seed=1, undirected=True, edge_property=['weight:double:0.0,1.0'])
    """

    def __init__(self, *, config: str | os.PathLike[str] | None = None, **flags: Any) -> None:
        if config is not None:
            stored = read_config(config)
            stored["factors"] = _read_factors(stored.get("factors"), os.path.dirname(config))
            flags = overlay({k: v for k, v in stored.items() if v is not None}, flags)
        flags["factors"] = _read_factors(flags.get("factors"), "")
        for name in ("vertex_property", "edge_property"):
            if flags.get(name) is not None and not isinstance(flags[name], str):
                flags[name] = _few_enough(name, items(flags[name]))
        super().__init__(**flags)
        for warning in (*spelling_warnings(flags), *spec_warnings(self)):
            warnings.warn(warning, stacklevel=2)


def plan(
    spec: GraphSpec,
    *,
    tables: str | Sequence[str] = TABLES,
    in_neighbors: bool = False,
    workers: int | None = None,
) -> Plan:
    """The predicted sizes and degrees of a graph, with no Spark and no generation.

    The result has the keys of `kron-spark plan --json` as attributes. The keywords describe the
    run, for its bytes, its shuffle and its memory. It takes about a second at any scale.

    >>> plan(GraphSpec(stars=[5, 3], star_loops="center")).triangles
    15
    """
    flags = {"tables": tables, "in_neighbors": in_neighbors}
    options, count = parse_write_options(_checked(spec), os.devnull, flags), parse_workers(workers)
    from kron_spark.jobs.sizing import plan_run

    return plan_run(options, count)


def generate(
    spec: GraphSpec,
    output: str | os.PathLike[str],
    *,
    spark: SparkSession | None = None,
    tables: str | Sequence[str] = TABLES,
    in_neighbors: bool = False,
    workers: int | None = None,
    overwrite: bool = False,
    resume: bool = False,
    format: str | None = None,
    part: str | tuple[int, int] | None = None,
    writer: str = "auto",
    compression: str | None = None,
    encoding: str | None = None,
    file_size: str | int | None = None,
    keep_history: bool = False,
    catalog: str | None = None,
) -> dict[str, Any]:
    """Write a dataset, and return the content of its manifest.

    With a `spark` session the work runs there, and otherwise on threads in this process. The
    other keywords are the run flags. Time is linear in the edges, and memory per worker does not
    grow with the graph. A request that cannot be met raises `ValueError` before anything is
    written; a failure on the way raises `RuntimeError` or `OSError`.
    """
    from kron_spark.engines.choice import engine_for
    from kron_spark.jobs import driver

    flags: dict[str, Any] = {"tables": tables, "in_neighbors": in_neighbors, "overwrite": overwrite}
    flags |= {"resume": resume, "format": format, "part": part, "writer": writer}
    flags |= {"compression": compression, "encoding": encoding, "file_size": file_size}
    flags |= {"keep_history": keep_history, "catalog": catalog}
    options = parse_write_options(_checked(spec), os.fspath(output), flags)
    engine = engine_for(
        None if spark is None else _session(spark), parse_workers(workers), options.output
    )
    write_plan = driver.check(options, on_spark=spark is not None)
    return dict(json.loads(json.dumps(driver.run(options, write_plan, engine).to_json())))


def edge_batches(spec: GraphSpec) -> Iterator[pa.RecordBatch]:
    """The rows of the edges table, made as they are asked for. No Spark, no disk.

    >>> sum(len(batch) for batch in edge_batches(GraphSpec(scale=10, duplicates="keep")))
    16384
    """
    from kron_spark.jobs.edges import edge_partition

    return edge_partition(_sampler(spec), 0, 1)


def vertices(spark: SparkSession, spec: GraphSpec) -> DataFrame:
    """The vertices table as a lazy DataFrame. It shuffles only with `drop_isolated`."""
    from kron_spark.core.models import base_sampler, check_fits_int64
    from kron_spark.jobs import dataframes

    check_fits_int64(_checked(spec))
    sampler = _sampler(spec, _session(spark)) if spec.drop_isolated else base_sampler(spec)
    return dataframes.vertices(_session(spark), sampler)


def edges(spark: SparkSession, spec: GraphSpec) -> DataFrame:
    """The edges table as a lazy DataFrame. It never shuffles.

    With `duplicates="redraw"`, the passes that count distinct edges run during this call.
    """
    from kron_spark.jobs import dataframes

    return dataframes.edges(spark, _sampler(spec, _session(spark)))


def adjacency(
    vertices: DataFrame,
    edges: DataFrame,
    *,
    undirected: bool | None = None,
    in_neighbors: bool = False,
) -> DataFrame:
    """One record per vertex, with its ascending `neighbors` and a list for each edge column.

    Joins any two DataFrames with whole-number columns `id`, and `src` and `dst`, in one shuffle.
    Edges from `edges()` or from a Parquet dataset say themselves whether they are undirected;
    others count as directed unless `undirected` is given. Rows with a null id are left out.
    """
    from kron_spark.jobs import dataframes

    return dataframes.adjacency(vertices, edges, undirected, in_neighbors)


def _few_enough(name: str, properties: list[Any]) -> list[Any]:
    """The properties, within a limit that `Spec` lacks so that any stored dataset opens."""
    if len(properties) > MAX_PROPERTIES:
        raise BadInput(
            f"{dashed(name)} is given {len(properties):,} times; the limit is {MAX_PROPERTIES:,}"
        )
    return properties


def _checked(spec: Any) -> Spec:
    if not isinstance(spec, Spec):
        raise BadInput(f"{spec!r:.60} is not a GraphSpec; make one like GraphSpec(scale=20)")
    return spec


def _sampler(spec: Any, spark: SparkSession | None = None) -> Sampler:
    from kron_spark.core.models import check_fits_int64
    from kron_spark.engines.choice import engine_for
    from kron_spark.jobs.edges import sampler_for
    from kron_spark.theory.distinct_edges import check_model

    check_model(_checked(spec))
    check_fits_int64(spec)
    return sampler_for(spec, engine_for(spark, None))


def _session(spark: SparkSession) -> SparkSession:
    if not hasattr(spark, "createDataFrame"):  # Spark Connect's sessions are of another class.
        raise BadInput(f"{spark!r:.60} is not a SparkSession; make one with SparkSession.builder")
    return spark


def _read_factors(given: Any, folder: str) -> list[Any] | None:
    """The factors, with each file read. A relative path starts from the folder."""
    if given is None:
        return None
    factors = [given] if is_matrix(given) else items(given)
    for index, factor in enumerate(factors):
        if isinstance(factor, str | os.PathLike):
            from kron_spark.readers.edge_list import read_factor

            path = os.path.expanduser(factor)
            factors[index] = read_factor(path if "://" in path else os.path.join(folder, path))
    return factors
