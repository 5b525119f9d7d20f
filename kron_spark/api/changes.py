"""`changes`: writes what happens after a snapshot."""

from __future__ import annotations

import time
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import EngineChoice, Path, path_of, switches
from kron_spark.api.inputs import Inputs
from kron_spark.core.errors import BadInput
from kron_spark.storage.uris import redacted

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def changes(
    dataset: Path,
    *,
    output: Path,
    every: str | timedelta | None = None,
    until: str | datetime | None = None,
    format: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    catalog: str | None = None,
    spark: SparkSession | None = None,
    engine: str | None = None,
    master: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Write what happens after a dataset's `as_of`, and return what `changes --json` prints.

    The keywords are that command's flags. It takes one pass and one shuffle for each table,
    however many batches there are.

    >>> import kron_spark as ks
    >>> spec = ks.GraphSpec(scale=6, time="2024-01-01,2024-02-01", as_of="2024-01-25")
    >>> _ = ks.generate(spec, "snapshot", overwrite=True)
    >>> changes("snapshot", every="1d", output="changes", overwrite=True)["batches"]
    7
    """
    choice = EngineChoice.of(spark, engine, master, workers, progress)
    if not output:
        raise BadInput("--output is missing; give a folder, such as --output out/changes")
    output = path_of("--output", output)
    overwrite, resume = switches(overwrite=overwrite, resume=resume)
    from kron_spark.jobs.changes import run
    from kron_spark.jobs.changes_preflight import check_changes
    from kron_spark.storage.changes.options import parse_change_options
    from kron_spark.storage.location import Location

    root = Location.parse(output)
    flags: dict[str, Any] = {"every": every, "until": until, "format": format}
    flags |= {"overwrite": overwrite, "resume": resume}
    with Inputs.of([dataset], choice, catalog) as inputs:
        spec, places = inputs.spec(dataset)
        options = replace(parse_change_options(spec, output, flags), inputs=places)
        check_changes(options, root)
        with inputs.choice.start(output) as running:
            started = time.monotonic()
            manifest = run(options, root, running)
            seconds = time.monotonic() - started
    tables = manifest.tables
    return {
        "output": redacted(output),
        "format": manifest.format,
        "seconds": seconds,
        **(manifest.batches or {}),
        "changes": sum(table.rows for table in tables.values()),
        "bytes": sum(table.bytes for table in tables.values()),
        "tables": {name: table.summary() for name, table in tables.items()},
    }
