"""`validate`: checks a dataset, or a user's table against it."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, cast

from kron_spark.api.arguments import EngineChoice, Path, as_json, path_of
from kron_spark.api.generate import generate
from kron_spark.api.graph_spec import GraphSpec
from kron_spark.api.inputs import Inputs
from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed
from kron_spark.core.tables import Role
from kron_spark.storage.options import parse_tables
from kron_spark.storage.uris import is_in_catalog

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kron_spark.analysis.validation.against_plan import Check
    from kron_spark.storage.dataset import Dataset
    from kron_spark.storage.location import Location


def validate(
    dataset: Path,
    *,
    against: Path | None = None,
    table: str | None = None,
    as_of: str | datetime | None = None,
    type: str | None = None,
    catalog: str | None = None,
    spark: SparkSession | None = None,
    engine: str | None = None,
    master: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Check a dataset against its manifest and its plan, and return what `validate --json` prints.

    A failed check raises nothing: `valid` is then false. It reads every file and draws the edges
    again. With `against`, it instead compares that table of yours with the dataset's `table`.

    >>> import kron_spark as ks
    >>> _ = ks.generate(ks.GraphSpec(scale=6), "graph", overwrite=True)
    >>> validate("graph")["valid"]
    True
    >>> validate("graph", against="graph/adjacency", table="vertices")["missing"]
    0
    """
    choice = EngineChoice.of(spark, engine, master, workers, progress)
    for_comparing = {"table": table, "as_of": as_of, "type": type}
    given = [name for name, value in for_comparing.items() if value is not None]
    if against is None and given:
        raise BadInput(
            f"{dashed(given[0])} is for comparing a table of yours; give it as --against"
        )
    if against is not None and table is None:
        raise BadInput("--against needs the table to compare with, such as --table edges")
    from kron_spark.storage.location import Location

    with Inputs.of([dataset], choice, catalog) as inputs:
        if against is None:
            found = _checks(dataset, inputs)
            valid = all(check.passed for check in found)
            return as_json({"valid": valid, "checks": [check._asdict() for check in found]})
        theirs = Location.parse(path_of("--against", against))
        stored = inputs.dataset(dataset)
        return as_json(_compared(stored, theirs, str(table), type, as_of, inputs.choice))


def _checks(given: Path, inputs: Inputs) -> list[Check]:
    """The checks of a dataset, or of a folder of changes."""
    from kron_spark.analysis.validation import checks
    from kron_spark.analysis.validation.against_plan import Check
    from kron_spark.storage.changes.stored import open_changes
    from kron_spark.storage.dataset import UNFINISHED, Dataset
    from kron_spark.storage.location import Location
    from kron_spark.storage.manifest import holds_changes

    if is_in_catalog(given):
        stored = inputs.dataset(given)
    else:
        root = Location.parse(path_of("the dataset", given))
        if (root / UNFINISHED).is_file():
            return [Check("finished", False, "a run is unfinished; complete it with --resume")]
        stored = open_changes(root) if holds_changes(root) else Dataset.open(root, check_spec=False)
    with inputs.choice.start() as running:
        if stored.manifest.batches is not None:
            return list(checks.validate_changes(stored, running))
        return list(checks.validate(stored, running))


def _compared(
    dataset: Dataset,
    path: Location,
    table: str,
    type: str | None,
    as_of: Any,
    choice: EngineChoice,
) -> dict[str, Any]:
    """The differences between a user's table at a path and one table of the dataset."""
    from kron_spark.analysis.validation import against_table as rows
    from kron_spark.arrow.schemas import table_spec
    from kron_spark.engines.local import LocalEngine
    from kron_spark.readers.tables import open_table
    from kron_spark.storage.dataset import Dataset
    from kron_spark.storage.location import Location

    spec = dataset.spec if as_of is None else replace(dataset.spec, as_of=as_of)
    name, *others = parse_tables(spec, table, type, flag="table")
    if others:
        raise BadInput(f"--table {table} is {len(others) + 1} tables; name one, such as {name}")
    stored = dataset.manifest.tables.get(name)
    in_neighbors = stored is not None and "in_neighbors" in stored.columns
    expected = table_spec(spec.graph, name, in_neighbors)
    theirs = rows.users_rows(str(path), open_table(path), expected.schema)
    is_stored = stored is not None and spec == dataset.spec
    if expected.role is Role.ADJACENCY and not is_stored:  # Its rows take a shuffle of their own.
        with tempfile.TemporaryDirectory() as folder:
            flags: dict[str, Any] = {"workers": choice.workers, "progress": choice.progress}
            generate(cast(GraphSpec, spec), folder, tables=name, in_neighbors=in_neighbors, **flags)
            right = rows.stored_rows(Dataset.open(Location.parse(folder)).table(name))
            return rows.compare(expected, right, theirs, LocalEngine(**flags))
    with choice.start() as running:
        if is_stored:
            return rows.compare(expected, rows.stored_rows(dataset.table(name)), theirs, running)
        return rows.compare(
            expected, rows.generated_rows(spec.graph, expected, running), theirs, running
        )
