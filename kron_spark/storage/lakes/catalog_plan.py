"""Which of a catalog's tables a run keeps, replaces and writes. They have no manifest."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from kron_spark.arrow.schemas import TableSpec, tables_of
from kron_spark.core.errors import BadInput
from kron_spark.core.tables import TABLES
from kron_spark.storage import yarn
from kron_spark.storage.options import WriteOptions, stale_table
from kron_spark.storage.uris import table_prefix

SPEC_PROPERTY = "kron_spark.spec"
ATTEMPT_PROPERTY = "kron_spark.yarn_attempt"


class CatalogPlan(NamedTuple):
    """A run's changes to a catalog."""

    replaced: list[str]
    tables: list[TableSpec]  # all that were asked for
    missing: list[TableSpec]  # those of them to write


def table_names(options: WriteOptions) -> dict[str, str]:
    return {table: f"{table_prefix(options.output)}_{table}" for table in TABLES}


def spec_property(options: WriteOptions) -> str:
    return json.dumps(options.spec.resolved())


def table_properties(options: WriteOptions) -> dict[str, str]:
    attempt = {ATTEMPT_PROPERTY: signed} if (signed := yarn.signature(options)) else {}
    return {SPEC_PROPERTY: spec_property(options), **attempt}


def plan_catalog(
    options: WriteOptions,
    properties: Mapping[str, Mapping[str, str]],
    columns_of: Callable[[str], Sequence[str]],
) -> CatalogPlan:
    """The plan, given each stored table's properties. Raises `BadInput` on a conflict."""
    names, attempts = table_names(options), (p.get(ATTEMPT_PROPERTY) for p in properties.values())
    stored = {table: each.get(SPEC_PROPERTY) for table, each in properties.items()}
    if stored and all(yarn.is_earlier(attempt, options) for attempt in attempts):
        options = yarn.resuming(options)
    same_graph = all(spec == spec_property(options) for spec in stored.values())
    # Only a table that may be kept is opened: another's may need a jar that is not here.
    resumed = options.resume and same_graph
    columns = {table: columns_of(table) if resumed else [] for table in stored}
    replaced = options.replaced_tables(columns, same_graph)
    for name in replaced:
        if stored[name] is None:
            raise BadInput(
                f"the table {names[name]} was not written by kron-spark, so it is left alone; "
                "give another --output"
            )
        if not options.overwrite:
            has_history = options.catalog is not None or options.format in ("delta", "iceberg")
            raise BadInput(
                f"the table {names[name]} {options.refusal_to_replace(same_graph)}"
                + ", and add --keep-history to keep its versions" * has_history
            )
        if options.keep_history and name not in options.tables:
            raise stale_table(names[name])
    in_neighbors = options.in_neighbors or "in_neighbors" in columns.get("adjacency", ())
    tables = [tables_of(options.spec, in_neighbors)[name] for name in options.tables]
    missing = [table for table in tables if table.name in replaced or table.name not in stored]
    return CatalogPlan(replaced, tables, missing)
