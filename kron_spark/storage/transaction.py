"""What a request would do to what is already at its output, or why it must not. Changes nothing."""

import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import dashed
from kron_spark.core.spec import Spec
from kron_spark.storage import lakes
from kron_spark.storage.dataset import UNFINISHED
from kron_spark.storage.location import Location
from kron_spark.storage.lock import LEASE
from kron_spark.storage.manifest import MANIFEST, Manifest, Table, read_json, read_manifest
from kron_spark.storage.options import TABLES, WriteOptions
from kron_spark.storage.table_writer import is_hidden, is_ours

# What systems leave in a folder that people would still call empty.
LITTER = {".DS_Store", "lost+found"}


@dataclass(frozen=True)
class WritePlan:
    root: Location
    options: WriteOptions  # with the tables that are really to be written, and the format settled
    kept: Mapping[str, Table]  # tables of the same graph that stay as they are
    run: str  # Files of this run, and of no other, may be kept when it is resumed.
    parts: int = 1
    others: tuple[str, ...] = ()  # tables that other parts have begun

    @staticmethod
    def of(options: WriteOptions, root: Location) -> "WritePlan":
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

    @property
    def format(self) -> str:
        return self.options.format or "parquet"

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
    if manifest is None or (options.overwrite and not _adds_to(options, manifest)):
        return fresh
    if not (options.adding or options.resume) or options.part:
        raise BadInput(f"--output {root} holds a dataset already; replace it with --overwrite")
    _check_same(options, root, manifest.spec, manifest.format)
    kept = dict(manifest.tables)
    for table in kept.keys() & options.tables:
        lacking = options.in_neighbors and table == "adjacency"
        if options.overwrite:
            del kept[table]
        elif not options.resume or (lacking and "in_neighbors" not in kept[table].columns):
            raise BadInput(f"{root} has its {table} table already; replace that with --overwrite")
    tables = tuple(table for table in options.tables if table not in kept)
    in_neighbors = options.in_neighbors and "adjacency" in tables
    options = replace(options, tables=tables, in_neighbors=in_neighbors, format=manifest.format)
    return replace(fresh, options=options, kept=kept)


def _adds_to(options: WriteOptions, manifest: Manifest) -> bool:
    return options.adding and manifest.spec.resolved() == options.spec.resolved()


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
    """Someone else's file must be neither deleted nor mixed into a table."""
    names = folder.listing().keys()
    for format in lakes.formats_among(names):
        lakes.check_unchanged(folder, format)
    for name in sorted(names - lakes.LOG_FOLDERS):
        if to_be_written and not is_ours(name) and not is_hidden(name):
            raise BadInput(f"{folder / name} is not part of the dataset; move it away")
