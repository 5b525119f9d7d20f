"""A dataset while it is being written.

Two rules make it whole or visibly unfinished at every instant. `_unfinished.json` is written
first and removed last. And a table leaves the manifest before any of its files is touched, and
enters it after the driver has seen them all. Only files with this package's own names are ever
deleted.
"""

import hashlib
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from kron_spark import __version__
from kron_spark.arrow.schemas import marked_undirected, table_schema
from kron_spark.storage import lakes
from kron_spark.storage.dataset import UNFINISHED
from kron_spark.storage.location import Location
from kron_spark.storage.lock import locked
from kron_spark.storage.manifest import MANIFEST, Manifest, Table, write_json
from kron_spark.storage.options import TABLES, WriteOptions
from kron_spark.storage.table_writer import TableWriter, is_ours
from kron_spark.storage.transaction import WritePlan


@dataclass(frozen=True)
class Transaction:
    plan: WritePlan

    @staticmethod
    @contextmanager
    def begin(options: WriteOptions, root: Location) -> Iterator["Transaction"]:
        WritePlan.of(options, root)  # A refusal leaves not even a lock behind.
        with locked(root, shared=options.part is not None):
            transaction = Transaction(
                WritePlan.of(options, root)
            )  # Another writer may have come and gone.
            write_json(root / UNFINISHED, transaction.plan.marker())
            if not options.part:
                transaction._invalidate(keep_files=options.resume)
            yield transaction

    def files(self, table: str, count: int) -> TableWriter:
        options = self.plan.options
        spec = options.spec
        schema = table_schema(spec, table, options.in_neighbors)
        if table == "edges" and spec.undirected:
            schema = marked_undirected(schema)
        few = [prop.name for prop in spec.vertex_property if prop.kind == "choice"]
        few_on_edges = [prop.name for prop in spec.edge_property if prop.kind == "choice"]
        few = few_on_edges if table == "edges" else few + [f"edge_{n}" for n in few_on_edges]
        identity = repr((__version__, self.plan.run, schema.names, count)).encode()
        stamp = hashlib.blake2b(identity, digest_size=4).hexdigest()
        folder = self.plan.root / table
        return TableWriter(folder, schema, tuple(few), count, stamp, options.assigned(count))

    def commit(self, written: Mapping[str, Table]) -> Manifest:
        """A part commits nothing, and its manifest describes its own files."""
        plan, options = self.plan, self.plan.options
        tables = {**plan.kept, **written}
        manifest = self._manifest({name: tables[name] for name in TABLES if name in tables})
        if options.part:
            return manifest
        self._delete_orphans(tables)
        for name, table in written.items():
            schema = table_schema(options.spec, name, options.in_neighbors)
            lakes.commit(plan.format, plan.root / name, schema, table)
        write_json(plan.root / MANIFEST, manifest.to_json())
        (plan.root / UNFINISHED).delete()
        return manifest

    def _manifest(self, tables: Mapping[str, Table]) -> Manifest:
        return Manifest(self.plan.options.spec, tables, self.plan.format)

    def _invalidate(self, keep_files: bool) -> None:
        """Take back every claim that the tables to be replaced are whole."""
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
        """Delete the files of ours that are in none of these tables."""
        for table in ("", *TABLES):
            folder = self.plan.root / table if table else self.plan.root
            wanted = {file.name for file in tables[table].files} if table in tables else set()
            folder.delete_files(partial(_is_orphan, wanted))


def _is_orphan(wanted: Container[str], name: str) -> bool:
    return is_ours(name) and name not in wanted
