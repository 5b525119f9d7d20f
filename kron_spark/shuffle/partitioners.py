"""Partitioners: how vertices are divided among the reduce tasks of a shuffle."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from kron_spark.core.errors import RunFailed
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.rng import mix
from kron_spark.core.sorting import extremes

ANY_ID = range(-(2**63), 2**63)
GUIDES_PER_PARTITION = 64
PartitionNumbers = NDArray[np.uint32]


class Partitioner(Protocol):
    """A map from ids to the numbers of partitions."""

    @property
    def count(self) -> int: ...

    @property
    def id_space(self) -> range:
        """The ids that the graph may have."""

    @property
    def starts(self) -> Ints:
        """For each partition, a lower bound of its ids."""

    @property
    def offset_bits(self) -> int:
        """The number of bits that hold any id, counted from its partition's start."""

    def ids(self, partition: int) -> range:
        """A range that holds all the ids of a partition."""

    def of(self, ids: Ints) -> PartitionNumbers:
        """The partition of each id. Raises `RunFailed` for one that is in none."""

    def select(self, partitions: range) -> "Partitioner":
        """A partitioner of these partitions alone, which joins every `partitions.step` into one."""


@dataclass(frozen=True, eq=False)
class RangePartitioner:
    """Partition i has the ids from `bounds[i]` to below `bounds[i + 1]`."""

    bounds: Ints
    id_space: range

    @property
    def count(self) -> int:
        return len(self.bounds) - 1

    @property
    def starts(self) -> Ints:
        return self.bounds[:-1]

    @cached_property
    def offset_bits(self) -> int:
        return (int(np.diff(self.bounds).max()) - 1).bit_length()

    def ids(self, partition: int) -> range:
        return range(self.bounds[partition], self.bounds[partition + 1])

    def of(self, ids: Ints) -> PartitionNumbers:
        check_ids(ids, range(self.bounds[0], self.bounds[-1]))
        return _search(ids, self.bounds, *self._guide)

    def select(self, partitions: range) -> "RangePartitioner":
        return replace(self, bounds=self.bounds[[*partitions, partitions.stop]])

    @cached_property
    def _guide(self) -> tuple[PartitionNumbers, int]:
        """A table of the partition at which the search starts, by an id's high bits."""
        low = int(self.bounds[0])
        span = int(self.bounds[-1] - self.bounds[0])
        shift = (span // (GUIDES_PER_PARTITION * self.count)).bit_length()
        firsts = low + (np.arange(((span - 1) >> shift) + 1) << shift)
        return (np.searchsorted(self.bounds, firsts, "right") - 1).astype(np.uint32), shift


@dataclass(frozen=True)
class HashPartitioner:
    """Partitions by a hash into `total` values, for ids whose spread is not known."""

    total: int
    id_space: range = ANY_ID
    selected: range | None = None

    @property
    def count(self) -> int:
        return len(self.selected or range(self.total))

    @property
    def starts(self) -> Ints:
        return np.full(self.count, self.id_space.start, np.int64)

    @property
    def offset_bits(self) -> int:
        return bits_of(self.id_space)

    def ids(self, partition: int) -> range:
        return self.id_space

    def of(self, ids: Ints) -> PartitionNumbers:
        check_ids(ids, self.id_space)
        numbers = _hash(ids, self.total)
        if self.selected:
            numbers -= np.uint32(self.selected.start)
            numbers //= np.uint32(self.selected.step)
        return numbers

    def select(self, partitions: range) -> "HashPartitioner":
        return replace(self, selected=partitions)


def bits_of(ids: range) -> int:
    """The number of bits that hold any of these ids, counted from the first."""
    return (ids.stop - ids.start - 1).bit_length()


def check_ids(ids: Ints, allowed: range) -> range:
    """The range that some ids span. Raises `RunFailed` if an id is not in `allowed`.

    Kernels trust their ids, so ids from a file must be checked.
    """
    if len(ids) == 0:
        return allowed[:0]
    least, most = extremes(ids)
    if least < allowed.start or most >= allowed.stop:
        raise RunFailed(
            f"an id lies outside the graph's range, {allowed.start:,} to {allowed.stop - 1:,}"
        )
    return range(least, most + 1)


@kernel
def _search(ids: Ints, bounds: Ints, guide: PartitionNumbers, shift: int) -> PartitionNumbers:
    """The partition of each id, by a linear search that starts where `guide` says."""
    partitions, low = np.empty(len(ids), np.uint32), bounds[0]
    for index in range(len(ids)):
        partition = np.uint64(guide[np.uint64((ids[index] - low) >> shift)])
        while ids[index] >= bounds[partition + np.uint64(1)]:
            partition += np.uint64(1)
        partitions[index] = partition
    return partitions


@kernel
def _hash(ids: Ints, count: int) -> PartitionNumbers:
    """The partition of each id: its hash, scaled to below `count`."""
    partitions = np.empty(len(ids), np.uint32)
    for index in range(len(ids)):
        partitions[index] = (mix(np.uint64(ids[index])) >> 32) * np.uint64(count) >> 32
    return partitions
