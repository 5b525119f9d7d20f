"""`generate`: writes a dataset."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import (
    as_json,
    checked,
    session_of,
)
from kron_spark.api.graph_spec import GraphSpec, factor_paths
from kron_spark.core.tables import TABLES
from kron_spark.storage.options import parse_workers, parse_write_options

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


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
    progress: bool = False,
) -> dict[str, Any]:
    """Write a dataset, and return the content of its manifest.

    With a `spark` session the work runs there, and otherwise on threads in this process. The
    other keywords are the run flags. Time is linear in the edges, and memory per worker does not
    grow with the graph. A request that cannot be met raises `ValueError` before anything is
    written; a failure on the way raises `RuntimeError` or `OSError`.

    >>> generate(GraphSpec(scale=4), "graph", overwrite=True)["tables"]["vertices"]["rows"]
    16
    """
    from kron_spark.engines.choice import engine_for
    from kron_spark.jobs import driver

    flags: dict[str, Any] = {"tables": tables, "in_neighbors": in_neighbors, "overwrite": overwrite}
    flags |= {"resume": resume, "format": format, "part": part, "writer": writer}
    flags |= {"compression": compression, "encoding": encoding, "file_size": file_size}
    flags |= {"keep_history": keep_history, "catalog": catalog}
    options = parse_write_options(checked(spec), os.fspath(output), flags)
    options = replace(options, inputs=factor_paths(spec))
    engine = engine_for(
        None if spark is None else session_of(spark),
        parse_workers(workers),
        options.output,
        progress,
    )
    write_plan = driver.check(options, on_spark=spark is not None)
    return as_json(driver.run(options, write_plan, engine).to_json())
