"""Inspecting an output, to pick the tables that a run keeps and those that it writes."""

import json
import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed
from kron_spark.core.spec import Spec
from kron_spark.core.tables import TABLES, Role, with_role
from kron_spark.storage import lakes, yarn
from kron_spark.storage.dataset import UNFINISHED
from kron_spark.storage.location import Location
from kron_spark.storage.lock import LEASE
from kron_spark.storage.manifest import (
    MANIFEST,
    Manifest,
    Table,
    read_json,
    read_manifest,
)
from kron_spark.storage.options import NO_HISTORY, FileOptions, WriteOptions, stale_table
from kron_spark.storage.table_writer import is_hidden, is_ours

# What systems leave in a folder that people would still call empty.
LITTER = {".DS_Store", "lost+found"}
ATTEMPT = "yarn_attempt"
TYPED_TABLE = re.compile(rf"({'|'.join(TABLES)})/\w+")


@dataclass(frozen=True)
class WritePlan:
    """Which tables a run writes to its output, and which of those already there it keeps."""

    root: Location
    options: WriteOptions  # with the tables that are really to be written, and the format settled
    kept: Mapping[str, Table]  # tables of the same graph that stay as they are
    run: str  # Files of this run, and of no other, may be kept when it is resumed.
    parts: int = 1
    others: tuple[str, ...] = ()  # tables that other parts have begun
    attempt: str = ""  # YARN's, as `yarn.signature` gives it
    earlier: tuple[str, ...] = ()  # the typed tables that the output held, of any graph

    @property
    def format(self) -> str:
        return self.options.format or "parquet"

    @property
    def tables(self) -> list[TableSpec]:
        """The tables to write."""
        return self.options.table_specs

    @property
    def folders(self) -> list[str]:
        """Every table that the output may hold, the types' before the folders that they lie in."""
        typed = (name for name in (*self.options.spec.tables, *self.earlier) if "/" in name)
        return [*dict.fromkeys(typed), *TABLES]

    def marker(self) -> dict[str, Any]:
        """The content of `_unfinished.json`."""
        return self.signed(Manifest(self.options.spec, {}, self.format)) | {
            "tables": sorted({*self.options.tables, *self.others}),
            "kept": list(self.kept),
            "in_neighbors": self.options.in_neighbors,
            "run": self.run,
            "parts": self.parts,
            "files": self.options.files.given(),
            "keep_history": self.options.keep_history,
            **({"earlier": list(self.earlier)} if self.earlier else {}),
        }

    def signed(self, manifest: Manifest) -> dict[str, Any]:
        return manifest.to_json() | ({ATTEMPT: self.attempt} if self.attempt else {})

    def replaced_bytes(self) -> int:
        if self.options.keep_history:
            return 0
        folders = (
            (self.root / table).listing() for table in self.folders if table not in self.kept
        )
        return sum(size for folder in folders for name, size in folder.items() if is_ours(name))


def plan_write(options: WriteOptions, root: Location) -> WritePlan:
    """Inspects the output and picks the tables to keep and to write. Changes nothing.

    Raises `BadInput` on a conflict with what is there.
    """
    try:
        if root.is_file():
            raise BadInput(f"--output {root} is a file; give a new or empty folder")
        plan = _decide(_for_this_attempt(options, root), root)
        plan = replace(plan, attempt=yarn.signature(options), earlier=_earlier_tables(root))
        if plan.options.keep_history:
            plan = _keeping_history(plan)
        lakes.check_format(plan.format, options.spec)
        for table in plan.folders:
            if table not in plan.kept:
                ours = {name.partition("/")[2] for name in plan.earlier if name.startswith(table)}
                _check_ownership(root / table, ours, table in plan.options.tables)
        for written in plan.tables if plan.options.keep_history else ():
            lakes.check_columns(plan.format, root / written.name, written.schema)
    except OSError as error:
        raise BadInput(f"--output {root} cannot be reached: {error}") from None
    return plan


def _for_this_attempt(options: WriteOptions, root: Location) -> WriteOptions:
    if not yarn.signature():
        return options
    stored = read_json(root / UNFINISHED) or read_json(root / MANIFEST) or {}
    return yarn.resuming(options) if yarn.is_earlier(stored.get(ATTEMPT), options) else options


def _earlier_tables(root: Location) -> tuple[str, ...]:
    records = [read_json(root / name) or {} for name in (MANIFEST, UNFINISHED)]
    names = (
        name for record in records for key in ("tables", "earlier") for name in record.get(key, ())
    )
    return tuple(sorted({name for name in names if TYPED_TABLE.fullmatch(name)}))


def _decide(options: WriteOptions, root: Location) -> WritePlan:
    # The listing comes first: a part that starts meanwhile writes its marker before its files.
    names = root.listing().keys() - LITTER
    manifest, marker = read_manifest(root / MANIFEST), read_json(root / UNFINISHED)
    fresh = WritePlan(root, options, {}, uuid.uuid4().hex)
    if manifest is None and marker is None:
        if not all(is_ours(name) or LEASE.match(name) for name in names):
            raise BadInput(
                f"--output {root} is not empty and is not a dataset, so it is left alone, "
                "even with --overwrite; give a new or empty folder"
            )
        if options.part:  # The parts must agree on their files' names without talking.
            return replace(fresh, run=json.dumps(options.spec.resolved()), parts=options.part[1])
        return fresh
    if marker is not None and not options.overwrite:
        return _continuation(options, root, manifest, marker)
    if manifest is None:
        return fresh
    same_graph = manifest.spec.resolved() == options.spec.resolved()
    if options.overwrite and not options.extends(same_graph):
        return fresh
    if options.part or not options.extends(same_graph=True):
        raise BadInput(f"--output {root} holds a dataset already; replace it with --overwrite")
    _check_same(options, root, manifest.spec, manifest.format)
    columns = {name: table.columns for name, table in manifest.tables.items()}
    replaced = options.replaced_tables(columns, same_graph)
    if replaced and not options.overwrite:
        raise BadInput(f"the table {root / replaced[0]} {options.refusal_to_replace(same_graph)}")
    kept = {name: table for name, table in manifest.tables.items() if name not in replaced}
    if marker and marker.get("keep_history") and kept.keys() & {*marker["tables"]}:
        raise BadInput(f"{root} may hold a part of a new version; finish that with --resume")
    tables = tuple(table for table in options.tables if table not in kept)
    in_neighbors = options.in_neighbors and bool(with_role(Role.ADJACENCY, tables))
    options = replace(options, tables=tables, in_neighbors=in_neighbors, format=manifest.format)
    return replace(fresh, options=options, kept=kept)


def _continuation(
    options: WriteOptions, root: Location, manifest: Manifest | None, marker: dict[str, Any]
) -> WritePlan:
    if not (options.resume or options.part):
        raise BadInput(
            f"--output {root} holds an unfinished dataset; finish it with --resume, "
            "or replace it with --overwrite"
        )
    _check_same(options, root, Spec(**marker["spec"]), marker["format"])
    if options.part and (manifest or options.part[1] != marker["parts"]):
        raise BadInput(f"{root} was not begun in {options.part[1]} parts; finish it with --resume")
    kept = {name: manifest.tables[name] for name in marker["kept"]} if manifest else {}
    wanted = {*options.tables, *([] if options.part else marker["tables"])} - kept.keys()
    options = replace(
        options,
        tables=tuple(table for table in options.spec.tables if table in wanted),
        in_neighbors=(options.in_neighbors or marker["in_neighbors"])
        and bool(with_role(Role.ADJACENCY, wanted)),
        format=marker["format"],
        files=FileOptions(**marker.get("files", {}) | options.files.given()),
        keep_history=marker.get("keep_history", False),
    )
    return WritePlan(root, options, kept, marker["run"], marker["parts"], tuple(marker["tables"]))


def _keeping_history(plan: WritePlan) -> WritePlan:
    """The plan in the format of the stored tables, if each of them gets a new version or stays."""
    options, stored = plan.options, read_manifest(plan.root / MANIFEST)
    if (stored or plan).format == "parquet":
        raise BadInput(NO_HISTORY)
    if stored is None:
        return replace(plan, options=replace(options, keep_history=False))
    _check_format(options, plan.root, stored.format)
    for name in sorted(stored.tables.keys() - plan.kept.keys() - set(options.tables)):
        raise stale_table(name)
    return replace(plan, options=replace(options, format=stored.format))


def _check_same(options: WriteOptions, root: Location, stored: Spec, format: str) -> None:
    there, here = stored.resolved(), options.spec.resolved()
    names = (name for name in there | here if there.get(name) != here.get(name))
    if differences := [f"{dashed(n)} {there.get(n)!s:.60}, not {here.get(n)!s:.60}" for n in names]:
        raise BadInput(
            f"--output {root} holds another graph ({'; '.join(differences)}); give the same graph "
            "flags, or replace all its tables with --overwrite"
        )
    _check_format(options, root, format)


def _check_format(options: WriteOptions, root: Location, format: str) -> None:
    if options.format not in (None, format):
        raise BadInput(f"--output {root} is in the format {format}; leave out --format")


def _check_ownership(folder: Location, of_types: set[str], to_be_written: bool) -> None:
    """Raises `BadInput` if a table or its log may be another writer's, or would take their file."""
    names = folder.listing().keys() - of_types
    for format in lakes.formats_among(names):
        lakes.check_unchanged(folder, format)
    for name in sorted(names - lakes.LOG_FOLDERS):
        if (
            (to_be_written or names & lakes.LOG_FOLDERS)
            and not is_ours(name)
            and not is_hidden(name)
        ):
            raise BadInput(f"{folder / name} is not part of the dataset; move it away")
