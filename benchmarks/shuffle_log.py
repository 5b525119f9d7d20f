"""What Spark's event log says that a run shuffled, beside what `plan` predicts."""

import json
import sys
import tempfile
from pathlib import Path

from pyspark.sql import SparkSession

import kron_spark as ks

spec = ks.GraphSpec(preset="graph500", scale=int(sys.argv[1]))
with tempfile.TemporaryDirectory() as folder:
    off = ("shuffle.compress", "eventLog.compress", "eventLog.rolling.enabled", "ui.enabled")
    settings = {f"spark.{key}": "false" for key in off}
    settings |= {"spark.eventLog.enabled": "true", "spark.eventLog.dir": folder}
    with SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as spark:
        edges = ks.generate(spec, sys.argv[2], spark=spark)["tables"]["edges"]["rows"]
    [log] = Path(folder).glob("local-*")
    events = [json.loads(line) for line in log.read_text().splitlines()]

tasks = [event["Task Metrics"] for event in events if "Task Metrics" in event]
writes = [task["Shuffle Write Metrics"] for task in tasks]
size = sum(write["Shuffle Bytes Written"] for write in writes)
records = sum(write["Shuffle Records Written"] for write in writes)
plan = ks.plan(spec)
more = {
    "planned_bytes": plan.shuffle_bytes / size,
    "planned_records": plan.shuffle_records / records,
}
print(json.dumps({"edges": edges, "bytes": size, "more": more, "note": f"{records:,} records"}))
