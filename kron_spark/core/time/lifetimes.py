"""The lifetimes of rows: when each is created, updated and deleted.

All of it is a function of the seed and the row's identity, so a snapshot needs no state. An
identity is a vertex's unscrambled id, or an edge's two unscrambled ends and its copy number.
"""

import math
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.history import History, required
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Floats, Ints, Mask, Words, kernel
from kron_spark.core.properties.distributions import weighted_indices
from kron_spark.core.properties.elementary import exp, log
from kron_spark.core.rng import fraction, key_for, mix, word_at, words_at
from kron_spark.core.time.timeline import Timeline, copy_limit, timeline_of, waiting_exponent

INSERT, UPDATE, DELETE = range(3)
OPS = ("insert", "update", "delete")


class Births(NamedTuple):
    """What the lifetimes of one vertex type depend on, besides the timeline."""

    key: np.uint64
    pace: float  # the time between two births


class State(NamedTuple):
    """What some rows' columns depend on, besides their identity."""

    created: Ints
    versions: Ints  # how many updates each has had


class Changes(NamedTuple):
    """Changes to some rows. A delete has the row's last version, and an insert has version 0."""

    rows: Ints
    times: Ints
    ops: Ints
    versions: Ints


class Lifetimes(NamedTuple):
    """Some rows' lifetimes, in microseconds since 1970.

    A row that stays is deleted just after the span. An edge that would come after one of its ends
    has gone is deleted before it is created, and so never exists.
    """

    created: Ints
    deleted: Ints
    updates: Ints  # how many each row has in its life
    keys: Words  # a random word for each row

    def take(self, rows: Ints) -> "Lifetimes":
        return Lifetimes(
            self.created[rows], self.deleted[rows], self.updates[rows], self.keys[rows]
        )

    def exist(self) -> Mask:
        """Whether each row is there at any time."""
        return self.created < self.deleted

    def alive(self, time: int) -> Mask:
        """Whether each row is there at a time."""
        return (self.created <= time) & (time < self.deleted)

    def state(self, times: int | Ints) -> State:
        """The rows' state at one time, or each row's at a time of its own."""
        if not self.updates.any():
            return State(self.created, self.updates)
        return State(self.created, _versions(self, np.zeros_like(self.created) + times))

    def changes(self, after: int, until: int) -> Changes:
        """The changes after one time, up to and including another."""
        return Changes(*_changes(self, after, until))


def vertex_lifetimes(vertex_type: VertexType, ids: Ints) -> Lifetimes:
    """The lifetimes of the vertices that have some unscrambled ids."""
    created, deleted, keys = _vertices(timeline_of(vertex_type.history), _births(vertex_type), ids)
    return _with_updates(vertex_type, created, deleted, keys)


def edge_lifetimes(edge_type: EdgeType, src: Ints, dst: Ints, copies: Ints) -> Lifetimes:
    """The lifetimes of the edges that have some unscrambled ends and copy numbers."""
    timeline = timeline_of(edge_type.history)
    ends = (_births(edge_type.source), _births(edge_type.target))
    pairs, keys = _keys_of(edge_type, src, dst, copies)
    created = _created(timeline, ends, waiting_exponent(edge_type), src, dst, keys)
    limit = copy_limit(edge_type)
    if limit > 1:  # The time's low bits tell the copies apart.
        created += (pairs.view(np.int64) + copies - created) & (limit - 1)
    deleted = _deleted(timeline, ends, src, dst, keys, created)
    return _with_updates(edge_type, created, deleted, keys)


def copies_created_at(edge_type: EdgeType, src: Ints, dst: Ints, created: Ints) -> Ints:
    """The copy numbers of the edges that have these ends and times."""
    pairs, _ = _keys_of(edge_type, src, dst, created)
    return (created - pairs.view(np.int64)) & (copy_limit(edge_type) - 1)


def mean_updates(row_type: VertexType | EdgeType) -> float:
    """The mean number of updates to one row. A row with no property to change has none."""
    if any(prop.is_updated for prop in row_type.properties):
        return required(row_type.history).updates
    return 0.0


def max_updates(history: History) -> int:
    """The most updates that any row can have."""
    return len(_cumulative_poisson(history.updates)) - 1 if history.updates else 0


def _keys_of(edge_type: EdgeType, src: Ints, dst: Ints, copies: Ints) -> tuple[Words, Words]:
    """A random word for each edge's pair of ends, and one for the edge itself."""
    if edge_type.reciprocity is not None:
        # An edge and its reverse are created and deleted together, so every snapshot has the same
        # reciprocity.
        src, dst = np.minimum(src, dst), np.maximum(src, dst)
    return _edge_keys(key_for(edge_type.seed, "edge lifetimes"), src, dst, copies)


def _births(vertex_type: VertexType) -> Births:
    pace = timeline_of(vertex_type.history).births / vertex_type.count
    return Births(key_for(vertex_type.seed, "vertex lifetimes"), pace)


def _with_updates(
    row_type: VertexType | EdgeType, created: Ints, deleted: Ints, keys: Words
) -> Lifetimes:
    """The lifetimes with a Poisson number of updates, or as many as have a time of their own."""
    mean = mean_updates(row_type)
    if not mean:
        return Lifetimes(created, deleted, np.zeros(len(keys), np.int64), keys)
    counts = weighted_indices(words_at(keys, 0), _cumulative_poisson(mean))
    return Lifetimes(created, deleted, np.clip(deleted - created - 1, 0, counts), keys)


@lru_cache(maxsize=1)
def _cumulative_poisson(mean: float) -> Floats:
    """The running sums of a Poisson distribution's weights, until the rest is negligible."""
    counts = range(1, int(mean + 10 * math.sqrt(mean)) + 20)
    weights = accumulate(counts, lambda weight, count: weight * mean / count, initial=1.0)
    return np.array([*accumulate(weights)])


@kernel
def _birth(timeline: Timeline, pace: float, vertex: int) -> int:
    offset: int = min(int(vertex * pace), timeline.births)
    return timeline.start + offset


@kernel
def _deletion(word: np.uint64, chance: float, created: int, limit: int, otherwise: int) -> int:
    """With some chance, a uniform time strictly between `created` and `limit`; or `otherwise`."""
    share = fraction(word)
    room = limit - created - 1
    if share >= chance or room < 1:
        return otherwise
    offset: int = min(int(np.int64(share / chance * room)), room - 1)
    return created + 1 + offset


@kernel
def _death(timeline: Timeline, births: Births, vertex: int) -> int:
    """The time at which a vertex is deleted, which is just after the span if it stays."""
    word = mix(word_at(births.key, vertex))
    born = _birth(timeline, births.pace, vertex)
    return _deletion(word, timeline.vertex_deletes, born, timeline.stop, timeline.stop + 1)


@kernel
def _vertices(timeline: Timeline, births: Births, ids: Ints) -> tuple[Ints, Ints, Words]:
    """When some vertices are created and deleted, and a random word for each."""
    created, deleted = np.empty_like(ids), np.empty_like(ids)
    keys = np.empty(len(ids), np.uint64)
    for row, vertex in enumerate(ids):
        created[row] = _birth(timeline, births.pace, vertex)
        deleted[row] = _death(timeline, births, vertex)
        keys[row] = word_at(births.key, vertex)
    return created, deleted, keys


@kernel
def _edge_keys(key: np.uint64, src: Ints, dst: Ints, copies: Ints) -> tuple[Words, Words]:
    """A random word for each pair of ends, and one for each copy."""
    pairs, keys = np.empty(len(src), np.uint64), np.empty(len(src), np.uint64)
    for row in range(len(src)):
        pairs[row] = word_at(word_at(key, src[row]), dst[row])
        keys[row] = word_at(pairs[row], copies[row])
    return pairs, keys


@kernel
def _created(
    timeline: Timeline,
    ends: tuple[Births, Births],
    exponent: float,
    src: Ints,
    dst: Ints,
    keys: Words,
) -> Ints:
    """When some edges are created: after both their ends are born, and after their own wait."""
    waits = np.zeros(len(keys))
    created = np.empty(len(keys), np.int64)
    if exponent > 0:
        power = 1.0 / exponent
        for row in range(len(keys)):
            waits[row] = 1.0 - fraction(keys[row])
        for row in range(len(keys)):  # a loop of its own, so that it is vectorised
            waits[row] = exp(log(waits[row]) * power) * timeline.births
    for row in range(len(keys)):
        latest = max(waits[row], max(src[row] * ends[0].pace, dst[row] * ends[1].pace))
        created[row] = timeline.start + min(int(latest), timeline.births)
    return created


@kernel
def _deleted(
    timeline: Timeline,
    ends: tuple[Births, Births],
    src: Ints,
    dst: Ints,
    keys: Words,
    created: Ints,
) -> Ints:
    """When some edges are deleted: with the first of their ends, or earlier on their own."""
    deleted = np.full(len(keys), timeline.stop + 1)
    if timeline.vertex_deletes > 0:
        for row in range(len(keys)):
            source_death = _death(timeline, ends[0], src[row])
            deleted[row] = min(source_death, _death(timeline, ends[1], dst[row]))
    if timeline.edge_deletes > 0:
        for row in range(len(keys)):
            word = mix(keys[row])
            limit = min(deleted[row], timeline.stop)
            deleted[row] = _deletion(word, timeline.edge_deletes, created[row], limit, deleted[row])
    return deleted


@kernel
def _update_time(created: int, interval: int, key: np.uint64, number: int) -> int:
    """The time of a row's update. Its life is cut into equal intervals, with one in each."""
    offset: int = min(int(np.int64(fraction(word_at(key, number)) * interval)), interval - 1)
    return created + 1 + (number - 1) * interval + offset


@kernel
def _versions(lifetimes: Lifetimes, times: Ints) -> Ints:
    """How many updates each row has had by its time."""
    created, deleted, updates, keys = lifetimes
    versions = np.zeros(len(keys), np.int64)
    for row in range(len(keys)):
        if updates[row] and times[row] > created[row]:
            interval = (deleted[row] - created[row] - 1) // updates[row]
            number = min((times[row] - created[row] - 1) // interval + 1, updates[row])
            is_later = _update_time(created[row], interval, keys[row], number) > times[row]
            versions[row] = number - is_later  # subtracts a boolean, to avoid a branch
    return versions


@kernel
def _changes(lifetimes: Lifetimes, after: int, until: int) -> tuple[Ints, Ints, Ints, Ints]:
    """The fields of `Changes`, for the changes after one time and up to another."""
    created, deleted, updates, keys = lifetimes
    rows, times, ops, versions = np.empty((4, 2 * len(keys) + updates.sum() + 1), np.int64)
    count = 0

    def note(count: int, row: int, time: int, op: int, version: int) -> int:
        rows[count], times[count], ops[count], versions[count] = row, time, op, version
        return count + (after < time <= until)  # adds a boolean, to avoid a branch

    for row in range(len(keys)):
        if created[row] < deleted[row]:
            count = note(count, row, created[row], INSERT, 0)
            for number in range(1, updates[row] + 1):
                interval = (deleted[row] - created[row] - 1) // updates[row]
                time = _update_time(created[row], interval, keys[row], number)
                count = note(count, row, time, UPDATE, number)
            count = note(count, row, deleted[row], DELETE, updates[row])
    return rows[:count], times[:count], ops[:count], versions[:count]
