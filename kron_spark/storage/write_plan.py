"""Inspecting an output, to pick the tables that a run keeps and those that it writes."""

import json
import uuid
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import TABLES, Role, with_role
from kron_spark.storage import yarn
from kron_spark.storage.dataset import UNFINISHED
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import (
    CHANGES,
    MANIFEST,
    Manifest,
    Table,
    read_json,
    read_manifest,
)
from kron_spark.storage.options import NO_HISTORY, FileOptions, WriteOptions, stale_table
from kron_spark.storage.outputs.ownership import looks_empty
from kron_spark.storage.table_files import OwnFiles, Records

ATTEMPT = "yarn_attempt"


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
    earlier: tuple[str, ...] = ()  # the tables that the output held and does not keep
    stamps: frozenset[str] = frozenset()  # of the output's own files in `folders`
    replaced_bytes: int = 0  # that deleting those files will free

    @property
    def format(self) -> str:
        return self.options.format or "parquet"

    @property
    def tables(self) -> list[TableSpec]:
        """The tables to write."""
        return self.options.table_specs

    @property
    def folders(self) -> list[str]:
        """The tables that the run writes or clears, a type's before the folder that it lies in."""
        return sorted({*self.options.tables, *self.earlier}, reverse=True)

    def manifest(self, tables: Mapping[str, Table]) -> Manifest:
        """The manifest that lists some tables, in the spec's order."""
        spec = self.options.spec
        in_order = {name: tables[name] for name in spec.graph.tables if name in tables}
        return Manifest(spec, in_order, self.format, batches=_batches(self.options))

    def marker(self, stamps: Set[str]) -> dict[str, Any]:
        """The content of `_unfinished.json`, for a run that owns the files with these stamps."""
        marker = self.signed(self.manifest({})) | {
            "tables": sorted({*self.options.tables, *self.others}),
            "kept": list(self.kept),
            "in_neighbors": self.options.in_neighbors,
            "run": self.run,
            "parts": self.parts,
            "files": self.options.files.given(),
            "keep_history": self.options.keep_history,
            "earlier": list(self.earlier),
        }
        if not self.options.part:  # A part cannot know the other parts' stamps.
            marker["stamps"] = sorted(stamps)
        return marker

    def signed(self, manifest: Manifest) -> dict[str, Any]:
        """A manifest's content, with the keys by which a later attempt knows this run."""
        content = manifest.to_json()
        if self.options.schedule is not None:
            content["run"] = self.run
        if self.attempt:
            content[ATTEMPT] = self.attempt
        return content


def plan_write(options: WriteOptions, root: Location) -> WritePlan:
    """Inspects the output and picks the tables to keep and to write. Changes nothing.

    Raises `BadInput` on a conflict with what is there.
    """
    if root.is_file():
        raise BadInput(f"--output {root} is a file; give a new or empty folder")
    # The listing comes first: a part that starts meanwhile writes its marker before its files.
    is_empty = looks_empty(root.listing())
    has_batches = options.schedule is not None
    records = Records(
        read_manifest(root / MANIFEST, has_batches), read_json(root / UNFINISHED, has_batches)
    )
    if records.manifest is None and records.marker is None and not is_empty:
        content = "holds no changes" if has_batches else "is not a dataset"
        raise BadInput(
            f"--output {root} is not empty and {content}, so it is left alone, "
            "even with --overwrite; give a new or empty folder"
        )
    plan = _decide(_for_this_attempt(options, root), root, records)
    earlier = tuple(sorted(records.tables() - plan.kept.keys()))
    plan = replace(plan, attempt=yarn.signature(options), earlier=earlier)
    if plan.options.keep_history:
        plan = _keeping_history(plan, records.manifest)
    lake_logs.check_format(plan.format, options.spec)
    plan = _with_own_files(plan, records)
    if plan.options.keep_history:
        for table in plan.tables:
            lake_logs.check_columns(plan.format, root / table.name, table.schema)
    return plan


def _with_own_files(plan: WritePlan, records: Records) -> WritePlan:
    options = plan.options
    own = OwnFiles(plan.root, records, has_batches=options.schedule is not None)
    written = set(options.tables)
    for table in plan.folders:
        own.add_table(table, is_written=table in written, is_part=options.part is not None)
    for role in sorted({*TABLES} - {*plan.folders} - plan.kept.keys()):
        own.check_beside(role)
    freed = 0 if options.keep_history else own.bytes
    return replace(plan, stamps=frozenset(own.stamps), replaced_bytes=freed)


def _for_this_attempt(options: WriteOptions, root: Location) -> WriteOptions:
    if not yarn.signature():
        return options
    has_batches = options.schedule is not None
    stored = read_json(root / UNFINISHED, has_batches) or read_json(root / MANIFEST, has_batches)
    if stored and yarn.is_earlier(stored.get(ATTEMPT), options):
        return yarn.resuming(options)
    return options


def _decide(options: WriteOptions, root: Location, records: Records) -> WritePlan:
    manifest, marker = records.manifest, records.marker
    fresh = WritePlan(root, options, {}, uuid.uuid4().hex)
    if marker is not None and not options.overwrite:
        return _continuation(options, root, manifest, marker)
    if manifest is None:
        if options.part:  # The parts must agree on their files' names without talking.
            return replace(fresh, run=json.dumps(options.spec.resolved()), parts=options.part[1])
        return fresh
    same_graph = manifest.spec.resolved() == options.spec.resolved()
    if options.overwrite and not options.extends(same_graph):
        return fresh
    if options.part or not options.extends(same_graph=True):
        if options.schedule is not None:
            raise BadInput(f"--output {root} holds changes; replace them with --overwrite")
        raise BadInput(f"--output {root} holds a dataset already; replace it with --overwrite")
    _check_same(options, root, manifest)
    if options.schedule is not None:  # Finished changes are written again, which mends them.
        return replace(fresh, options=replace(options, format=manifest.format))
    columns = {name: table.columns for name, table in manifest.tables.items()}
    replaced = options.replaced_tables(columns, same_graph)
    if replaced and not options.overwrite:
        raise BadInput(f"the table {root / replaced[0]} {options.refusal_to_replace(same_graph)}")
    kept = dict(manifest.tables)
    for name in replaced:
        del kept[name]
    if marker and marker.get("keep_history") and kept.keys() & {*marker["tables"]}:
        raise BadInput(f"{root} may hold a part of a new version; finish that with --resume")
    tables = tuple(table for table in options.tables if table not in kept)
    in_neighbors = options.in_neighbors and bool(with_role(Role.ADJACENCY, tables))
    options = replace(options, tables=tables, in_neighbors=in_neighbors, format=manifest.format)
    return replace(fresh, options=options, kept=kept)


def _continuation(
    options: WriteOptions, root: Location, manifest: Manifest | None, marker: Mapping[str, Any]
) -> WritePlan:
    """The plan that finishes an interrupted run.

    A marker of changes may lack the keys that only a dataset needs.
    """
    if not (options.resume or options.part):
        if options.schedule is not None:
            raise BadInput(
                f"--output {root} holds unfinished changes; finish them with --resume, "
                "or replace them with --overwrite"
            )
        raise BadInput(
            f"--output {root} holds an unfinished dataset; finish it with --resume, "
            "or replace it with --overwrite"
        )
    begun = Manifest(Spec(**marker["spec"]), {}, marker["format"], batches=marker.get(CHANGES))
    _check_same(options, root, begun)
    parts = marker.get("parts", 1)
    if options.part and (manifest or options.part[1] != parts):
        raise BadInput(f"{root} was not begun in {options.part[1]} parts; finish it with --resume")
    kept = {name: manifest.tables[name] for name in marker.get("kept", ())} if manifest else {}
    wanted = {*options.tables, *([] if options.part else marker["tables"])} - kept.keys()
    in_neighbors = options.in_neighbors or marker.get("in_neighbors", False)
    options = replace(
        options,
        tables=tuple(table for table in options.spec.graph.tables if table in wanted),
        in_neighbors=in_neighbors and bool(with_role(Role.ADJACENCY, wanted)),
        format=marker["format"],
        files=FileOptions(**marker.get("files", {}) | options.files.given()),
        keep_history=marker.get("keep_history", False),
    )
    return WritePlan(root, options, kept, marker["run"], parts, tuple(marker["tables"]))


def _keeping_history(plan: WritePlan, stored: Manifest | None) -> WritePlan:
    """The plan in the format of the stored tables, if each of them gets a new version or stays."""
    options = plan.options
    if (stored or plan).format == "parquet":
        raise BadInput(NO_HISTORY)
    if stored is None:
        return replace(plan, options=replace(options, keep_history=False))
    _check_format(options, plan.root, stored.format)
    if stale := stored.tables.keys() - plan.kept.keys() - set(options.tables):
        raise stale_table(min(stale))
    return replace(plan, options=replace(options, format=stored.format))


def _check_same(options: WriteOptions, root: Location, stored: Manifest) -> None:
    """Raises `BadInput` unless the run asks for the graph, batches and format that are there."""
    there, here = stored.spec.resolved(), options.spec.resolved()
    if options.schedule is not None and (there != here or stored.batches != _batches(options)):
        raise BadInput(
            f"--output {root} holds other changes; give the dataset and the flags that they "
            "were begun with, or replace them with --overwrite"
        )
    names = (name for name in there | here if there.get(name) != here.get(name))
    if differences := [f"{dashed(n)} {there.get(n)!s:.60}, not {here.get(n)!s:.60}" for n in names]:
        raise BadInput(
            f"--output {root} holds another graph ({'; '.join(differences)}); give the same graph "
            "flags, or replace all its tables with --overwrite"
        )
    _check_format(options, root, stored.format)


def _check_format(options: WriteOptions, root: Location, format: str) -> None:
    if options.format not in (None, format):
        raise BadInput(f"--output {root} is in the format {format}; leave out --format")


def _batches(options: WriteOptions) -> dict[str, Any] | None:
    return None if options.schedule is None else options.schedule.to_json()
