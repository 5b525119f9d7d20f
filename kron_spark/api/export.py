"""`export`: writes a dataset in another tool's format."""

from __future__ import annotations

import time
from functools import partial
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import (
    EngineChoice,
    Path,
    path_of,
    switches,
)
from kron_spark.api.inputs import Inputs
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, require_extra
from kron_spark.exports.registry import FORMATS
from kron_spark.storage.uris import redacted

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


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

    >>> import kron_spark as ks
    >>> _ = ks.generate(ks.GraphSpec(stars=[3, 4]), "stars", overwrite=True)
    >>> export("stars", to="snap", output="stars.txt")["edges"]
    24
    """
    choice = EngineChoice.of(spark, engine, master, workers, progress)
    if not to:
        raise BadInput(f"--to is missing; give one of {', '.join(FORMATS)}")
    to = parsers.parsed("to", parsers.one_of(*FORMATS), to)
    if not output:
        raise BadInput("--output is missing; give a path, such as --output out/export")
    output = path_of("--output", output)
    if output == "-" and choice.on_spark:
        raise BadInput("--output - does not go with Spark; give a file's name")
    header, overwrite, escape, answers = switches(
        header=header and not no_header,
        overwrite=overwrite,
        escape_formulas=escape_formulas,
        answers=answers,
    )
    if answers and to != "graphalytics":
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
    result = {"output": redacted(output), "format": to, "edges": ready.edge_count}
    return result | {"bytes": sum(sizes.values()), "files": list(sizes), "seconds": seconds}
