"""`plan`: predicts a graph without generating it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from kron_spark.api.arguments import (
    checked,
)
from kron_spark.api.graph_spec import GraphSpec
from kron_spark.core.tables import TABLES
from kron_spark.core.time.schedule import MAX_BATCHES, Schedule
from kron_spark.storage.options import parse_workers, parse_write_options

if TYPE_CHECKING:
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
    options = parse_write_options(checked(spec), os.devnull, flags)
    workers = parse_workers(workers)
    history = spec.graph.history
    schedule = None
    if every is not None or until is not None:
        schedule = Schedule.of(history, every, until)
    elif history and history.as_of and history.stop - history.as_of <= timedelta(days=MAX_BATCHES):
        schedule = Schedule.of(history, None, None)  # The default batches are a day long.
    from kron_spark.jobs.sizing import plan_run

    return plan_run(options, workers, schedule)
