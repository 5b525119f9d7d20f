"""The calls that write a graph's changes and replay them."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import EngineChoice, Path, path_of, switches
from kron_spark.api.inputs import Inputs
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.storage.uris import redacted

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import SparkSession

ENVELOPES = ("debezium",)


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
    output, (overwrite, resume) = (
        path_of("--output", output),
        switches(overwrite=overwrite, resume=resume),
    )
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


def replay(
    path: Path, *, rate: float | None = None, envelope: str | None = None
) -> Iterator[dict[str, Any]]:
    """The changes in a folder, in the order of time: the objects that `replay` prints.

    They are read as they are asked for, and with `rate` no faster than so many a second.

    >>> import kron_spark as ks
    >>> spec = ks.GraphSpec(scale=2, edges=0, time="2024-01-01,2024-01-05", as_of="2024-01-03")
    >>> _ = ks.generate(spec, "early", overwrite=True)
    >>> _ = changes("early", output="late", overwrite=True)
    >>> [(change["op"], change["row"]["id"]) for change in replay("late")]
    [('insert', 3)]
    """
    lines = replayed_lines(path, rate, envelope)
    return (json.loads(line) for some in lines for line in some.to_pylist())


def replayed_lines(path: Path, rate: Any, envelope: Any) -> Iterator[pa.Array]:
    rate = None if rate is None else parsers.parsed("rate", parsers.positive, rate)
    if envelope is not None:
        envelope = parsers.parsed("envelope", parsers.one_of(*ENVELOPES), envelope)
    from kron_spark.exports.replay import replay as lines_of
    from kron_spark.storage.changes.stored import open_changes
    from kron_spark.storage.location import Location

    return lines_of(open_changes(Location.parse(path_of("the changes", path))), envelope, rate)
