"""The expected changes after a snapshot, from the lifetimes of sampled rows."""

from typing import Any

import numpy as np

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.history import required
from kron_spark.core.time.lifetimes import OPS
from kron_spark.core.time.schedule import Schedule
from kron_spark.theory.edge_sample import EdgeSample, edge_sample
from kron_spark.theory.snapshot import SAMPLES
from kron_spark.theory.vertex_sample import VertexSample, vertex_sample

MIN_SAMPLES = 2**13  # Rows with many updates get a smaller sample, down to this size.
COUNT_NAMES = tuple(f"{op}s" for op in OPS)


def expected_changes(graph: Graph, schedule: Schedule) -> dict[str, Any]:
    """A plan's `changes`: the schedule, and the changes in all, in each batch and to each table."""
    most = max(MIN_SAMPLES, int(SAMPLES / (1 + required(graph.history).updates)))
    tables: dict[str, dict[str, int]] = {}
    per_batch = np.zeros(schedule.batches)
    for row_type in graph.types:
        sample: EdgeSample | VertexSample
        if isinstance(row_type, EdgeType):
            sample = edge_sample(row_type, schedule.until, most)
        else:
            sample = vertex_sample(graph, row_type, schedule.until, most)
        rows, times, ops, _ = sample.lifetimes.changes(schedule.after, schedule.until)
        weight = sample.weight[rows]
        per_op = np.bincount(ops, weight, len(OPS)).tolist()
        tables[row_type.table] = dict(zip(COUNT_NAMES, map(round, per_op), strict=True))
        batches = (times - schedule.after - 1) // schedule.every
        per_batch += np.bincount(batches, weight, schedule.batches)
    totals = {name: sum(counts[name] for counts in tables.values()) for name in COUNT_NAMES}
    return {
        **schedule.to_json(),
        **totals,
        "per_batch": [round(count) for count in per_batch.tolist()],
        "tables": tables,
    }
