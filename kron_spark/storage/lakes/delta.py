"""The log of a Delta table."""

import json
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from deltalake import DeltaTable, Schema
from deltalake.transaction import AddAction, create_table_with_add_actions

from kron_spark.storage.lakes.commits import (
    BATCH,
    CHECKPOINT_KEY,
    LAST_CHECKPOINT,
    VERSION_KEY,
    Commit,
    checkpoint_of,
)
from kron_spark.storage.location import Location
from kron_spark.storage.parquet.parquet_files import DataFile

Actions = list[dict[str, Any]]


def check_columns(latest: Location, schema: pa.Schema) -> None:
    """Refuses nothing, since each version of a Delta table has its own schema."""


def write_commit(rows: Commit, version: int, file: Location, previous: Location | None) -> None:
    """Writes the commit that creates a table, or replaces the rows of the `previous` commit."""
    now = time.time_ns() // 1_000_000
    actions = _create_actions(rows, now)
    if previous:
        _replace(_parse_actions(previous.read()), actions, now)
    _write(actions, version, file)


def write_batches(batches: Sequence[Commit], files: Iterator[Location]) -> None:
    """Writes a commit for each batch, and a checkpoint of the last one."""
    now = time.time_ns() // 1_000_000
    schema = batches[0].schema.append(pa.field(BATCH, pa.int32()))
    creation = _create_actions(batches[0]._replace(schema=schema, files=()), now, [BATCH])
    all_adds: Actions = []
    for version, (rows, file) in enumerate(zip(batches, files, strict=False)):
        # A Spark stream starts with the table's files in the order of their modification times.
        adds = [_add_action(data, batch=version + 1, modified=now + version) for data in rows.files]
        all_adds += adds
        opening = creation if version == 0 else _append_actions(now + version)
        actions = [*opening, *adds]
        is_last = version == len(batches) - 1
        _write(actions, version, file, before_checkpoint=is_last)
        if is_last:
            _write_checkpoint([*creation, *all_adds], version, file)


def _add_action(file: DataFile, batch: int, modified: int) -> dict[str, Any]:
    """The action that adds a file to one batch's partition of a change table."""
    return {
        "add": {
            "path": file.name,
            "size": file.bytes,
            "stats": _statistics("", file),
            "partitionValues": {BATCH: str(batch)},
            "modificationTime": modified,
            "dataChange": True,
        }
    }


def _append_actions(now: int) -> Actions:
    """The actions that start a commit which appends rows."""
    info = {"timestamp": now, "operation": "WRITE", "operationParameters": {"mode": "Append"}}
    return [{"commitInfo": info}]


def _write_checkpoint(state: Actions, version: int, commit: Location) -> None:
    """Writes the checkpoint of a commit, given the actions that make the table as it then is.

    A classic checkpoint has its version only in its name. So delta-rs makes it from a local log
    with all the actions in one commit, and does not replay thousands.
    """
    with tempfile.TemporaryDirectory() as scratch:
        log = Location.parse(scratch) / commit.parent.name
        only_commit = log / f"{0:020}.json"
        _write(state, 0, only_commit)
        DeltaTable(scratch).create_checkpoint()
        checkpoint_of(commit).write(checkpoint_of(only_commit).read())
        size = json.loads((log / LAST_CHECKPOINT).read())["size"]
    (commit.parent / LAST_CHECKPOINT).write(json.dumps({"version": version, "size": size}).encode())


def _write(actions: Actions, version: int, file: Location, before_checkpoint: bool = False) -> None:
    """Writes a commit file, marked as written by this package."""
    for info in _of_kind("commitInfo", actions):
        info[VERSION_KEY] = str(version)
        if before_checkpoint:
            info[CHECKPOINT_KEY] = True
    file.write("\n".join(map(json.dumps, actions)).encode())


def _create_actions(rows: Commit, now: int, partition_by: list[str] | None = None) -> Actions:
    """The actions that create a table of these files.

    A Delta log has relative paths. So it is made locally, and needs no credentials of its own.
    """
    key = rows.schema.names[0]
    adds = [AddAction(f.name, f.bytes, {}, now, True, _statistics(key, f)) for f in rows.files]
    with tempfile.TemporaryDirectory() as scratch:
        schema = Schema.from_arrow(rows.schema)
        create_table_with_add_actions(scratch, schema, adds, partition_by=partition_by)
        [commit] = Path(scratch).glob("_delta_log/*.json")
        actions = _parse_actions(commit.read_bytes())
    for info in _of_kind("commitInfo", actions):  # The history should name the table's real place.
        parameters = info.get("operationParameters", {})
        if "location" in parameters:
            parameters["location"] = str(rows.folder)
    return actions


def _replace(previous: Actions, actions: Actions, now: int) -> None:
    """Makes the actions replace the rows. Each of our commits lists all of the table's files."""
    [old] = _of_kind("metaData", previous)
    [new] = _of_kind("metaData", actions)
    new.update(id=old["id"], createdTime=old["createdTime"])
    for info in _of_kind("commitInfo", actions):
        info.update(operation="WRITE", operationParameters={"mode": "Overwrite"})
    staying = {add["path"] for add in _of_kind("add", actions)}
    for add in _of_kind("add", previous):
        if add["path"] not in staying:
            removal = {"path": add["path"], "deletionTimestamp": now, "dataChange": True}
            actions.append({"remove": removal})


def _statistics(key: str, file: DataFile) -> str:
    """A file's `stats` as JSON, with the bounds of the column named `key`."""
    statistics: dict[str, Any] = {"numRecords": file.rows}
    if file.bounds:
        least, most = file.bounds
        statistics |= {"minValues": {key: least}, "maxValues": {key: most}, "nullCount": {key: 0}}
    return json.dumps(statistics)


def _parse_actions(commit: bytes) -> Actions:
    return [json.loads(line) for line in commit.splitlines()]


def _of_kind(kind: str, actions: Actions) -> list[dict[str, Any]]:
    """The contents of the actions of one kind, such as `add`."""
    return [action[kind] for action in actions if kind in action]
