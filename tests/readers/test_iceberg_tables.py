"""Other writers' Iceberg tables: which version is read, and what is refused."""

import gzip
import json
from pathlib import Path

import pyarrow as pa
import pytest
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.manifest import (
    DataFile,
    DataFileContent,
    FileFormat,
    ManifestContent,
    ManifestEntry,
    ManifestEntryStatus,
    write_manifest,
    write_manifest_list,
)
from pyiceberg.typedef import Record

import kron_spark as ks
from kron_spark.core.errors import BadInput
from tests.readers.lake_tables import table_rows
from tests.support.tables import edge_table, tuples

SPEC = ks.GraphSpec(scale=4)


@pytest.fixture
def catalog(tmp_path):
    catalog = SqlCatalog("c", uri="sqlite:///:memory:", warehouse=str(tmp_path))
    catalog.create_namespace("db")
    return catalog


def created(catalog, folder, *parts):
    table = catalog.create_table("db.t", parts[0].schema, location=str(folder))
    for part in parts:
        table.append(part)
    return table


@pytest.mark.parametrize("compressed", [False, True])
def test_a_dropped_table_is_not_taken_for_the_live_one(cli, catalog, tmp_path, compressed):
    ks.generate(SPEC, tmp_path / "g")
    edges = edge_table(SPEC)
    folder = tmp_path / "t"
    created(catalog, folder, edges[:5], edges[5:])
    command = f"validate {tmp_path}/g --table edges --against"
    assert cli(command, folder).status == 0
    catalog.drop_table("db.t")
    if compressed:
        for file in list(folder.glob("metadata/*.json")):
            file.write_bytes(gzip.compress(file.read_bytes()))
            file.rename(str(file).replace(".metadata.json", ".gz.metadata.json"))
    live = created(catalog, folder, edges[:5]).metadata_location
    for refused in (cli(command, folder), cli("stats", folder)):
        assert refused.status == 2
        assert "holds 2 Iceberg tables" in refused.err
        assert live in refused.err
    assert ks.validate(tmp_path / "g", against=live, table="edges")["missing"] == len(edges) - 5


def test_a_table_that_was_registered_in_a_catalog_has_its_later_commits(catalog, tmp_path):
    ks.generate(SPEC, tmp_path / "g", format="iceberg", tables="edges")
    table = catalog.register_table("db.t", str(tmp_path / "g/edges/metadata/v1.metadata.json"))
    table.append(pa.table({"src": [99], "dst": [99]}))
    assert Path(table.metadata_location).name.startswith("00000-")
    assert table_rows(tmp_path / "g/edges") == [*tuples(edge_table(SPEC)), (99, 99)]


def test_an_uncommitted_or_damaged_old_file_is_passed_over(catalog, tmp_path):
    created(catalog, tmp_path / "t", edge_table(SPEC))
    [first] = tmp_path.glob("t/metadata/00000-*.json")
    first.with_name("12345678-aaaa-bbbb-cccc-123456789012.metadata.json").write_text(
        first.read_text()
    )
    first.write_bytes(b"\x1f\x8b cut short")
    assert table_rows(tmp_path / "t") == tuples(edge_table(SPEC))


def test_a_uuid_is_found_at_the_end_of_a_long_file(catalog, tmp_path):
    created(catalog, tmp_path / "t", edge_table(SPEC))
    [first] = tmp_path.glob("t/metadata/00000-*.json")
    other = {"padding": " " * 20_000} | json.loads(first.read_text()) | {"table-uuid": "another"}
    first.write_text(json.dumps(other))
    with pytest.raises(BadInput, match="holds 2 Iceberg tables"):
        table_rows(tmp_path / "t")


def test_equality_deletes_are_refused_with_what_would_work(cli, catalog, tmp_path):
    table = created(catalog, tmp_path / "t", edge_table(SPEC))
    io = table.io
    snapshot = table.current_snapshot()
    number = snapshot.snapshot_id
    manifests = snapshot.manifests(io)
    deletes = DataFile.from_args(
        content=DataFileContent.EQUALITY_DELETES,
        file_path=str(tmp_path / "t/data/deletes.parquet"),
        file_format=FileFormat.PARQUET,
        partition=Record(),
        record_count=1,
        file_size_in_bytes=1,
        equality_ids=[1],
    )
    file = io.new_output(str(tmp_path / "t/metadata/deletes.avro"))
    with write_manifest(2, table.spec(), table.schema(), file, number, "deflate") as writer:
        status = ManifestEntryStatus.ADDED
        writer.add(ManifestEntry.from_args(status=status, snapshot_id=number, data_file=deletes))
    manifest = writer.to_manifest_file()
    manifest[3] = ManifestContent.DELETES  # Its `content`: PyIceberg writes only those of data.
    listing = io.new_output(str(tmp_path / "t/metadata/with-deletes.avro"))
    with write_manifest_list(2, listing, number, None, 1, "deflate") as writer:
        writer.add_manifests([*manifests, manifest])
    current = Path(table.metadata_location)
    current.write_text(current.read_text().replace(snapshot.manifest_list, listing.location))
    outcome = cli("stats", tmp_path / "t")
    assert outcome.status == 2
    assert "equality deletes, as Flink writes them; read it with Spark" in outcome.err
