"""Which of the metadata files in an Iceberg table's folder is the current one.

Only a catalog knows for sure. Where the folder leaves a doubt, the user must name the file.
"""

import gzip
import re
import zlib
from typing import NamedTuple

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import Location, in_parallel

# `v3.metadata.json` without a catalog, and `00003-UUID.metadata.json` with one
NUMBERED = re.compile(r"v?(\d+)\b.*\.metadata\.json(\.gz)?")
# What a commit without a catalog writes first, and then renames
UNCOMMITTED = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\..*")
TABLE_UUID = re.compile(rb'"table-uuid"\s*:\s*"([^"]*)"')
LAST_UPDATED = re.compile(rb'"last-updated-ms"\s*:\s*(\d+)\D')
HEAD_BYTES = 2**13
GZIP_MAGIC = b"\x1f\x8b"


class MetadataFile(NamedTuple):
    """A metadata file, and what its name and its first fields say."""

    name: str
    version: int
    table_uuid: str  # optional in format version 1
    updated: int


def current_metadata(folder: Location) -> Location:
    """The metadata file of the highest version, which a catalog names unless a commit failed."""
    numbered = [name for name in folder.listing() if NUMBERED.fullmatch(name)]
    names = [name for name in numbered if not UNCOMMITTED.fullmatch(name)]
    files = in_parallel(_described, [folder / name for name in names])
    _check_one_table(folder, files)
    # A table that is registered in a catalog starts to count again, in the catalog's way.
    without_catalog = _highest([file for file in files if file.name.startswith("v")])
    with_catalog = _highest([file for file in files if not file.name.startswith("v")])
    latest = max(with_catalog, without_catalog, key=_last_update)
    if len(latest) != 1:
        raise BadInput(
            f"{folder.parent} is an Iceberg table whose current version only its catalog knows; "
            "give that version's .metadata.json"
        )
    return folder / latest[0].name


def _last_update(files: list[MetadataFile]) -> int:
    return max((file.updated for file in files), default=-1)


def _highest(files: list[MetadataFile]) -> list[MetadataFile]:
    """The files that have the highest version."""
    version = max((file.version for file in files), default=0)
    return [file for file in files if file.version == version]


def _check_one_table(folder: Location, files: list[MetadataFile]) -> None:
    in_order = sorted(files, key=lambda file: (file.updated, file.version))
    latest = {file.table_uuid: file for file in in_order if file.table_uuid}
    if len(latest) > 1:
        newest = max(latest.values(), key=in_order.index)
        raise BadInput(
            f"{folder.parent} holds {len(latest)} Iceberg tables, as when one is dropped without a "
            "purge and made again; give the .metadata.json that the catalog names. The newest is "
            f"{folder / newest.name}"
        )


def _described(file: Location) -> MetadataFile:
    """A metadata file's version, table and time, for which its head is mostly enough."""
    text = _text(file, HEAD_BYTES)
    if not (TABLE_UUID.search(text) and LAST_UPDATED.search(text)):
        text = _text(file, None)
    table_uuid = TABLE_UUID.search(text)
    updated = LAST_UPDATED.search(text)
    return MetadataFile(
        file.name,
        int(NUMBERED.sub(r"\1", file.name)),
        table_uuid[1].decode(errors="replace") if table_uuid else "",
        int(updated[1]) if updated else 0,
    )


def _text(file: Location, size: int | None) -> bytes:
    """A file's first `size` bytes, or all of them, decompressed. Empty if it is damaged."""
    with file.open() as source:
        is_compressed = source.read(len(GZIP_MAGIC)) == GZIP_MAGIC
        source.seek(0)
        if not is_compressed:
            return bytes(source.read(size))
        try:
            return gzip.GzipFile(fileobj=source, mode="rb").read(size)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return b""
