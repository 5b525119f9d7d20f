"""The expected rows of a snapshot and the changes after it, from the lifetimes of sampled rows."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from kron_spark.core.jit import Floats, Mask
from kron_spark.core.models import base_sampler
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.sampling.automaton import Automaton, restrict
from kron_spark.core.spec import Spec
from kron_spark.core.tables import Role, role_of
from kron_spark.core.time.lifetimes import OPS, Lifetimes, edge_lifetimes, vertex_lifetimes
from kron_spark.core.time.schedule import Schedule
from kron_spark.core.time.timeline import born_share, snapshot_time
from kron_spark.theory.plan import Plan, predict
from kron_spark.theory.sizes import FOOTER_BYTES
from kron_spark.theory.types.isolated import isolation
from kron_spark.theory.weighted_sample import hit_probability, masses

SAMPLES = 2**18
MIN_SAMPLES = 2**13  # with many updates
CAVEAT = "The degrees, loops and repeats are those of the graph at the end, without its deletes."


class Sample(NamedTuple):
    """The lifetimes of some rows, and how many rows each stands for."""

    lifetimes: Lifetimes
    weight: Floats

    def alive(self, spec: Spec) -> Mask:
        return self.lifetimes.alive(snapshot_time(spec))


def snapshot_edges(spec: Spec) -> tuple[float, float]:
    """The expected edges of one type at `as_of`, and the standard error of that."""
    sample = _edges(spec)
    terms = sample.weight * sample.alive(spec)
    error = math.sqrt(float(((terms - sample.weight * edge_share(spec)) ** 2).sum()))
    return float(terms.sum()), error


def with_time(spec: Spec, whole: Plan, schedule: Schedule | None) -> Plan:
    """The plan at `as_of`, from that of all the rows that there ever are."""
    samples = {
        name: _sample(spec, name) for name in spec.tables if role_of(name) is not Role.ADJACENCY
    }
    whole = replace(whole, changes=_changes(samples, schedule) if schedule else None)
    if not spec.is_partial:
        return whole
    types = {name: dict(own) for name, own in (whole.types or {"": vars(whole)}).items()}
    kept: dict[tuple[str, bool], float] = {}
    for name, sample in samples.items():
        own, key = types[spec.tables[name].type_name], role_of(name).value
        rows = round(float(sample.weight @ sample.alive(spec)))
        kept[spec.tables[name].type_name, key == "vertices"] = rows / max(1, own[key])
        own[key] = rows
        if key == "vertices":
            own["isolated_vertices"] = min(rows, _isolated(spec, spec.tables[name].type_name))
    sizes = {
        name: max(
            FOOTER_BYTES, round(size * kept[spec.tables[name].type_name, name.startswith("v")])
        )
        for name, size in whole.table_bytes.items()
    }
    keys = ("vertices", "edges", "isolated_vertices")
    totals: dict[str, Any] = {key: sum(own.get(key, 0) for own in types.values()) for key in keys}
    errors = {"edges": math.hypot(*(snapshot_edges(own)[1] for own in spec.edge_types.values()))}
    totals |= {"table_bytes": sizes, "bytes": sum(sizes.values()), "standard_errors": errors}
    return replace(whole, **totals, types=whole.types and types, warnings=[*whole.warnings, CAVEAT])


def _sample(spec: Spec, table: str) -> Sample:
    own = spec.tables[table]
    return _edges(own) if role_of(table) is Role.EDGES else _vertices(spec, own)


def _size(spec: Spec) -> int:
    return max(MIN_SAMPLES, int(SAMPLES / (1 + spec.updates)))


@lru_cache(maxsize=4)
def _edges(spec: Spec) -> Sample:
    (src, dst), planned = base_sampler(spec).sample(_size(spec)), predict(spec)
    weight = ((src != dst) | spec.is_bipartite | (spec.self_loops == "keep")).astype(float)
    if spec.traits.has_draws and spec.duplicates != "keep" and spec.out_degree is None:
        ends = (np.minimum(src, dst), np.maximum(src, dst)) if spec.pairs.undirected else (src, dst)
        mass = masses(spec, *ends)  # A heavy cell is drawn often, and is still one edge.
        weight *= hit_probability(mass, predict(spec.pairs).draws) / mass
    lifetimes = edge_lifetimes(spec, src, dst, np.arange(len(src)))
    return Sample(lifetimes, weight * (planned.edges / (weight.sum() or 1.0)))


def _vertices(whole: Spec, spec: Spec) -> Sample:
    if whole.drop_isolated:
        ids, weight, alone, _ = isolation(whole, spec.type_name, partial(_thinned, False))
        return Sample(vertex_lifetimes(spec, ids), weight * (1 - alone))
    ids = np.arange(0, spec.vertex_count, -(-spec.vertex_count // _size(spec)))
    return Sample(vertex_lifetimes(spec, ids), np.full(len(ids), spec.vertex_count / len(ids)))


def edge_share(spec: Spec) -> float:
    """The share of an edge type's edges that is there at `as_of`."""
    sample = _edges(spec)
    return float(sample.weight @ sample.alive(spec) / (sample.weight.sum() or 1.0))


def _thinned(at_as_of: bool, spec: Spec) -> Automaton:
    """The automaton of the edges at `as_of`, or else at any time.

    They are taken to be thinned evenly among the vertices that have been born.
    """
    whole, born = automaton_for(spec), born_share(spec) if at_as_of else 1
    corner = restrict(
        whole, *(range(min(n, int(n * born) + 1)) for n in (spec.src_count, spec.dst_count))
    )
    sample = _edges(spec).lifetimes
    there = sample.alive(snapshot_time(spec)) if at_as_of else sample.exist()
    weight = corner.weight.copy()
    weight[: corner.first_move[1]] *= min(
        1.0, there.mean() * whole.mass[0] / (corner.mass[0] or 1.0)
    )
    return corner._replace(weight=weight)


def _isolated(spec: Spec, name: str) -> int:
    """About how many of a type's vertices in the snapshot have no edge in it."""
    ids, weight, alone, _ = isolation(spec, name, partial(_thinned, True))
    if spec.drop_isolated:
        alone = np.maximum(0, alone - isolation(spec, name, partial(_thinned, False)).alone)
    alive = vertex_lifetimes(spec.vertex_types[name], ids).alive(snapshot_time(spec))
    return round(float(weight @ (alone * alive)))


def _changes(samples: dict[str, Sample], schedule: Schedule) -> dict[str, Any]:
    tables, per_batch = {}, np.zeros(schedule.batches)
    for name, (lifetimes, weight) in samples.items():
        rows, times, ops, _ = lifetimes.changes(schedule.after, schedule.until)
        counts = np.bincount(ops, weight[rows], len(OPS))
        tables[name] = {
            f"{op}s": round(count) for op, count in zip(OPS, counts.tolist(), strict=True)
        }
        batches = (times - schedule.after - 1) // schedule.every
        per_batch += np.bincount(batches, weight[rows], schedule.batches)
    totals = {f"{op}s": sum(own[f"{op}s"] for own in tables.values()) for op in OPS}
    return (
        schedule.to_json()
        | totals
        | {"per_batch": [*map(round, per_batch.tolist())], "tables": tables}
    )
