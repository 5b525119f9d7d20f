"""Writing a dataset or a folder of changes, and deleting what an earlier, failed run left.

`Transaction` carries out a `WritePlan`, by two rules that leave the output whole or visibly
unfinished at every instant. `_unfinished.json` is written first and removed last. And a table
leaves the manifest before any of its files is touched, and enters it after the driver has seen
them all.

A failed run's files stay, so that `--resume` can keep them. The next run deletes those that it
does not use. It knows them by the stamps in their names, which `_unfinished.json` lists.

With `--keep-history` the old tables stay, and stay listed, until the new ones are committed.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.tables import TABLES
from kron_spark.storage.changes.writer import by_batch
from kron_spark.storage.dataset import UNFINISHED
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.lakes.commits import Commit
from kron_spark.storage.location import Location
from kron_spark.storage.lock import folder_locked, has_locked_names
from kron_spark.storage.manifest import MANIFEST, Manifest, Table, write_json
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.outputs.output import Output
from kron_spark.storage.table_files import batch_folders
from kron_spark.storage.table_writer import TableWriter, delete_orphans, stamp_of
from kron_spark.storage.write_plan import WritePlan, plan_write


class Transaction(Output):
    """One run's writing of a folder of tables, from taking the lock to writing the manifest."""

    plan: WritePlan  # from the latest check

    def __init__(self, options: WriteOptions, root: Location) -> None:
        super().__init__("--output", root, options.inputs)
        self._options = options
        self._stamps: set[str] = set()  # of the files that this run may delete

    @staticmethod
    def planned(options: WriteOptions, root: Location) -> WritePlan:
        """The plan of a run that passes the checks. Changes nothing, not even a new folder."""
        transaction = Transaction(options, root)
        transaction.check()
        return transaction.plan

    @staticmethod
    @contextmanager
    def open(options: WriteOptions, root: Location) -> Iterator["Transaction"]:
        """A transaction that holds the lock and has begun."""
        transaction = Transaction(options, root)
        with transaction.writing():
            yield transaction

    def replaced_places(self) -> list[Location]:
        return [self.path / name for name in (MANIFEST, *TABLES)]

    def check_contents(self) -> None:
        self.plan = plan_write(self._options, self.path)

    def lock(self) -> AbstractContextManager[None]:
        return folder_locked(self.path, shared=self._options.part is not None)

    def begin(self) -> None:
        """Marks the output unfinished, and deletes the tables to be replaced."""
        options = self.plan.options
        self._stamps = set(self.plan.stamps)
        write_json(self.path / UNFINISHED, self.plan.marker(self._stamps))
        if options.part or options.keep_history:
            return
        if self.plan.kept:
            write_json(self.path / MANIFEST, self.plan.manifest(self.plan.kept).to_json())
        else:
            (self.path / MANIFEST).delete()
        for table in self.plan.folders:
            lake_logs.invalidate(self.path / table)
        if not options.resume:
            self._delete_orphans({})

    def writer(self, table: TableSpec, count: int, cut: str = "") -> TableWriter:
        """The writer of a table of `count` files. `claim` its stamp before it writes."""
        plan = self.plan
        return TableWriter.of_run(plan.root / table.name, plan.options, plan.run, table, count, cut)

    def claim(self, stamps: Iterable[str]) -> None:
        """Records in the marker that the files with these stamps will be this run's."""
        self._stamps.update(stamps)
        if not self.plan.options.part:
            write_json(self.path / UNFINISHED, self.plan.marker(self._stamps))

    def commit(self, written: Mapping[str, Table]) -> Manifest:
        """Publishes the written tables, and returns the manifest.

        A part commits nothing, and its manifest describes its own files.
        """
        plan = self.plan
        if plan.options.schedule is None:  # A batch without changes keeps one empty file.
            written = {name: table.without_empty_files() for name, table in written.items()}
        manifest = plan.manifest({**plan.kept, **written})
        if plan.options.part:
            return manifest
        for table in plan.tables:
            self._commit_to_log(table, written[table.name])
        self._delete_orphans(written)
        write_json(self.path / MANIFEST, plan.signed(manifest))
        (self.path / UNFINISHED).delete()
        return manifest

    def clean_up(self) -> None:
        """Deletes nothing, since `--resume` keeps a failed run's files."""

    def _commit_to_log(self, table: TableSpec, written: Table) -> None:
        options, folder = self.plan.options, self.path / table.name
        if options.schedule is None:
            rows = Commit(folder, table.schema, written.files, options.files.plain)
            lake_logs.commit(self.plan.format, rows)
        else:
            batches = [Commit(folder, table.schema, batch.files) for batch in by_batch(written)]
            lake_logs.commit_batches(self.plan.format, batches)

    def _delete_orphans(self, tables: Mapping[str, Table]) -> None:
        """Deletes the output's own files that are in none of these tables."""
        options = self.plan.options
        for name in self.plan.folders:
            folder = self.path / name
            wanted = {file.name for file in tables[name].files} if name in tables else set()
            if options.schedule is not None:
                by_folder = _names_by_folder(wanted)
                for batch in batch_folders(folder):
                    delete_orphans(batch, by_folder.get(batch.name, set()), self._stamps)
            # With a history, the data files of other runs stay.
            stamps = set(map(stamp_of, wanted)) if options.keep_history else self._stamps
            delete_orphans(folder, wanted, stamps)
        for role in TABLES:  # Typed tables may have left their role's folder empty.
            (self.path / role).delete_if_empty()
        if not has_locked_names(self.path):  # Otherwise a temporary file may be an export's.
            delete_orphans(self.path, wanted=set(), stamps=set())


def _names_by_folder(paths: Iterable[str]) -> dict[str, set[str]]:
    names: dict[str, set[str]] = {}
    for path in paths:
        folder, _, name = path.partition("/")
        names.setdefault(folder, set()).add(name)
    return names
