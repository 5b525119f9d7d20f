"""Which of a catalog's tables a run keeps, replaces and writes. They have no manifest."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from kron_spark.arrow.schemas import TableSpec, table_spec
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
    missing: list[TableSpec]  # those of `tables` that the run has to write


def table_names(uri: str, tables: Iterable[str], listed: Iterable[str] = ()) -> dict[str, str]:
    """The catalog's name for each of a graph's tables, and for any that another graph may have.

    `listed` has the names in the namespace, among which the other graph's types are found.
    """
    prefix = table_prefix(uri)
    names = {t: f"{prefix}_{t.replace('/', '_')}" for t in (*tables, *TABLES)}
    known = {name.lower() for name in names.values()}
    pattern = rf"{prefix.rpartition('.')[2]}_({'|'.join(TABLES)})_(\w+)"
    for match in filter(None, (re.fullmatch(pattern, name, re.I) for name in listed)):
        role, type_name = match.groups()
        name = f"{prefix}_{role}_{type_name}"
        if name.lower() not in known:
            names[f"{role.lower()}/{type_name}"] = name
    return names


def is_of_this_output(table: str, properties: Mapping[str, str], options: WriteOptions) -> bool:
    """Whether a stored table stands in this run's way, and is not only named like a type's."""
    return table in options.spec.graph.tables or is_table_of(table, properties)


def is_table_of(table: str, properties: Mapping[str, str]) -> bool:
    """Whether a stored table's properties describe a graph that has a table of this name."""
    if table in TABLES:
        return SPEC_PROPERTY in properties
    role, _, name = table.partition("/")
    stored = json.loads(properties.get(SPEC_PROPERTY, "{}"))
    type_names = stored.get("vertex" if role == "vertices" else "edge", ())
    return name.lower() in map(str.lower, type_names)


def spec_property(options: WriteOptions) -> str:
    return json.dumps(options.spec.resolved())


def table_properties(options: WriteOptions) -> dict[str, str]:
    """The properties that a run gives each of its tables."""
    properties = {SPEC_PROPERTY: spec_property(options)}
    if attempt := yarn.signature(options):
        properties[ATTEMPT_PROPERTY] = attempt
    return properties


def plan_catalog(
    options: WriteOptions,
    names: Mapping[str, str],
    properties: Mapping[str, Mapping[str, str]],
    columns_of: Callable[[str], Sequence[str]],
) -> CatalogPlan:
    """The plan, given each stored table's properties. Raises `BadInput` on a conflict."""
    attempts = (each.get(ATTEMPT_PROPERTY) for each in properties.values())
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
            refusal = f"the table {names[name]} {options.refusal_to_replace(same_graph)}"
            if has_history:
                refusal += ", and add --keep-history to keep its versions"
            raise BadInput(refusal)
        if options.keep_history and name not in options.tables:
            raise stale_table(names[name])
    in_neighbors = options.in_neighbors or any("in_neighbors" in each for each in columns.values())
    tables = [table_spec(options.spec.graph, name, in_neighbors) for name in options.tables]
    missing = [table for table in tables if table.name in replaced or table.name not in stored]
    return CatalogPlan(replaced, tables, missing)
