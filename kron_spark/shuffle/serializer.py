"""The rows of a shuffle: many entries for one partition, packed into one binary payload.

An engine groups the rows by partition and never looks inside. A payload is 64-bit words: a header,
the entries, and any properties in Arrow's IPC format. An entry is one word where its vertex,
counted from the partition's start, fits beside its neighbour, counted from the least one gathered
with it. A map task's sources lie close together, so that holds at any scale. Otherwise it is two.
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
from kron_spark.shuffle.partitioners import Numbers, Partitioner, bits_of, check_ids

SHUFFLE_SCHEMA = pa.schema({"partition": pa.int64(), "payload": pa.binary()})

# Entries are gathered until the mean row has this many, so that its overhead stays small.
ROW_ENTRIES = 1280
MIN_GATHERED_ENTRIES = 2**18
MAX_GATHERED_PROPERTY_BYTES = 2**27
MAX_ROW_BYTES = 2**20  # Spark puts many rows in one Arrow batch, which must stay under 2 GB.

HEADER_WORDS = 6
SIDE, COUNT, FIRST_ROW_ID, FIRST_ID, ID_BITS, PROPERTY_WORDS = range(HEADER_WORDS)
WORD_BYTES = 8
TWO_WORDS = 64  # as ID_BITS: the neighbour has a word of its own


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
        waiting: dict[Side, _Gathered] = defaultdict(lambda: _Gathered(partitioner))
        for some in (some for some in entries if len(some.ids)):
            waiting[some.side].add(some)
            if waiting[some.side].is_full:
                yield self._rows(some.side, waiting.pop(some.side))
        for side in list(waiting):
            yield self._rows(side, waiting.pop(side))

    def deserialize(self, payloads: Iterable[Words]) -> Iterator[Entries]:
        """The entries in buffers that each hold some payloads, end to end."""
        for words in (words.view(np.int64) for words in payloads):
            starts = _payload_starts(words)
            sides = words[starts + SIDE]
            for side in map(Side, set(sides.tolist())):
                own = starts[sides == side]
                yield Entries(side, *_unpack(words, own), self._properties(side, words, own))

    def _rows(self, side: Side, gathered: "_Gathered") -> pa.RecordBatch:
        partitioner, counts = gathered.partitioner, gathered.counts
        id_bits = bits_of(gathered.ids)
        if id_bits + partitioner.offset_bits > TWO_WORDS:
            id_bits = TWO_WORDS
        entries, properties = gathered.by_partition(id_bits)

        entry_bytes = (entries.nbytes + gathered.property_bytes) / gathered.size
        partitions, offsets = _cut_into_rows(counts, max(1, int(MAX_ROW_BYTES / entry_bytes)))
        headers = np.zeros((len(partitions), HEADER_WORDS), np.int64)
        headers[:, [SIDE, FIRST_ID, ID_BITS]] = side, gathered.ids.start, id_bits
        headers[:, COUNT], headers[:, FIRST_ROW_ID] = (
            np.diff(offsets),
            partitioner.starts[partitions],
        )
        messages = []
        if properties:
            batch = pa.record_batch(properties, schema=self.schemas[side])
            messages = [batch[start:stop].serialize() for start, stop in pairwise(offsets)]
            headers[:, PROPERTY_WORDS] = [message.size // WORD_BYTES for message in messages]
        words, ends = _pack(headers, entries)
        for message, end in zip(messages, ends[1:], strict=False):
            words[end - message.size // WORD_BYTES : end] = np.frombuffer(message, np.int64)
        payloads = arrays.texts(ends * WORD_BYTES, words, pa.binary())
        return pa.record_batch([arrays.to_arrow(partitions), payloads], schema=SHUFFLE_SCHEMA)

    def _properties(self, side: Side, words: Ints, starts: Ints) -> list[pa.Array]:
        if not self.schemas.get(side):
            return []
        batches = []
        for start in starts.tolist():
            end = start + _payload_words(words[start:])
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


class _Gathered:
    """Entries of one side that wait to be packed, with the partition of each."""

    def __init__(self, partitioner: Partitioner) -> None:
        self.partitioner, self.counts = partitioner, np.zeros(partitioner.count, np.int64)
        self.size = self.property_bytes = 0
        self.ids = range(0)  # that the neighbours span
        self._pieces: list[tuple[Entries, Numbers]] = []

    @property
    def is_full(self) -> bool:
        enough = self.size >= gathered_entries(self.partitioner.count)
        return enough or self.property_bytes >= MAX_GATHERED_PROPERTY_BYTES

    def add(self, entries: Entries) -> None:
        numbers = self.partitioner.of(entries.row_ids)
        _count(numbers, self.counts)
        new = check_ids(entries.ids, self.partitioner.id_space)
        old = self.ids or new
        self.ids = range(min(old.start, new.start), max(old.stop, new.stop))
        self.size += len(numbers)
        self.property_bytes += sum(column.nbytes for column in entries.properties)
        self._pieces.append((entries, numbers))

    def by_partition(self, id_bits: int) -> tuple[Ints, list[pa.Array]]:
        """The entries' words and their properties, partition by partition. Works only once."""
        pieces, self._pieces = self._pieces, []
        starts = np.cumsum(self.counts) - self.counts
        words = np.empty(self.size * (2 if id_bits == TWO_WORDS else 1), np.int64)
        places = starts.copy()
        for entries, numbers in pieces:
            _scatter(numbers, places, entries.row_ids, entries.ids, id_bits, self.ids.start, words)
        columns = list(zip(*(entries.properties for entries, _ in pieces), strict=True))
        if not columns:
            return words, []
        ranking = _ranking(np.concatenate([numbers for _, numbers in pieces]), starts)
        return words, [pa.concat_arrays(parts).take(arrays.to_arrow(ranking)) for parts in columns]


def _cut_into_rows(counts: Ints, most: int) -> tuple[Ints, Ints]:
    """The partition of each row, and the rows' offsets among the entries. None has over `most`."""
    rows = -(-counts // most)
    partitions = np.repeat(np.arange(len(counts)), rows)
    earlier_rows = np.arange(len(partitions)) - (np.cumsum(rows) - rows)[partitions]
    starts = (np.cumsum(counts) - counts)[partitions] + earlier_rows * most
    return partitions, np.append(starts, counts.sum())


@kernel
def _count(numbers: Numbers, counts: Ints) -> None:
    for index in range(len(numbers)):
        counts[numbers[index]] += 1


@kernel
def _scatter(
    numbers: Numbers, places: Ints, row_ids: Ints, ids: Ints, id_bits: int, first_id: int, out: Ints
) -> None:
    """Puts each entry at its partition's next place. A vertex's high bits may overflow the word:
    its partition's start tells them."""
    for index in range(len(numbers)):
        place = np.uint64(places[numbers[index]])
        places[numbers[index]] += 1
        neighbor = np.uint64(ids[index]) - np.uint64(first_id)
        if id_bits == TWO_WORDS:
            out[place + place], out[place + place + np.uint64(1)] = row_ids[index], neighbor
        else:
            out[place] = np.uint64(row_ids[index]) << id_bits | neighbor


@kernel
def _ranking(numbers: Numbers, places: Ints) -> Ints:
    """The indices of the entries, in the order in which `_scatter` puts them."""
    ranking = np.empty(len(numbers), np.int64)
    for index in range(len(numbers)):
        ranking[np.uint64(places[numbers[index]])] = index
        places[numbers[index]] += 1
    return ranking


@kernel
def _payload_words(header: Ints) -> int:
    entry_words = header[COUNT] * (2 if header[ID_BITS] == TWO_WORDS else 1)
    return int(HEADER_WORDS + entry_words + header[PROPERTY_WORDS])


@kernel
def _pack(headers: Ints, entries: Ints) -> tuple[Ints, Ints]:
    """The payloads end to end, with gaps for their properties, and their offsets."""
    ends = np.zeros(len(headers) + 1, np.int64)
    for row in range(len(headers)):
        ends[row + 1] = ends[row] + _payload_words(headers[row])
    words, done = np.empty(ends[-1], np.int64), 0
    for row in range(len(headers)):
        payload = words[ends[row] : ends[row + 1] - headers[row, PROPERTY_WORDS]]
        body, own = payload[HEADER_WORDS:], entries[done:]
        for index in range(HEADER_WORDS):
            payload[index] = headers[row, index]
        for index in range(len(body)):
            body[index] = own[index]
        done += len(body)
    return words, ends


@kernel
def _payload_starts(words: Ints) -> Ints:
    starts, count, start = np.empty(len(words) // HEADER_WORDS, np.int64), 0, 0
    while start < len(words):
        starts[count] = start
        count, start = count + 1, start + _payload_words(words[start:])
    return starts[:count]


@kernel
def _unpack(words: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """The vertices and the neighbours of the payloads at `starts`."""
    total = done = 0
    for start in starts:
        total += words[start + COUNT]
    all_row_ids, all_ids = np.empty(total, np.int64), np.empty(total, np.int64)
    for start in starts:
        count, id_bits = words[start + COUNT], words[start + ID_BITS]
        first_row, first_id = (
            np.uint64(words[start + FIRST_ROW_ID]),
            np.uint64(words[start + FIRST_ID]),
        )
        body, row_ids, ids = words[start + HEADER_WORDS :], all_row_ids[done:], all_ids[done:]
        if id_bits == TWO_WORDS:
            for index in range(count):
                row_ids[index] = body[2 * index]
                ids[index] = first_id + np.uint64(body[2 * index + 1])
        else:
            mask = (np.uint64(1) << id_bits) - np.uint64(1)
            for index in range(count):
                word = np.uint64(body[index]) - (first_row << id_bits)
                row_ids[index], ids[index] = first_row + (word >> id_bits), first_id + (word & mask)
        done += count
    return all_row_ids, all_ids
