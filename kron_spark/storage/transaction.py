"""Writing a dataset as a transaction, and deleting what an earlier, failed run left.

`plan_write` inspects the output and picks the tables to keep and to write. `Transaction` carries
that out, by two rules that leave the dataset whole or visibly unfinished at every instant.
`_unfinished.json` is written first and removed last. And a table leaves the manifest before any of
its files is touched, and enters it after the driver has seen them all.

A failed run's files stay, so that `--resume` can keep them. The next run deletes those that it
does not use. Only files with this package's own names are ever deleted.
"""

import hashlib
import json
import uuid
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from kron_spark.arrow.schemas import TableSpec, tables_of
from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed
from kron_spark.core.spec import Spec
from kron_spark.core.tables import TABLES
from kron_spark.storage import lakes
from kron_spark.storage.dataset import UNFINISHED
from kron_spark.storage.location import Location
from kron_spark.storage.lock import LEASE, locked
from kron_spark.storage.manifest import (
    MANIFEST,
    Manifest,
    Table,
    read_json,
    read_manifest,
    write_json,
)
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.table_writer import TableWriter, is_hidden, is_ours
from kron_spark.version import __version__

# What systems leave in a folder that people would still call empty.
LITTER = {".DS_Store", "lost+found"}


@dataclass(frozen=True)
class WritePlan:
    """Which tables a run writes to its output, and which of those already there it keeps."""

    root: Location
    options: WriteOptions  # with the tables that are really to be written, and the format settled
    kept: Mapping[str, Table]  # tables of the same graph that stay as they are
    run: str  # Files of this run, and of no other, may be kept when it is resumed.
    parts: int = 1
    others: tuple[str, ...] = ()  # tables that other parts have begun

    @property
    def format(self) -> str:
        return self.options.format or "parquet"

    @property
    def tables(self) -> list[TableSpec]:
        """The tables to write."""
        every = tables_of(self.options.spec, self.options.in_neighbors)
        return [every[name] for name in self.options.tables]

    def marker(self) -> dict[str, Any]:
        """The content of `_unfinished.json`."""
        return Manifest(self.options.spec, {}, self.format).to_json() | {
            "tables": sorted({*self.options.tables, *self.others}),
            "kept": list(self.kept),
            "in_neighbors": self.options.in_neighbors,
            "run": self.run,
            "parts": self.parts,
        }

    def replaced_bytes(self) -> int:
        folders = ((self.root / table).listing() for table in TABLES if table not in self.kept)
        return sum(size for folder in folders for name, size in folder.items() if is_ours(name))


def plan_write(options: WriteOptions, root: Location) -> WritePlan:
    """Inspects the output and picks the tables to keep and to write. Changes nothing.

    Raises `BadInput` on a conflict with what is there.
    """
    try:
        if root.is_file():
            raise BadInput(f"--output {root} is a file; give a new or empty folder")
        plan = _decide(options, root)
        lakes.check_format(plan.format, options.spec)
        for table in TABLES:
            if table not in plan.kept:
                _check_ownership(root / table, to_be_written=table in plan.options.tables)
    except OSError as error:
        raise BadInput(f"--output {root} cannot be reached: {error}") from None
    return plan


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
    tables = tuple(table for table in options.tables if table not in kept)
    in_neighbors = options.in_neighbors and "adjacency" in tables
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
        tables=tuple(table for table in TABLES if table in wanted),
        in_neighbors=(options.in_neighbors or marker["in_neighbors"]) and "adjacency" in wanted,
        format=marker["format"],
    )
    return WritePlan(root, options, kept, marker["run"], marker["parts"], tuple(marker["tables"]))


def _check_same(options: WriteOptions, root: Location, stored: Spec, format: str) -> None:
    there, here = stored.resolved(), options.spec.resolved()
    names = (name for name in there if there[name] != here[name])
    if differences := [f"{dashed(n)} {there[n]!s:.60}, not {here[n]!s:.60}" for n in names]:
        raise BadInput(
            f"--output {root} holds another graph ({'; '.join(differences)}); give the same graph "
            "flags, or replace all its tables with --overwrite"
        )
    if options.format not in (None, format):
        raise BadInput(f"--output {root} is in the format {format}; leave out --format")


def _check_ownership(folder: Location, to_be_written: bool) -> None:
    """Raises `BadInput` if a table has another writer's commit, or would mix in their file."""
    names = folder.listing().keys()
    for format in lakes.formats_among(names):
        lakes.check_unchanged(folder, format)
    for name in sorted(names - lakes.LOG_FOLDERS):
        if to_be_written and not is_ours(name) and not is_hidden(name):
            raise BadInput(f"{folder / name} is not part of the dataset; move it away")


@dataclass(frozen=True)
class Transaction:
    """One run's changes to a dataset, from taking the lock to writing the manifest."""

    plan: WritePlan

    @staticmethod
    @contextmanager
    def begin(options: WriteOptions, root: Location) -> Iterator["Transaction"]:
        """Locks the output, marks it unfinished, and deletes the tables to be replaced.

        Call `plan_write` first, so that a refusal does not create the folder. It runs again
        under the lock, because another writer may have come and gone.
        """
        with locked(root, shared=options.part is not None):
            transaction = Transaction(plan_write(options, root))
            write_json(root / UNFINISHED, transaction.plan.marker())
            if not options.part:
                transaction._invalidate(keep_files=options.resume)
            yield transaction

    def writer(self, table: TableSpec, count: int, cut: str = "") -> TableWriter:
        """The writer of a table of `count` files. `cut` tells apart ways of cutting it so.

        Both are in the files' names, so a resumed run keeps only files that are cut as its own.
        """
        identity = repr((__version__, self.plan.run, table.schema.names, count)) + cut
        stamp = hashlib.blake2b(identity.encode(), digest_size=4).hexdigest()
        assigned = self.plan.options.assigned(count)
        return TableWriter(self.plan.root / table.name, table, count, stamp, assigned)

    def commit(self, written: Mapping[str, Table]) -> Manifest:
        """Publishes the written tables, and returns the manifest.

        A part commits nothing, and its manifest describes its own files.
        """
        plan, options = self.plan, self.plan.options
        tables = {**plan.kept, **written}
        manifest = self._manifest({name: tables[name] for name in TABLES if name in tables})
        if options.part:
            return manifest
        self._delete_orphans(tables)
        for table in plan.tables:
            lakes.commit(plan.format, plan.root / table.name, table.schema, written[table.name])
        write_json(plan.root / MANIFEST, manifest.to_json())
        (plan.root / UNFINISHED).delete()
        return manifest

    def _manifest(self, tables: Mapping[str, Table]) -> Manifest:
        return Manifest(self.plan.options.spec, tables, self.plan.format)

    def _invalidate(self, keep_files: bool) -> None:
        """Unlists the tables to be replaced, and deletes their files unless `keep_files`."""
        root, kept = self.plan.root, self.plan.kept
        if kept:
            write_json(root / MANIFEST, self._manifest(kept).to_json())
        else:
            (root / MANIFEST).delete()
        for table in TABLES:
            if table not in kept:
                lakes.invalidate(root / table)
        if not keep_files:
            self._delete_orphans(kept)

    def _delete_orphans(self, tables: Mapping[str, Table]) -> None:
        """Deletes our files that are in none of these tables, such as a failed run's."""
        for table in ("", *TABLES):
            folder = self.plan.root / table if table else self.plan.root
            wanted = {file.name for file in tables[table].files} if table in tables else set()
            folder.delete_files(partial(_is_orphan, wanted))


def _is_orphan(wanted: Container[str], name: str) -> bool:
    return is_ours(name) and name not in wanted
