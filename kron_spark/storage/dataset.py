"""Reading a dataset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from kron_spark.core.errors import BadInput
from kron_spark.core.spec import Spec
from kron_spark.storage import parquet
from kron_spark.storage.lakes import check_unchanged
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import MANIFEST, Manifest, read_manifest

UNFINISHED = "_unfinished.json"


@dataclass(frozen=True)
class StoredTable:
    """The files of one table of a dataset. Small enough to send with every task."""

    folder: Location
    names: tuple[str, ...]
    rows: int

    def read(self, index: int, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        return parquet.read(self.folder / self.names[index], columns)


@dataclass(frozen=True)
class Dataset:
    """A dataset's folder and manifest. The tables that it lists are whole."""

    root: Location
    manifest: Manifest

    @staticmethod
    def open(root: Location) -> "Dataset":
        manifest = read_manifest(root / MANIFEST)
        if manifest is not None:
            return Dataset(root, manifest)
        if (root / UNFINISHED).is_file():
            raise BadInput(f"{root} is unfinished; run its command again with --resume")
        raise BadInput(f"{root} is not a dataset: it has no {MANIFEST} from kron-spark")

    @property
    def spec(self) -> Spec:
        return self.manifest.spec

    def table(self, name: str) -> StoredTable:
        if name not in self.manifest.tables:
            raise BadInput(
                f"{self.root} has no {name} table; add it with the {name} command "
                "and the same graph flags"
            )
        table, folder = self.manifest.tables[name], self.root / name
        check_unchanged(folder, self.manifest.format)
        names = tuple(file.name for file in table.files)
        for lost in sorted(set(names) - folder.listing().keys()):
            raise BadInput(f"{folder / lost} is in the manifest but missing; restore it")
        return StoredTable(folder, names, table.rows)
