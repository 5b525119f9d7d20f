"""The rows of a shuffle: many entries for one partition, packed into one binary payload.

An engine groups the rows by partition and never looks inside. `payloads` has the layout.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.core.jit import Ints, Words, kernel
from kron_spark.shuffle.entries import Entries, PropertySchemas, Side
from kron_spark.shuffle.partitioners import Partitioner, PartitionNumbers, bits_of, check_ids
from kron_spark.shuffle.payloads import (
    COUNT,
    FIRST_ID,
    FIRST_ROW_ID,
    HEADER_WORDS,
    ID_BITS,
    PROPERTY_WORDS,
    SIDE,
    TWO_NUMBERS,
    WORD_BYTES,
    numbers_per_entry,
    pack,
    payload_starts,
    payload_words,
    unpack,
)

SHUFFLE_SCHEMA = pa.schema({"partition": pa.int64(), "payload": pa.binary()})

# Entries are gathered until the mean row has this many, so that its overhead stays small.
ROW_ENTRIES = 1280
MIN_GATHERED_ENTRIES = 2**18
MAX_GATHERED_PROPERTY_BYTES = 2**27
UNPACKED_ENTRIES = 2**18  # About this many are unpacked at once, however large a buffer is.
MAX_ROW_BYTES = 2**20  # Spark puts many rows in one Arrow batch, which must stay under 2 GB.


def gathered_entries(partitions: int) -> int:
    """The number of entries that a task gathers before it writes rows."""
    return max(MIN_GATHERED_ENTRIES, ROW_ENTRIES * partitions)


@dataclass(frozen=True)
class ShuffleSerializer:
    """Packs entries into shuffle rows, and unpacks the rows' payloads."""

    schemas: PropertySchemas = field(default_factory=dict)

    def serialize(
        self, partitioner: Partitioner, entries: Iterable[Entries]
    ) -> Iterator[pa.RecordBatch]:
        """Batches of shuffle rows, each batch sorted by partition."""
        waiting: dict[Side, _EntryBuffer] = defaultdict(lambda: _EntryBuffer(partitioner))
        for some in entries:
            if len(some.ids) == 0:
                continue
            waiting[some.side].add(some)
            if waiting[some.side].is_full:
                yield self._rows(some.side, waiting.pop(some.side))
        for side in list(waiting):
            yield self._rows(side, waiting.pop(side))

    def deserialize(self, payloads: Iterable[Words]) -> Iterator[Entries]:
        """The entries in buffers that each hold some payloads, end to end."""
        for buffer in payloads:
            words = buffer.view(np.int64)
            starts = payload_starts(words)
            sides = words[starts + SIDE]
            for side in map(Side, set(sides.tolist())):
                of_side = starts[sides == side]
                steps = np.cumsum(words[of_side + COUNT]) // UNPACKED_ENTRIES
                for some in np.split(of_side, np.flatnonzero(np.diff(steps)) + 1):
                    yield Entries(side, *unpack(words, some), self._properties(side, words, some))

    def _rows(self, side: Side, gathered: "_EntryBuffer") -> pa.RecordBatch:
        """The shuffle rows that hold a buffer's entries, sorted by partition."""
        partitioner = gathered.partitioner
        counts = gathered.counts
        id_bits = bits_of(gathered.ids)
        if id_bits + partitioner.offset_bits > TWO_NUMBERS:
            id_bits = TWO_NUMBERS
        numbers, properties = gathered.by_partition(id_bits)

        entry_bytes = (numbers.nbytes + gathered.property_bytes) / gathered.size
        partitions, offsets = _cut_into_rows(counts, max(1, int(MAX_ROW_BYTES / entry_bytes)))
        headers = np.zeros((len(partitions), HEADER_WORDS), np.int64)
        headers[:, [SIDE, FIRST_ID, ID_BITS]] = side, gathered.ids.start, id_bits
        headers[:, COUNT] = np.diff(offsets)
        headers[:, FIRST_ROW_ID] = partitioner.starts[partitions]
        messages = []
        if properties:
            batch = pa.record_batch(properties, schema=self.schemas[side])
            messages = [batch[start:stop].serialize() for start, stop in pairwise(offsets)]
            headers[:, PROPERTY_WORDS] = [message.size // WORD_BYTES for message in messages]
        words, ends = pack(headers, numbers)
        for message, end in zip(messages, ends[1:], strict=False):
            words[end - message.size // WORD_BYTES : end] = np.frombuffer(message, np.int64)
        payloads = arrays.texts(ends * WORD_BYTES, words, pa.binary())
        return pa.record_batch([arrays.to_arrow(partitions), payloads], schema=SHUFFLE_SCHEMA)

    def _properties(self, side: Side, words: Ints, starts: Ints) -> list[pa.Array]:
        """The property columns of the payloads at `starts`."""
        if not self.schemas.get(side):
            return []
        batches = []
        for start in starts.tolist():
            end = start + payload_words(words[start:])
            message = pa.py_buffer(words[end - words[start + PROPERTY_WORDS] : end])
            batches.append(pa.ipc.read_record_batch(message, self.schemas[side]))
        return list(arrays.merged(batches).columns)


def empty_rows(partitions: Iterable[int]) -> pa.RecordBatch:
    """A shuffle row with no entries for each partition, so that its reduce task is sure to run."""
    numbers = np.fromiter(partitions, np.int64)
    payloads = arrays.texts(np.zeros(len(numbers) + 1), np.empty(0, np.uint8), pa.binary())
    return pa.record_batch([arrays.to_arrow(numbers), payloads], schema=SHUFFLE_SCHEMA)


def payloads_of(rows: pa.RecordBatch) -> Words:
    """The payloads of some shuffle rows, end to end."""
    offsets = arrays.offsets_of(rows.column(1))
    return arrays.data_of(rows.column(1))[offsets[0] : offsets[-1]].view(np.uint64)


class _EntryBuffer:
    """Entries of one side that wait to be packed, with the partition of each."""

    def __init__(self, partitioner: Partitioner) -> None:
        self.partitioner = partitioner
        self.counts = np.zeros(partitioner.count, np.int64)
        self.size = self.property_bytes = 0
        self.ids = range(0)  # from the least neighbour to the greatest
        self._pieces: list[tuple[Entries, PartitionNumbers]] = []

    @property
    def is_full(self) -> bool:
        enough = self.size >= gathered_entries(self.partitioner.count)
        return enough or self.property_bytes >= MAX_GATHERED_PROPERTY_BYTES

    def add(self, entries: Entries) -> None:
        partitions = self.partitioner.of(entries.row_ids)
        _count(partitions, self.counts)
        new = check_ids(entries.ids, self.partitioner.id_space)
        old = self.ids or new
        self.ids = range(min(old.start, new.start), max(old.stop, new.stop))
        self.size += len(partitions)
        self.property_bytes += sum(column.nbytes for column in entries.properties)
        self._pieces.append((entries, partitions))

    def by_partition(self, id_bits: int) -> tuple[Words, list[pa.Array]]:
        """The entries' numbers and their properties, partition by partition. Works only once."""
        pieces = self._pieces
        self._pieces = []
        firsts = np.cumsum(self.counts) - self.counts
        origins = (self.partitioner.starts, self.ids.start)
        numbers = np.empty(self.size * numbers_per_entry(id_bits), np.uint64)
        places = firsts.copy()
        for entries, partitions in pieces:
            _scatter(partitions, places, (entries.row_ids, entries.ids), origins, id_bits, numbers)
        columns = list(zip(*(entries.properties for entries, _ in pieces), strict=True))
        if not columns:
            return numbers, []
        all_partitions = np.concatenate([partitions for _, partitions in pieces])
        ranking = arrays.to_arrow(_ranking(all_partitions, firsts))
        del all_partitions  # Free it before the properties are copied.
        return numbers, [pa.concat_arrays(parts).take(ranking) for parts in columns]


def _cut_into_rows(counts: Ints, most: int) -> tuple[Ints, Ints]:
    """The partition of each row, and the rows' offsets among the entries.

    `counts` has the number of entries in each partition. No row gets more than `most` entries.
    """
    rows = -(-counts // most)
    partitions = np.repeat(np.arange(len(counts)), rows)
    earlier_rows = np.arange(len(partitions)) - (np.cumsum(rows) - rows)[partitions]
    starts = (np.cumsum(counts) - counts)[partitions] + earlier_rows * most
    return partitions, np.append(starts, counts.sum())


@kernel
def _scatter(
    partitions: PartitionNumbers,
    places: Ints,
    entries: tuple[Ints, Ints],
    origins: tuple[Ints, int],
    id_bits: int,
    numbers: Words,
) -> None:
    """Puts each entry's number at its partition's next place.

    `origins` holds the partitions' starts, from which vertices are counted, and the id from which
    neighbours are counted.
    """
    (row_ids, ids), (starts, first_id) = entries, origins
    for index in range(len(partitions)):
        partition = partitions[index]
        place = np.uint64(places[partition])
        places[partition] += 1
        vertex = np.uint64(row_ids[index]) - np.uint64(starts[partition])
        neighbor = np.uint64(ids[index]) - np.uint64(first_id)
        if id_bits == TWO_NUMBERS:
            numbers[place + place], numbers[place + place + np.uint64(1)] = vertex, neighbor
        else:
            numbers[place] = vertex << id_bits | neighbor


@kernel
def _count(partitions: PartitionNumbers, counts: Ints) -> None:
    """Adds to `counts` the number of entries in each partition."""
    for index in range(len(partitions)):
        counts[partitions[index]] += 1


@kernel
def _ranking(partitions: PartitionNumbers, places: Ints) -> Ints:
    """The indices of the entries, in the order in which `_scatter` puts them."""
    ranking = np.empty(len(partitions), np.int64)
    for index in range(len(partitions)):
        ranking[np.uint64(places[partitions[index]])] = index
        places[partitions[index]] += 1
    return ranking
