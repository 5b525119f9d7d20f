"""Partitioners: how vertices are divided among the reduce tasks of a shuffle."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from kron_spark.core.errors import RunFailed
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.rng import mix

GUIDES_PER_PARTITION = 64
Numbers = NDArray[np.uint32]


class Partitioner(Protocol):
    """A map from ids to the numbers of partitions."""

    @property
    def count(self) -> int: ...

    @property
    def starts(self) -> Ints:
        """For each partition, a lower bound of its ids."""

    @property
    def neighbor_bits(self) -> int | None:
        """The width of an id, if it fits one word with another id counted from its start."""

    def of(self, ids: Ints) -> Numbers: ...

    def check(self, ids: Ints) -> None:
        """Raises `RunFailed` for an id out of range, which a kernel would not notice."""


@dataclass(frozen=True, eq=False)
class RangePartitioner:
    """Consecutive ranges of the ids from 0 to `bounds[-1]`."""

    bounds: Ints

    @property
    def count(self) -> int:
        return len(self.bounds) - 1

    @property
    def starts(self) -> Ints:
        return self.bounds[:-1]

    @cached_property
    def neighbor_bits(self) -> int | None:
        bits = (int(self.bounds[-1]) - 1).bit_length()
        return bits if int(np.diff(self.bounds).max()) << bits <= 2**64 else None

    def ids(self, partition: int) -> range:
        return range(self.bounds[partition], self.bounds[partition + 1])

    def of(self, ids: Ints) -> Numbers:
        self.check(ids)
        return _search(ids, self.bounds, *self._guide)

    def check(self, ids: Ints) -> None:
        check_ids(ids, int(self.bounds[-1]))

    @cached_property
    def _guide(self) -> tuple[Ints, int]:
        """A table of the partition at which the search starts, by an id's high bits."""
        shift = (int(self.bounds[-1]) // (GUIDES_PER_PARTITION * self.count)).bit_length()
        firsts = np.arange(((int(self.bounds[-1]) - 1) >> shift) + 1) << shift
        return np.searchsorted(self.bounds, firsts, "right") - 1, shift


@dataclass(frozen=True)
class HashPartitioner:
    """Partitions by a hash, for ids whose spread is not known."""

    count: int
    id_count: int | None = None  # if they are known to lie from 0 to below this

    @property
    def neighbor_bits(self) -> int | None:
        fits = self.id_count is not None and self.id_count <= 2**32
        return max(1, ((self.id_count or 1) - 1).bit_length()) if fits else None

    @property
    def starts(self) -> Ints:
        return np.full(self.count, 0 if self.neighbor_bits else np.iinfo(np.int64).min)

    def of(self, ids: Ints) -> Numbers:
        self.check(ids)
        return _hash(ids, self.count)

    def check(self, ids: Ints) -> None:
        if self.id_count is not None:
            check_ids(ids, self.id_count)


def check_ids(ids: Ints, id_count: int) -> None:
    if len(ids) and int(ids.view(np.uint64).max()) >= id_count:
        raise RunFailed(f"an id lies outside the graph's range, 0 to {id_count - 1:,}")


@kernel
def _search(ids: Ints, bounds: Ints, guide: Ints, shift: int) -> Numbers:
    partitioner = np.empty(len(ids), np.uint32)
    for index in range(len(ids)):
        partition = np.uint64(guide[np.uint64(ids[index] >> shift)])
        while ids[index] >= bounds[partition + np.uint64(1)]:
            partition += np.uint64(1)
        partitioner[index] = partition
    return partitioner


@kernel
def _hash(ids: Ints, count: int) -> Numbers:
    partitioner = np.empty(len(ids), np.uint32)
    for index in range(len(ids)):
        partitioner[index] = (mix(np.uint64(ids[index])) >> 32) * np.uint64(count) >> 32
    return partitioner
