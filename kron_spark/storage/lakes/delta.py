"""The log of a Delta table."""

import json
import tempfile
import time
from pathlib import Path

import pyarrow as pa
from deltalake import Schema
from deltalake.transaction import AddAction, create_table_with_add_actions

from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Table


def log_files(folder: Location, schema: pa.Schema, table: Table) -> dict[str, bytes]:
    """The files of a log whose one commit adds the table's files.

    A Delta log has relative paths. So it is made locally, and needs no credentials of its own.
    """
    now = time.time_ns() // 1_000_000
    actions = [
        AddAction(file.name, file.bytes, {}, now, True, json.dumps({"numRecords": file.rows}))
        for file in table.files
    ]
    with tempfile.TemporaryDirectory() as scratch:
        create_table_with_add_actions(scratch, Schema.from_arrow(schema), actions)
        [commit] = Path(scratch).glob("_delta_log/*.json")
        lines = [json.loads(line) for line in commit.read_bytes().splitlines()]
    for line in lines:  # The history should name the table's real place.
        if "location" in (parameters := line.get("commitInfo", {}).get("operationParameters", {})):
            parameters["location"] = str(folder)
    return {commit.name: "\n".join(map(json.dumps, lines)).encode()}
