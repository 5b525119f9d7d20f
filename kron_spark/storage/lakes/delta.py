"""The log of a Delta table."""

import json
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from deltalake import Schema
from deltalake.transaction import AddAction, create_table_with_add_actions

from kron_spark.storage.lakes.commits import BATCH, VERSION_KEY, Commit
from kron_spark.storage.location import Location
from kron_spark.storage.parquet import DataFile

Actions = list[dict[str, Any]]


def check_columns(latest: Location, schema: pa.Schema) -> None:
    """Refuses nothing, since each version of a Delta table has its own schema."""


def write_commit(rows: Commit, version: int, file: Location, previous: Location | None) -> None:
    now = time.time_ns() // 1_000_000
    actions = _creating(rows, now)
    if previous:
        _replace(_parsed(previous.read()), actions, now)
    _write(actions, version, file)


def write_batches(batches: Sequence[Commit], files: Iterator[Location]) -> None:
    now, schema = time.time_ns() // 1_000_000, batches[0].schema.append(pa.field(BATCH, pa.int32()))
    actions = _creating(batches[0]._replace(schema=schema, files=()), now, [BATCH])
    for version, (rows, file) in enumerate(zip(batches, files, strict=False)):
        same = {"partitionValues": {BATCH: str(version + 1)}, "modificationTime": now}
        for data in rows.files:
            own = {"path": data.name, "size": data.bytes, "stats": _statistics("", data)}
            actions.append({"add": own | same | {"dataChange": True}})
        _write(actions, version, file)
        appending = {"operation": "WRITE", "operationParameters": {"mode": "Append"}}
        actions = [{"commitInfo": {"timestamp": now + version + 1, **appending}}]


def _write(actions: Actions, version: int, file: Location) -> None:
    for info in _of_kind("commitInfo", actions):
        info[VERSION_KEY] = str(version)
    file.write("\n".join(map(json.dumps, actions)).encode())


def _creating(rows: Commit, now: int, partition_by: list[str] | None = None) -> Actions:
    """The actions that create a table of these files.

    A Delta log has relative paths. So it is made locally, and needs no credentials of its own.
    """
    key = rows.schema.names[0]
    adds = [AddAction(f.name, f.bytes, {}, now, True, _statistics(key, f)) for f in rows.files]
    with tempfile.TemporaryDirectory() as scratch:
        schema = Schema.from_arrow(rows.schema)
        create_table_with_add_actions(scratch, schema, adds, partition_by=partition_by)
        [commit] = Path(scratch).glob("_delta_log/*.json")
        actions = _parsed(commit.read_bytes())
    for info in _of_kind("commitInfo", actions):  # The history should name the table's real place.
        if "location" in (parameters := info.get("operationParameters", {})):
            parameters["location"] = str(rows.folder)
    return actions


def _replace(previous: Actions, actions: Actions, now: int) -> None:
    """Makes the actions replace the rows. Each of our commits lists all of the table's files."""
    [old], [new] = _of_kind("metaData", previous), _of_kind("metaData", actions)
    new.update(id=old["id"], createdTime=old["createdTime"])
    for info in _of_kind("commitInfo", actions):
        info.update(operation="WRITE", operationParameters={"mode": "Overwrite"})
    staying = {add["path"] for add in _of_kind("add", actions)}
    actions += (
        {"remove": {"path": add["path"], "deletionTimestamp": now, "dataChange": True}}
        for add in _of_kind("add", previous)
        if add["path"] not in staying
    )


def _statistics(key: str, file: DataFile) -> str:
    statistics: dict[str, Any] = {"numRecords": file.rows}
    if file.bounds:
        least, most = file.bounds
        statistics |= {"minValues": {key: least}, "maxValues": {key: most}, "nullCount": {key: 0}}
    return json.dumps(statistics)


def _parsed(commit: bytes) -> Actions:
    return [json.loads(line) for line in commit.splitlines()]


def _of_kind(kind: str, actions: Actions) -> list[dict[str, Any]]:
    return [action[kind] for action in actions if kind in action]
