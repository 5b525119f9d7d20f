"""The checks of a run of `changes` that need no engine."""

import math
import shutil
import warnings
from collections.abc import Mapping

from kron_spark.arrow.formulas import first_formula
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.history import required
from kron_spark.core.units import format_bytes
from kron_spark.engines.choice import nearest_folder
from kron_spark.jobs.sizing import plan_run
from kron_spark.storage.location import Location
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.transaction import Transaction
from kron_spark.storage.write_plan import WritePlan

TIME_AND_ID_BYTES = 4  # at least, for each change


def check_changes(options: WriteOptions, root: Location) -> None:
    """Raises `BadInput` if the changes may not be written or will not fit. Changes nothing."""
    plan = Transaction.planned(options, root)
    if root.is_local:
        _check_disk_space(plan)
    if plan.format == "csv":
        _warn_of_formulas(plan.tables)


def _check_disk_space(plan: WritePlan) -> None:
    free = shutil.disk_usage(nearest_folder(plan.root.path)).free + plan.replaced_bytes
    graph = plan.options.spec.graph
    if _size(graph, _most_changes(plan)) <= free:
        return  # No prediction is needed.
    needed = _size(graph, _expected_changes(plan))
    if needed > free:
        raise BadInput(
            f"these changes need about {format_bytes(needed)}, and {plan.root} has "
            f"{format_bytes(free)} free; give an earlier --until, or another --output"
        )


def _most_changes(plan: WritePlan) -> dict[str, float]:
    """Each table's changes, if every row were inserted, updated and deleted after the snapshot."""
    graph = plan.options.spec.graph
    changes_per_row = 2 + required(graph.history).updates
    most = {}
    for table in plan.tables:
        row_type = graph.tables[table.name]
        rows = row_type.draws if isinstance(row_type, EdgeType) else row_type.count
        most[table.name] = rows * changes_per_row
    return most


def _expected_changes(plan: WritePlan) -> dict[str, float]:
    """Each table's changes, as `plan` predicts them."""
    options = plan.options
    predicted = plan_run(WriteOptions(options.spec, options.output), None, options.schedule).changes
    assert predicted is not None
    return {name: sum(by_op.values()) for name, by_op in predicted["tables"].items()}


def _size(graph: Graph, changes: Mapping[str, float]) -> float:
    """The bytes in Parquet of the changes, given their number for each table. Text takes more."""
    size = 0.0
    for name, count in changes.items():
        values = math.fsum(column.file_bytes for column in graph.tables[name].value_columns)
        size += count * (TIME_AND_ID_BYTES + values)
    return size


def _warn_of_formulas(tables: list[TableSpec]) -> None:
    columns = [column for table in tables for column in table.columns]
    formula = first_formula(columns, has_header=True)
    if formula:
        warnings.warn(
            "--format csv has text that a spreadsheet would run as a formula, such as "
            f"{formula:.40}; open the files as text, or give another --format",
            stacklevel=4,
        )
