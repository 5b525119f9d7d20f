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
from kron_spark.storage.options import TABLES, Request
from kron_spark.storage.table_writer import TableFiles, is_ours
from kron_spark.storage.transaction import Outset


@dataclass(frozen=True)
class Draft:
    outset: Outset

    @staticmethod
    @contextmanager
    def begin(request: Request, root: Location) -> Iterator["Draft"]:
        Outset.of(request, root)  # A refusal leaves not even a lock behind.
        with locked(root, shared=request.part is not None):
            draft = Draft(Outset.of(request, root))  # Another writer may have come and gone.
            write_json(root / UNFINISHED, draft.outset.marker())
            if not request.part:
                draft._withdraw(keep_files=request.resume)
            yield draft

    def files(self, table: str, count: int) -> TableFiles:
        request = self.outset.request
        spec = request.spec
        schema = table_schema(spec, table, request.in_neighbors)
        if table == "edges" and spec.undirected:
            schema = marked_undirected(schema)
        few = [prop.name for prop in spec.vertex_property if prop.kind == "choice"]
        few_on_edges = [prop.name for prop in spec.edge_property if prop.kind == "choice"]
        few = few_on_edges if table == "edges" else few + [f"edge_{n}" for n in few_on_edges]
        identity = repr((__version__, self.outset.run, schema.names, count)).encode()
        stamp = hashlib.blake2b(identity, digest_size=4).hexdigest()
        folder = self.outset.root / table
        return TableFiles(folder, schema, tuple(few), count, stamp, request.share(count))

    def commit(self, written: Mapping[str, Table]) -> Manifest:
        """A part commits nothing, and its manifest describes its own files."""
        outset, request = self.outset, self.outset.request
        tables = {**outset.kept, **written}
        manifest = self._manifest({name: tables[name] for name in TABLES if name in tables})
        if request.part:
            return manifest
        self._sweep(tables)
        for name, table in written.items():
            schema = table_schema(request.spec, name, request.in_neighbors)
            lakes.commit(outset.format, outset.root / name, schema, table)
        write_json(outset.root / MANIFEST, manifest.to_json())
        (outset.root / UNFINISHED).delete()
        return manifest

    def _manifest(self, tables: Mapping[str, Table]) -> Manifest:
        return Manifest(self.outset.request.spec, tables, self.outset.format)

    def _withdraw(self, keep_files: bool) -> None:
        """Take back every claim that the tables to be replaced are whole."""
        root, kept = self.outset.root, self.outset.kept
        if kept:
            write_json(root / MANIFEST, self._manifest(kept).to_json())
        else:
            (root / MANIFEST).delete()
        for table in TABLES:
            if table not in kept:
                lakes.withdraw(root / table)
        if not keep_files:
            self._sweep(kept)

    def _sweep(self, tables: Mapping[str, Table]) -> None:
        """Delete the files of ours that are in none of these tables."""
        for table in ("", *TABLES):
            folder = self.outset.root / table if table else self.outset.root
            wanted = {file.name for file in tables[table].files} if table in tables else set()
            folder.delete_files(partial(_is_orphan, wanted))


def _is_orphan(wanted: Container[str], name: str) -> bool:
    return is_ours(name) and name not in wanted
