"""The current version of a Delta table, from its last checkpoint and the commits after that.

This follows Delta's PROTOCOL.md. delta-rs would need credentials of its own, and before version
1.7 it does not say which deletion vector a file has.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import pyarrow.parquet as pq

from kron_spark.storage.location import PARALLEL_REQUESTS, Location, in_parallel
from kron_spark.storage.uris import scheme_of

Action = dict[str, Any]

LOG = "_delta_log"
COMMIT = re.compile(r"(\d{20})\.json")
# A classic checkpoint, one part of several, or a V2 checkpoint
CHECKPOINT = re.compile(
    r"(?P<version>\d{20})\.checkpoint"
    r"(\.\d{10}\.(?P<parts>\d{10})|\.(?P<uuid>[0-9a-fA-F-]{36}))?\.(parquet|json)"
)
# `remove` is not read, since a checkpoint removes only files that it does not add.
CHECKPOINT_COLUMNS = [
    "add.path",
    "add.size",
    "add.stats",
    "add.partitionValues",
    "add.deletionVector",
    "metaData",
    "protocol",
    "sidecar.path",
]
COMMITS_AT_ONCE = 8 * PARALLEL_REQUESTS
MAX_READER_VERSION = 3
READER_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "v2Checkpoint",
    # These change nothing in how we read a column.
    "timestampNtz",
    "typeWidening",
    "vacuumProtocolCheck",
    "variantShredding",
    "variantType",
}


class DeletionVector(NamedTuple):
    """Where the numbers of a data file's deleted rows are stored."""

    storage_type: str
    path_or_inline: str
    offset: int | None
    size: int
    cardinality: int


class AddedFile(NamedTuple):
    """A data file of the table."""

    path: str  # a URI, mostly a relative one
    max_rows: int
    partition_values: dict[str, str | None]  # by the columns' physical names
    deletion_vector: DeletionVector | None


@dataclass
class Snapshot:
    """A table's state, after some of its log's actions."""

    protocol: Action = field(default_factory=dict)
    metadata: Action = field(default_factory=dict)
    files: dict[tuple[str, DeletionVector | None], AddedFile] = field(default_factory=dict)

    def apply(self, action: Action) -> None:
        if add := action.get("add"):
            partition_values = dict(add.get("partitionValues") or {})
            rows = json.loads(add.get("stats") or "{}").get("numRecords") or add["size"]
            file = AddedFile(add["path"], rows, partition_values, _deletion_vector(add))
            self.files[unquote(file.path), file.deletion_vector] = file
        elif remove := action.get("remove"):
            self.files.pop((unquote(remove["path"]), _deletion_vector(remove)), None)
        elif action.get("metaData"):
            self.metadata = action["metaData"]
        elif action.get("protocol"):
            self.protocol = action["protocol"]

    @property
    def column_mapping(self) -> str:
        """`none`, `name` or `id`. The setting counts only if the protocol has the feature."""
        has_feature = "columnMapping" in (self.protocol.get("readerFeatures") or ())
        if not has_feature and self.protocol["minReaderVersion"] != 2:
            return "none"
        settings = dict(self.metadata.get("configuration") or {})
        return str(settings.get("delta.columnMapping.mode", "none")).lower()


def current_snapshot(root: Location) -> Snapshot:
    """The table's last version. Raises `ValueError` if its log has a gap, or is too new for us."""
    log = root / LOG
    snapshot = Snapshot()
    sizes = log.listing()
    checkpointed, parts = _last_checkpoint(name for name, size in sizes.items() if size)
    for part in parts:
        for action in _checkpoint_actions(log / part):
            snapshot.apply(action)
    commits = [log / name for name in _commits_after(checkpointed, sizes)]
    for start in range(0, len(commits), COMMITS_AT_ONCE):
        for content in in_parallel(Location.read, commits[start : start + COMMITS_AT_ONCE]):
            for action in _json_actions(content):
                snapshot.apply(action)
    if not snapshot.protocol or not snapshot.metadata:
        raise ValueError("its log has no commit that creates the table")
    _check_protocol(snapshot.protocol)
    return snapshot


def resolved(folder: Location, uri: str) -> Location:
    """The file that a log names. A file in the folder's store gets the folder's settings."""
    if not scheme_of(uri):
        if uri.startswith("file:/"):
            return Location.parse(uri)
        return folder / unquote(uri)
    folder_store, folder_key = _store_and_key(str(folder))
    store, key = _store_and_key(uri)
    if store != folder_store or not folder.path.endswith(folder_key):
        return Location.parse(uri)
    path = folder.path.removesuffix(folder_key) + unquote(key)
    return replace(folder, path=path, uri=unquote(uri), base=path)


def _store_and_key(uri: str) -> tuple[str, str]:
    """A URI's bucket or host, with one scheme for all spellings of S3's, and the path after it."""
    scheme = re.sub(r"^s3[an]$", "s3", scheme_of(uri))
    host = urlsplit(uri).netloc
    return f"{scheme}://{host}", uri.partition(f"://{host}")[2]


def _last_checkpoint(names: Iterable[str]) -> tuple[int, list[str]]:
    """The version and the files of the last checkpoint that has all its parts; -1 for none."""
    found: dict[tuple[int, int, str], list[str]] = defaultdict(list)
    for name in sorted(names):
        if match := CHECKPOINT.fullmatch(name):
            checkpoint = int(match["version"]), int(match["parts"] or 1), match["uuid"] or ""
            found[checkpoint].append(name)
    for (version, parts, _), files in sorted(found.items(), reverse=True):
        if len(files) >= parts:
            return version, files[:parts]
    return -1, []


def _commits_after(checkpointed: int, names: Iterable[str]) -> list[str]:
    """The names of the commit files after a version, in order."""
    commits = {}
    for name in names:
        if match := COMMIT.fullmatch(name):
            commits[int(match[1])] = name
    versions = range(checkpointed + 1, max(commits, default=-1) + 1)
    for version in versions:
        if version not in commits:
            raise ValueError(f"its log lacks version {version}")
    return [commits[version] for version in versions]


def _checkpoint_actions(file: Location) -> Iterator[Action]:
    """The actions in a checkpoint's file, and in the sidecar files that it names."""
    is_json = file.name.endswith(".json")
    actions = _json_actions(file.read()) if is_json else _parquet_actions(file)
    for action in actions:
        if sidecar := action.get("sidecar"):
            yield from _parquet_actions(resolved(file.parent / "_sidecars", sidecar["path"]))
        else:
            yield action


def _json_actions(content: bytes) -> Iterator[Action]:
    return (json.loads(line) for line in content.splitlines() if line.strip())


def _parquet_actions(file: Location) -> Iterator[Action]:
    with file.open() as source:
        for batch in pq.ParquetFile(source).iter_batches(columns=CHECKPOINT_COLUMNS):
            yield from batch.to_pylist()


def _deletion_vector(file: Action) -> DeletionVector | None:
    vector = file.get("deletionVector")
    if not vector:
        return None
    return DeletionVector(
        vector["storageType"],
        vector["pathOrInlineDv"],
        vector.get("offset"),
        vector["sizeInBytes"],
        vector["cardinality"],
    )


def _check_protocol(protocol: Action) -> None:
    remedy = "read it with Spark, and save its rows as Parquet"
    version = protocol["minReaderVersion"]
    if version > MAX_READER_VERSION:
        raise ValueError(f"it needs a reader of version {version}; {remedy}")
    for feature in protocol.get("readerFeatures") or ():
        if feature.removesuffix("-preview") not in READER_FEATURES:
            raise ValueError(f"it uses the feature {feature}; {remedy}")
