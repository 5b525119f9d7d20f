"""The expected rows of a snapshot and the changes after it, from the lifetimes of sampled rows."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kron_spark.core.jit import Floats
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.sampling.automaton import restrict
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role, role_of
from kron_spark.core.time.lifetimes import OPS, Lifetimes, vertex_lifetimes
from kron_spark.core.time.schedule import Schedule
from kron_spark.core.time.timeline import born_count, snapshot_time, timeline_of
from kron_spark.theory.edge_sample import edge_sample
from kron_spark.theory.isolated import Thinned, isolation
from kron_spark.theory.plan import Plan, predict
from kron_spark.theory.sizes import FOOTER_BYTES
from kron_spark.theory.snapshot import SAMPLES, snapshot_edges

MIN_SAMPLES = 2**13  # with many updates
CAVEAT = "The degrees, loops and repeats are those of the graph at the end, without its deletes."


class Sample(NamedTuple):
    """The lifetimes of some rows, and how many rows each stands for."""

    lifetimes: Lifetimes
    weight: Floats


def with_time(spec: Spec, whole: Plan, schedule: Schedule | None) -> Plan:
    """The plan at `as_of`, from that of all the rows that there ever are."""
    whole = replace(whole, changes=_changes(spec, schedule) if schedule else None)
    if not spec.is_partial:
        return whole
    before = whole.types or {"": vars(whole)}
    types = {name: dict(own) for name, own in before.items()}
    time = snapshot_time(spec)
    for name, vertices in spec.vertex_types.items():
        lifetimes, weight = _vertex_sample(spec, vertices, time, SAMPLES)
        rows = round(float(weight @ lifetimes.alive(time)))
        types[name] |= {"vertices": rows, "isolated_vertices": min(rows, _isolated(spec, name))}
    errors = []
    for name, edges in spec.edge_types.items():
        snapshot = snapshot_edges(edges)
        errors.append(snapshot.error)
        types[name]["edges"] = round(snapshot.expected)
        types[name]["standard_errors"] = types[name]["standard_errors"] | {"edges": snapshot.error}
    sizes = {}
    for table, size in whole.table_bytes.items():
        name = spec.tables[table].type_name
        key = "vertices" if role_of(table) is Role.VERTICES else "edges"
        sizes[table] = max(FOOTER_BYTES, round(size * types[name][key] / max(1, before[name][key])))
    keys = ("vertices", "edges", "isolated_vertices")
    totals: dict[str, Any] = {key: sum(own.get(key, 0) for own in types.values()) for key in keys}
    return replace(
        whole,
        **totals,
        table_bytes=sizes,
        bytes=sum(sizes.values()),
        standard_errors={"edges": math.hypot(*errors)},
        types=whole.types and types,
        warnings=[*whole.warnings, CAVEAT],
    )


def edge_share(spec: Spec) -> float:
    """The share of an edge type's edges that is there at `as_of`."""
    return min(1.0, snapshot_edges(spec).expected / (predict(spec).edges or 1.0))


def _vertex_sample(whole: Spec, spec: Spec, time: int, most: int) -> Sample:
    """A sample of one type's vertices that are born by a time."""
    born = born_count(spec, spec.source, time)
    if whole.drop_isolated:
        ids, weight, alone, _ = isolation(whole, spec.type_name, partial(_thinned, False), born)
        return Sample(vertex_lifetimes(spec, ids), weight * (1 - alone))
    ids = np.arange(0, born, -(-born // most))
    return Sample(vertex_lifetimes(spec, ids), np.full(len(ids), born / len(ids)))


def _thinned(at_as_of: bool, spec: Spec) -> Thinned:
    """The edges at `as_of`, or else at any time.

    They are taken to be thinned evenly among the vertices that have been born.
    """
    if at_as_of:
        time, share = snapshot_time(spec), snapshot_edges(spec).alive_share
    else:
        time, share = timeline_of(spec).stop, 1.0
        if spec.vertex_deletes:
            share = snapshot_edges(spec.changed(as_of=None)).existing_share
    sources, targets = (born_count(spec, end, time) for end in (spec.source, spec.target))
    rows = sources if spec.out_degree is None else spec.src_count
    corner = restrict(automaton_for(spec), range(rows), range(targets))
    weight = corner.weight.copy()
    weight[: corner.first_move[1]] *= share
    return Thinned(corner._replace(weight=weight), sources)


def _isolated(spec: Spec, name: str) -> int:
    """About how many of a type's vertices in the snapshot have no edge in it."""
    vertices, time = spec.vertex_types[name], snapshot_time(spec)
    born = born_count(vertices, vertices.source, time)
    ids, weight, alone, _ = isolation(spec, name, partial(_thinned, True), born)
    if spec.drop_isolated:
        alone = np.maximum(0, alone - isolation(spec, name, partial(_thinned, False), born).alone)
    return round(float(weight @ (alone * vertex_lifetimes(vertices, ids).alive(time))))


def _changes(spec: Spec, schedule: Schedule) -> dict[str, Any]:
    most = max(MIN_SAMPLES, int(SAMPLES / (1 + spec.updates)))
    tables, per_batch = {}, np.zeros(schedule.batches)
    for name, own in spec.tables.items():
        if role_of(name) is Role.ADJACENCY:
            continue
        sample = (
            edge_sample(own, schedule.until, most)
            if role_of(name) is Role.EDGES
            else _vertex_sample(spec, own, schedule.until, most)
        )
        rows, times, ops, _ = sample.lifetimes.changes(schedule.after, schedule.until)
        counts = np.bincount(ops, sample.weight[rows], len(OPS))
        tables[name] = {
            f"{op}s": round(count) for op, count in zip(OPS, counts.tolist(), strict=True)
        }
        batches = (times - schedule.after - 1) // schedule.every
        per_batch += np.bincount(batches, sample.weight[rows], schedule.batches)
    totals = {f"{op}s": sum(own[f"{op}s"] for own in tables.values()) for op in OPS}
    return (
        schedule.to_json()
        | totals
        | {"per_batch": [*map(round, per_batch.tolist())], "tables": tables}
    )
