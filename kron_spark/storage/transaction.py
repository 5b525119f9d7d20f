"""Writing a dataset as a transaction, and deleting what an earlier, failed run left.

`Transaction` carries out a `WritePlan`, by two rules that leave the dataset whole or visibly
unfinished at every instant. `_unfinished.json` is written first and removed last. And a table
leaves the manifest before any of its files is touched, and enters it after the driver has seen
them all.

A failed run's files stay, so that `--resume` can keep them. The next run deletes those that it
does not use. Only files with this package's own names are ever deleted.

With `--keep-history` the old tables stay, and stay listed, until the new ones are committed.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from kron_spark.arrow.schemas import TableSpec
from kron_spark.storage import lakes
from kron_spark.storage.dataset import UNFINISHED
from kron_spark.storage.lakes.commits import Commit
from kron_spark.storage.location import Location
from kron_spark.storage.lock import locked
from kron_spark.storage.manifest import (
    MANIFEST,
    Manifest,
    Table,
    write_json,
)
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.table_writer import TableWriter, delete_orphans
from kron_spark.storage.write_plan import WritePlan, plan_write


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
            if not options.part and not transaction.plan.options.keep_history:
                transaction._invalidate(keep_files=transaction.plan.options.resume)
            yield transaction

    def writer(self, table: TableSpec, count: int, cut: str = "") -> TableWriter:
        plan = self.plan
        return TableWriter.of_run(plan.root / table.name, plan.options, plan.run, table, count, cut)

    def commit(self, written: Mapping[str, Table]) -> Manifest:
        """Publishes the written tables, and returns the manifest.

        A part commits nothing, and its manifest describes its own files.
        """
        plan, options = self.plan, self.plan.options
        written = {name: table.without_empty_files() for name, table in written.items()}
        tables = {**plan.kept, **written}
        manifest = self._manifest(
            {name: tables[name] for name in options.spec.tables if name in tables}
        )
        if options.part:
            return manifest
        self._delete_orphans(tables)
        for table in plan.tables:
            folder, files = plan.root / table.name, written[table.name].files
            lakes.commit(plan.format, Commit(folder, table.schema, files, options.files.plain))
        write_json(plan.root / MANIFEST, plan.signed(manifest))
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
        for table in self.plan.folders:
            if table not in kept:
                lakes.invalidate(root / table)
        if not keep_files:
            self._delete_orphans(kept)

    def _delete_orphans(self, tables: Mapping[str, Table]) -> None:
        """Deletes our files that are in none of these tables, such as a failed run's."""
        plan = self.plan
        for name in ("", *plan.folders):
            folder = plan.root / name if name else plan.root
            history = plan.options.keep_history or lakes.has_history(folder, plan.format)
            delete_orphans(folder, tables.get(name), history)
