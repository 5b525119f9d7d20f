"""`stats`: measures a graph."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import (
    EngineChoice,
    Path,
    as_json,
    report_output,
    session_for,
    switches,
)
from kron_spark.api.inputs import Inputs, places_of, say_what_was_read
from kron_spark.core.errors import BadInput
from kron_spark.readers.options import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kron_spark.analysis.source import GraphSource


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
    catalog: str | None = None,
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
    given = list(input) if isinstance(input, list | tuple) else [input]
    choice = EngineChoice.of(session_for(spark, given), engine, master, workers, progress)
    options = ReadOptions.of(columns, input_format, header)
    undirected, triangles, cores = switches(undirected=undirected, triangles=triangles, cores=cores)
    if not given:
        raise BadInput("the list of inputs is empty; give a path or a frame")
    from kron_spark.analysis.stats import structure
    from kron_spark.analysis.stats.graph_stats import GraphStats

    with ExitStack() as stack:
        inputs = stack.enter_context(Inputs.of(given, choice, catalog))
        opened = [inputs.graph(each) for each in given]
        sources = _sources(opened, undirected, options, type)
        page = None if report is None else report_output(report, places_of(opened))
        if triangles or cores:
            structure.require_libraries("--triangles or --cores")
        for source in sources:
            if cores and source.edge_type is not None:
                structure.check_size(source.max_rows, "--cores")
        if page:
            page.check()
            stack.enter_context(page.writing())
        running = stack.enter_context(inputs.choice.start())
        needs = triangles or bool(page)
        graphs = [GraphStats(s, s.engine(running), needs_clustering=needs) for s in sources]
        results = [
            graph.summary(triangles, cores, bool(page))
            | say_what_was_read(graph.reading(), progress)
            for graph in graphs
        ]
        if page:
            from kron_spark.analysis.pages.report import report_html

            page.commit_text(report_html(graphs))
    named = [{"input": s.name} | result for s, result in zip(sources, results, strict=True)]
    return as_json(results[0] if len(results) == 1 else {"inputs": named})


def _sources(
    graphs: Sequence[Any], undirected: bool, options: ReadOptions, type: str | None
) -> list[GraphSource]:
    """What `stats` measures: each graph, or each edge type of a typed dataset."""
    from kron_spark.analysis.source import GraphSource, types_to_measure
    from kron_spark.analysis.stats.names import told_apart

    pairs = [(graph, name) for graph in graphs for name in types_to_measure(graph, type)]
    sources = [GraphSource.open(graph, undirected, options, name) for graph, name in pairs]
    sources = told_apart(sources, [graph for graph, _ in pairs])
    for source in sources:
        source.warn_of_direction()
    return sources
