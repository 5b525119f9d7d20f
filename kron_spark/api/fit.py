"""`fit`: estimates the graph flags of a twin of a real graph."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import (
    EngineChoice,
    Path,
    as_json,
    file_output,
    report_output,
    session_for,
    switches,
)
from kron_spark.api.inputs import Inputs, places_of, say_what_was_read
from kron_spark.core.errors import require_extra
from kron_spark.readers.options import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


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
    catalog: str | None = None,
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
    from kron_spark.analysis.stats.structure import require_libraries

    require_libraries("fit")
    require_extra("analysis", "fit", "tomlkit")
    from kron_spark.analysis.fitting.twin import Twin
    from kron_spark.analysis.source import GraphSource
    from kron_spark.storage.outputs.output import check_together

    with ExitStack() as stack:
        inputs = stack.enter_context(Inputs.of([input], choice, catalog))
        graph = inputs.graph(input)
        source, places = GraphSource.open(graph, False, options, type), places_of([graph])
        config = None if output is None else file_output("--output", output, places, overwrite)
        page = None if report is None else report_output(report, places)
        outputs = [each for each in (config, page) if each is not None]
        check_together(outputs)
        for each in outputs:
            stack.enter_context(each.writing())
        running = stack.enter_context(inputs.choice.start())
        twin = Twin.of(source, running, undirected, bool(page), plain, progress)
        read = say_what_was_read(twin.real.reading(), progress)
        if not twin.spec.undirected:
            source.warn_of_direction()
        if config:
            config.commit_text(twin.config())
        result = twin.summary() | read
        if page:
            from kron_spark.analysis.pages.report import report_html

            graphs = [twin.real.taken_as(twin.spec.undirected), twin.drawn]
            page.commit_text(report_html(graphs))
    return as_json(result)
