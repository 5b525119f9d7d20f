"""Writing a folder of changes, by the rules that keep a dataset whole or visibly unfinished."""

import hashlib
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from kron_spark.arrow.schemas import CHANGE_COLUMNS, TableSpec, change_table, tables_of
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Ints
from kron_spark.core.spec import Spec
from kron_spark.core.tables import Role, role_of
from kron_spark.core.time.schedule import MAX_BATCHES, Schedule
from kron_spark.storage import lakes, yarn
from kron_spark.storage.changes.writer import ChangeWriter, by_batch
from kron_spark.storage.dataset import UNFINISHED
from kron_spark.storage.lakes.commits import BATCH, Commit
from kron_spark.storage.location import Location
from kron_spark.storage.lock import LEASE, locked
from kron_spark.storage.manifest import CHANGES, MANIFEST, Manifest, Table, read_json, write_json
from kron_spark.storage.options import FORMATS, TEXT_FORMATS
from kron_spark.storage.table_writer import is_hidden, is_ours
from kron_spark.storage.write_plan import ATTEMPT, LITTER
from kron_spark.version import __version__

MAX_COMMITS = 10_000  # of a Delta or Iceberg table
BATCH_FOLDER = re.compile(rf"{BATCH}=\d+")
TABLE = re.compile(r"(vertices|edges)(/\w+)?")
IDENTITY = ("spec", "format", CHANGES)  # the keys that a resumed run must agree in


@dataclass(frozen=True)
class ChangeOptions:
    """A snapshot's spec and the flags of `changes`, checked."""

    spec: Spec
    root: Location
    schedule: Schedule
    format: str
    overwrite: bool
    resume: bool
    attempt: str = ""  # YARN's, as `yarn.signature` gives it

    @staticmethod
    def of(spec: Spec, root: Location, flags: Mapping[str, Any]) -> "ChangeOptions":
        """The options, if the run may write to `root`. Changes nothing."""
        overwrite, resume, earlier = flags["overwrite"], flags["resume"], _earlier(root)
        if overwrite and resume:
            raise BadInput("--overwrite starts again and --resume continues a run; give only one")
        format = flags["format"] or (earlier.get("format") if resume else None) or FORMATS[0]
        format = parsers.parsed("format", parsers.one_of(*FORMATS, *TEXT_FORMATS), format)
        limit = MAX_COMMITS if format in lakes.LAKES else MAX_BATCHES
        schedule = Schedule.of(spec, flags["every"], flags["until"], limit)
        lakes.check_format(format, spec)
        options = ChangeOptions(spec, root, schedule, format, overwrite, resume)
        taken = (*(column.name for column in CHANGE_COLUMNS), BATCH)
        for prop in (p for name in options.tables for p in tables_of(spec)[name].properties):
            if prop.name.lower() in taken:
                raise BadInput(
                    f"changes have a column {prop.name.lower()} of their own; generate the dataset "
                    f"with another name for the property {prop.name}"
                )
        attempt = yarn.signature(options)
        if yarn.is_earlier(earlier.get(ATTEMPT), options):
            options = yarn.resuming(options)
        options.check(earlier)
        return replace(options, attempt=attempt)

    @property
    def tables(self) -> list[str]:
        return [name for name in self.spec.tables if role_of(name) is not Role.ADJACENCY]

    def to_json(self, tables: Mapping[str, Table]) -> dict[str, Any]:
        manifest = Manifest(self.spec, tables, self.format).to_json()
        return manifest | {CHANGES: self.schedule.to_json()}

    def check(self, earlier: Mapping[str, Any]) -> None:
        root, own = self.root, self.to_json({})
        if earlier and not (self.overwrite or self.resume):
            remedy = "finish them with --resume, or " * (root / UNFINISHED).is_file()
            raise BadInput(f"--output {root} holds changes; {remedy}replace them with --overwrite")
        if earlier and self.resume and any(earlier.get(key) != own[key] for key in IDENTITY):
            raise BadInput(
                f"--output {root} holds other changes; give the dataset and the flags that they "
                "were begun with, or replace them with --overwrite"
            )
        for folder in (root / name for name in _tables(earlier)):
            for format in lakes.formats_among(folder.listing()):
                lakes.check_unchanged(folder, format)
            for batch in _batch_folders(folder):
                for name in (n for n in batch.listing() if not (is_ours(n) or is_hidden(n))):
                    raise BadInput(f"{batch / name} is not one of the changes; move it away")


@dataclass(frozen=True)
class ChangeTransaction:
    """One run's writing of a folder of changes, from taking the lock to writing the manifest."""

    options: ChangeOptions
    run: str  # Files of this run, and of no other, may be kept when it is resumed.
    folders: list[str]  # of every table that the output may hold

    @staticmethod
    @contextmanager
    def begin(options: ChangeOptions) -> Iterator["ChangeTransaction"]:
        root = options.root
        with locked(root, shared=False):
            options.check(earlier := _earlier(root))
            run = earlier["run"] if options.resume and earlier else uuid.uuid4().hex
            transaction = ChangeTransaction(
                options, run, sorted({*options.tables, *_tables(earlier)})
            )
            write_json(root / UNFINISHED, transaction._record({}) | {"tables": transaction.folders})
            (root / MANIFEST).delete()
            for name in transaction.folders:
                lakes.invalidate(root / name)
            if not options.resume:
                transaction._delete_orphans({})
            yield transaction

    def writer(self, table: TableSpec, bounds: Ints) -> ChangeWriter:
        options, identity = self.options, f"{__version__}{self.run}".encode() + bounds.tobytes()
        stamp = hashlib.blake2b(identity, digest_size=4).hexdigest()
        folder = options.root / table.name
        return ChangeWriter(folder, table, options.format, options.schedule, bounds, stamp)

    def commit(self, tables: Mapping[str, Table]) -> None:
        options, root = self.options, self.options.root
        for name, table in tables.items():
            schema = change_table(tables_of(options.spec)[name]).schema
            commits = [Commit(root / name, schema, batch.files) for batch in by_batch(table)]
            lakes.commit_batches(options.format, commits)
        self._delete_orphans(tables)
        write_json(root / MANIFEST, self._record(tables))
        (root / UNFINISHED).delete()

    def _record(self, tables: Mapping[str, Table]) -> dict[str, Any]:
        attempt = {ATTEMPT: self.options.attempt} if self.options.attempt else {}
        return self.options.to_json(tables) | {"run": self.run} | attempt

    def _delete_orphans(self, tables: Mapping[str, Table]) -> None:
        root = self.options.root
        wanted = {str(root / name / f.name) for name, table in tables.items() for f in table.files}

        def is_orphan(folder: Location, name: str) -> bool:
            return is_ours(name) and str(folder / name) not in wanted

        for name in reversed(self.folders):
            for folder in (*_batch_folders(root / name), root / name):
                folder.delete_files(partial(is_orphan, folder))


def _earlier(root: Location) -> dict[str, Any]:
    """The record of the changes that a folder holds; empty for a new one."""
    if root.is_file():
        raise BadInput(f"--output {root} is a file; give a new or empty folder")
    root.check_parents("--output")
    names = root.listing().keys() - LITTER
    record = read_json(root / UNFINISHED, changes=True) or read_json(root / MANIFEST, changes=True)
    if record is None and not all(is_ours(name) or LEASE.match(name) for name in names):
        raise BadInput(
            f"--output {root} is not empty and holds no changes, so it is left alone, even with "
            "--overwrite; give a new or empty folder"
        )
    return record or {}


def _tables(record: Mapping[str, Any]) -> list[str]:
    return list(filter(TABLE.fullmatch, record.get("tables", ())))


def _batch_folders(folder: Location) -> list[Location]:
    return [folder / name for name in folder.listing() if BATCH_FOLDER.fullmatch(name)]
