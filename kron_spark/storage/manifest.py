"""`manifest.json`: what a dataset holds. The tables that it lists are whole."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from kron_spark.arrow.checksums import MODULUS
from kron_spark.core.errors import BadInput
from kron_spark.core.models.noise import level_matrices
from kron_spark.core.models.sampler import SAMPLER_VERSION
from kron_spark.core.spec.spec import Spec
from kron_spark.storage.location import Location
from kron_spark.storage.parquet.parquet_files import DataFile
from kron_spark.version import __version__

MANIFEST = "manifest.json"
CHANGES = "changes"  # the key that tells a folder of changes from a dataset
GENERATOR = "kron-spark"
FORMAT_VERSIONS = (1, 2)  # A dataset has the lowest that can hold its spec.


@dataclass(frozen=True)
class Table:
    """A table's columns and files, as the manifest lists them."""

    columns: tuple[str, ...]
    files: tuple[DataFile, ...]

    @property
    def rows(self) -> int:
        return sum(file.rows for file in self.files)

    @property
    def bytes(self) -> int:
        return sum(file.bytes for file in self.files)

    @property
    def checksum(self) -> str:
        return f"{sum(file.checksum for file in self.files) % MODULUS:016x}"

    def summary(self) -> dict[str, Any]:
        """The table's figures, as a command prints them."""
        sizes = {"rows": self.rows, "bytes": self.bytes, "files": len(self.files)}
        return sizes | {"checksum": self.checksum}

    def without_empty_files(self) -> "Table":
        """The table with only the files that have rows, or else with one file for its schema."""
        with_rows = tuple(file for file in self.files if file.rows)
        return replace(self, files=with_rows or self.files[:1])


@dataclass(frozen=True)
class Manifest:
    """The spec, format and finished tables of a dataset or of a folder of changes."""

    spec: Spec
    tables: Mapping[str, Table]
    format: str = "parquet"
    spec_is_intact: bool = field(default=True, compare=False)  # as far as its checksum tells
    batches: Mapping[str, Any] | None = None  # of a folder of changes, as `Schedule` gives them

    def to_json(self) -> dict[str, Any]:
        noisy = {}
        if self.spec.noise and not self.spec.is_typed:
            noisy["level_matrices"] = level_matrices(self.spec.graph.edge_type(None))
        spec = self.spec.resolved()
        changes = {} if self.batches is None else {CHANGES: self.batches}
        return {
            "generator": GENERATOR,
            "generator_version": __version__,
            "format_version": self.spec.format_version,
            "sampler_version": SAMPLER_VERSION,
            "format": self.format,
            "spec": spec,
            "spec_checksum": _checksum(spec),
            **noisy,
            "tables": {name: _table_json(name, table) for name, table in self.tables.items()},
            **changes,
        }

    @staticmethod
    def from_json(content: Mapping[str, Any]) -> "Manifest":
        tables = {
            name: Table(tuple(table["columns"]), tuple(map(_data_file, table["files"])))
            for name, table in content["tables"].items()
        }
        found = _checksum(content["spec"])
        is_intact = content.get("spec_checksum", found) == found  # Older manifests have none.
        spec = Spec(**content["spec"])
        if unknown := tables.keys() - spec.graph.tables.keys():
            raise ValueError(f"its spec has no table {min(unknown)}")
        return Manifest(spec, tables, content["format"], is_intact, content.get(CHANGES))


def write_json(file: Location, content: Mapping[str, Any]) -> None:
    file.write(json.dumps(content, indent=1).encode() + b"\n")


def read_json(file: Location, changes: bool = False) -> dict[str, Any] | None:
    """The content of a file that this package wrote. None if it is missing or someone else's."""
    if not file.is_file():
        return None
    try:
        content = json.loads(file.read())
    except ValueError:
        return None
    if not isinstance(content, dict) or content.get("generator") != GENERATOR:
        return None
    if content.get("format_version") not in FORMAT_VERSIONS:
        raise BadInput(
            f"{file} has format version {content.get('format_version')}, and this release reads "
            f"up to version {FORMAT_VERSIONS[-1]}; upgrade kron-spark"
        )
    if content.get("sampler_version", SAMPLER_VERSION) != SAMPLER_VERSION:
        raise BadInput(
            f"{file} was written by a later release, with another sampler; upgrade kron-spark"
        )
    if (CHANGES in content) != changes:
        held, wanted = ("a dataset", "changes") if changes else ("changes", "a dataset")
        raise BadInput(f"{file.parent} holds {held}, and not {wanted}; give another folder")
    return content


def holds_changes(root: Location) -> bool:
    """Whether a folder has the manifest of a folder of changes."""
    try:
        return read_json(root / MANIFEST, changes=True) is not None
    except BadInput:
        return False


def read_manifest(file: Location, changes: bool = False) -> Manifest | None:
    """The manifest in a file, of a dataset or of `changes`. None if it is missing or foreign."""
    content = read_json(file, changes)
    try:
        return None if content is None else Manifest.from_json(content)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise damaged_manifest(file, f" ({error!r})") from None


def damaged_manifest(file: Location, cause: str = "") -> BadInput:
    return BadInput(
        f"the manifest is damaged{cause}: restore {file}, or generate into a new folder"
    )


def _checksum(spec: Mapping[str, Any]) -> str:
    return hashlib.blake2b(json.dumps(spec, sort_keys=True).encode(), digest_size=8).hexdigest()


def _table_json(name: str, table: Table) -> dict[str, Any]:
    files = [
        {
            "path": f"{name}/{file.name}",
            "rows": file.rows,
            "bytes": file.bytes,
            "checksum": f"{file.checksum:016x}",
        }
        for file in table.files
    ]
    totals = {"rows": table.rows, "bytes": table.bytes, "checksum": table.checksum}
    return totals | {"columns": table.columns, "files": files}


def _data_file(file: Mapping[str, Any]) -> DataFile:
    name = re.findall(r"(?:batch=\d+/)?[^/]*$", file["path"])[0]
    return DataFile(name, int(file["rows"]), int(file["bytes"]), int(file["checksum"], 16))
