"""The flags of `changes`, as the options of a run that writes change tables."""

from collections.abc import Mapping
from typing import Any

from kron_spark.arrow.schemas import CHANGE_COLUMNS
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role, role_of
from kron_spark.core.time.schedule import MAX_BATCHES, Schedule
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.lakes.commits import BATCH
from kron_spark.storage.options import FORMATS, TEXT_FORMATS, WriteOptions

MAX_COMMITS = 10_000  # of a Delta or Iceberg table


def parse_change_options(spec: Spec, output: str, flags: Mapping[str, Any]) -> WriteOptions:
    """The options that write the changes after a snapshot, for the flags as they were given."""
    format = flags["format"] or None
    if format is not None:
        format = parsers.parsed("format", parsers.one_of(*FORMATS, *TEXT_FORMATS), format)
    limit = MAX_COMMITS if format in lake_logs.LAKES else MAX_BATCHES
    schedule = Schedule.of(spec.graph.history, flags["every"], flags["until"], limit)
    _check_column_names(spec)
    return WriteOptions(
        spec,
        output,
        tables=tuple(name for name in spec.graph.tables if role_of(name) is not Role.ADJACENCY),
        overwrite=flags["overwrite"],
        resume=flags["resume"],
        format=format,
        schedule=schedule,
    )


def _check_column_names(spec: Spec) -> None:
    taken = (*(column.name for column in CHANGE_COLUMNS), BATCH)
    for row_type in spec.graph.types:
        for prop in row_type.properties:
            if prop.name.lower() in taken:
                raise BadInput(
                    f"changes have a column {prop.name.lower()} of their own; generate the dataset "
                    f"with another name for the property {prop.name}"
                )
