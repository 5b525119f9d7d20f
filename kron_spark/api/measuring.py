"""The calls that measure a graph and fit a twin."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import (
    EngineChoice,
    Path,
    as_json,
    report_target,
    session_for,
    switches,
    target,
)
from kron_spark.core.errors import BadInput
from kron_spark.readers.options import ReadOptions, describe_reading

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kron_spark.analysis.stats.graph_stats import GraphStats


def stats(
    input: Any,
    *,
    undirected: bool = False,
    triangles: bool = False,
    cores: bool = False,
    report: Path | None = None,
    type: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    input_format: str | None = None,
    header: bool | None = None,
    spark: SparkSession | None = None,
    engine: str | None = None,
    master: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """The counts and degree histograms of a graph, as `stats --json` prints them.

    `input` is the path of a dataset or of any graph that can be read, a Spark, pandas or Polars
    frame, an Arrow table, a NetworkX graph, or a list of those. The keywords are the command's
    flags; without `type`, each of a dataset's edge types is an input of its own.

    It takes one shuffle. `cores` holds the graph in memory; so do `triangles` and `report`, if it
    fits.

    >>> import pyarrow as pa
    >>> found = stats(pa.table({"src": [1, 2, 3], "dst": [2, 3, 1]}), triangles=True)
    >>> found["vertices"], found["triangles"]
    (3, 1)
    """
    inputs = list(input) if isinstance(input, list | tuple) else [input]
    choice = EngineChoice.of(session_for(spark, inputs), engine, master, workers, progress)
    options = ReadOptions.of(columns, input_format, header)
    undirected, triangles, cores = switches(undirected=undirected, triangles=triangles, cores=cores)
    if not inputs:
        raise BadInput("the list of inputs is empty; give a path or a frame")
    from kron_spark.analysis.source import GraphSource, types_to_measure
    from kron_spark.analysis.stats import structure
    from kron_spark.analysis.stats.graph_stats import GraphStats
    from kron_spark.analysis.stats.names import told_apart

    pairs = [(given, name) for given in inputs for name in types_to_measure(given, type)]
    sources = [GraphSource.open(given, undirected, options, name) for given, name in pairs]
    sources = told_apart(sources, [given for given, _ in pairs])
    for source in sources:
        source.warn_of_direction()
    page = report_target(report)
    if triangles or cores:
        structure.require_libraries("--triangles or --cores")
    for source in (source for source in sources if source.spec and cores):
        structure.check_size(source.max_rows, "--cores")
    with choice.start() as running:
        needs = triangles or bool(page)
        graphs = [GraphStats(s, s.engine(running), needs_clustering=needs) for s in sources]
        results = [
            graph.summary(triangles, cores, bool(page)) | _read(graph, progress) for graph in graphs
        ]
        if page:
            from kron_spark.analysis.pages.report import report_html

            page.write(report_html(graphs).encode())
    named = [{"input": s.name} | result for s, result in zip(sources, results, strict=True)]
    return as_json(results[0] if len(results) == 1 else {"inputs": named})


def fit(
    input: Any,
    *,
    output: Path | None = None,
    overwrite: bool = False,
    undirected: bool | None = None,
    plain: bool = False,
    report: Path | None = None,
    type: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    input_format: str | None = None,
    header: bool | None = None,
    spark: SparkSession | None = None,
    engine: str | None = None,
    master: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Estimate the graph flags of a twin of a real graph, and return what `fit --json` prints.

    `input` is what `stats` takes. With `output`, the flags are also written there as a config file.

    >>> import kron_spark as ks
    >>> _ = ks.generate(ks.GraphSpec(scale=9, undirected=True), "real", overwrite=True)
    >>> fit("real", output="twin.toml")["degree_distance"] < 0.1
    True
    >>> ks.GraphSpec(config="twin.toml").undirected
    True
    """
    choice = EngineChoice.of(session_for(spark, [input]), engine, master, workers, progress)
    options = ReadOptions.of(columns, input_format, header)
    overwrite, plain = switches(overwrite=overwrite, plain=plain)
    undirected = None if undirected is None else switches(undirected=undirected)[0]
    if output is not None and str(output) == str(report):
        raise BadInput("--output and --report name one file; give two")
    from kron_spark.analysis.stats.structure import require_libraries

    require_libraries("fit")
    from kron_spark.analysis.fitting.twin import Twin
    from kron_spark.analysis.source import GraphSource
    from kron_spark.storage.location import Location

    source = GraphSource.open(input, False, options, type)
    config = None if output is None else target("--output", output, overwrite=overwrite)
    if isinstance(input, str | os.PathLike) and config == Location.parse(input):
        raise BadInput(f"--output {config} is the input; give another name")
    page = report_target(report)
    with choice.start() as running:
        twin = Twin.of(source, running, undirected, bool(page), plain, progress)
        read = _read(twin.real, progress)
        if not twin.spec.undirected:
            source.warn_of_direction()
        if config:
            config.write(twin.config().encode())
        result = twin.summary() | read
        if page:
            from kron_spark.analysis.pages.report import report_html

            graphs = [twin.real.taken_as(twin.spec.undirected), twin.drawn]
            page.write(report_html(graphs).encode())
    return as_json(result)


def _read(graph: GraphStats, say: bool) -> dict[str, Any]:
    read = graph.reading()
    if say:
        print(f"kron-spark: {describe_reading(read)}", file=sys.stderr)
    return {"read": read}
