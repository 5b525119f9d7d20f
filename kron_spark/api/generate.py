"""The calls that plan a graph, write it, stream it and export it."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import (
    EngineChoice,
    Path,
    checked,
    path_of,
    session_of,
    switches,
    table_of,
)
from kron_spark.api.graph_spec import GraphSpec, factor_paths
from kron_spark.api.inputs import Inputs
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, require_extra
from kron_spark.core.tables import TABLES, Role
from kron_spark.core.time.schedule import MAX_BATCHES, Schedule
from kron_spark.exports.formats import FORMATS
from kron_spark.storage.options import parse_workers, parse_write_options
from kron_spark.storage.uris import redacted

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import SparkSession

    from kron_spark.theory.plan import Plan


def plan(
    spec: GraphSpec,
    *,
    tables: str | Sequence[str] = TABLES,
    in_neighbors: bool = False,
    workers: int | None = None,
    every: str | timedelta | None = None,
    until: str | datetime | None = None,
) -> Plan:
    """The predicted sizes and degrees of a graph, with no Spark and no generation.

    The result has the keys of `kron-spark plan --json` as attributes. The keywords describe the
    run, for its bytes, its shuffle and its memory; `every` and `until` describe the changes after
    `as_of`. It takes about a second at any scale.

    >>> plan(GraphSpec(stars=[5, 3], star_loops="center")).triangles
    15
    """
    flags = {"tables": tables, "in_neighbors": in_neighbors}
    options, count = parse_write_options(checked(spec), os.devnull, flags), parse_workers(workers)
    schedule = None
    if every is not None or until is not None:
        schedule = Schedule.of(spec, every, until)
    elif spec.as_of and spec.time[1] - spec.as_of <= timedelta(days=MAX_BATCHES):
        schedule = Schedule.of(spec, None, None)
    from kron_spark.jobs.sizing import plan_run

    return plan_run(options, count, schedule)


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
    return dict(json.loads(json.dumps(driver.run(options, write_plan, engine).to_json())))


def edge_batches(spec: GraphSpec, *, type: str | None = None) -> Iterator[pa.RecordBatch]:
    """The rows of the edges table, or of one `type`'s, made as they are asked for.

    No Spark, no disk.

    >>> sum(len(batch) for batch in edge_batches(GraphSpec(scale=10, duplicates="keep")))
    16384
    """
    from kron_spark.jobs.edges import edge_partition

    return edge_partition(table_of(spec, Role.EDGES, type)[0].sampler, 0, 1)


def vertex_batches(spec: GraphSpec, *, type: str | None = None) -> Iterator[pa.RecordBatch]:
    """The rows of the vertices table, or of one `type`'s, made as they are asked for.

    No Spark. With `drop_isolated`, the edges are first drawn and shuffled through temporary files.

    >>> sum(len(batch) for batch in vertex_batches(GraphSpec(scale=10)))
    1024
    """
    from kron_spark.jobs import connected_vertices, vertices

    partitioning, _ = table_of(spec, Role.VERTICES, type)
    if spec.drop_isolated:
        return connected_vertices.connected_vertices(partitioning)
    return vertices.vertex_partition(partitioning.sampler.spec, 0, 1)


def export(
    dataset: Path,
    *,
    to: str,
    output: Path,
    type: str | None = None,
    header: bool = True,
    no_header: bool = False,
    escape_formulas: bool = False,
    answers: bool = False,
    overwrite: bool = False,
    catalog: str | None = None,
    spark: SparkSession | None = None,
    engine: str | None = None,
    master: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Write a dataset in another tool's format, and return what `export --json` prints.

    The keywords are that command's flags. `no_header=True` is the same as `header=False`.

    >>> _ = generate(GraphSpec(stars=[3, 4]), "stars", overwrite=True)
    >>> export("stars", to="snap", output="stars.txt")["edges"]
    24
    """
    choice = EngineChoice.of(spark, engine, master, workers, progress)
    if not to:
        raise BadInput(f"--to is missing; give one of {', '.join(FORMATS)}")
    to = parsers.parsed("to", parsers.one_of(*FORMATS), to)
    if not output:
        raise BadInput("--output is missing; give a path, such as --output out/export")
    if (output := path_of("--output", output)) == "-" and choice.on_spark:
        raise BadInput("--output - does not go with Spark; give a file's name")
    header, overwrite, escape = switches(
        header=header and not no_header, overwrite=overwrite, escape_formulas=escape_formulas
    )
    if switches(answers=answers)[0] and to != "graphalytics":
        raise BadInput("--answers is for --to graphalytics; for others, use the answers command")
    from kron_spark.exports.driver import Export

    with Inputs.of([dataset], choice, catalog) as inputs:
        stored = inputs.dataset(dataset)
        ready = Export.checked(stored, to, output, header, overwrite, escape, type)
        more = None
        if answers:
            require_extra("analysis", "--answers", "scipy")
            from kron_spark.analysis.answers import expected_outputs

            more = partial(expected_outputs.write, *expected_outputs.input_of(stored, ready), ready)
        with inputs.choice.start(output) as running:
            started = time.monotonic()
            sizes = ready.run(running, more)
            seconds = time.monotonic() - started
    result = {"output": redacted(output), "format": to, "edges": ready.source.edge_count}
    return result | {"bytes": sum(sizes.values()), "files": list(sizes), "seconds": seconds}
