"""The layout of a shuffle row's payload: a header, the entries, and any properties.

An entry is one number: its vertex, counted from the partition's start, above its neighbour, counted
from the least neighbour gathered with it. A map task's sources lie close together, so both ids fit
64 bits at any scale. An entry whose ids do not fit is two numbers. Each number is stored in as few
bytes as the row's largest number needs. Properties follow in Arrow's IPC format. Every part fills
whole 64-bit words.
"""

import numpy as np

from kron_spark.core.jit import Bytes, Ints, Words, kernel
from kron_spark.core.sorting import bit_length

HEADER_WORDS = 7
SIDE, COUNT, FIRST_ROW_ID, FIRST_ID, ID_BITS, WIDTH, PROPERTY_WORDS = range(HEADER_WORDS)
WORD_BYTES = 8
TWO_NUMBERS = 64  # as ID_BITS: the neighbour is a number of its own


@kernel
def numbers_per_entry(id_bits: int) -> int:
    return 2 if id_bits == TWO_NUMBERS else 1


@kernel
def payload_words(header: Ints) -> int:
    """The length of a payload in words.

    The last number gets a whole word's space, because numbers are stored and loaded as words.
    """
    numbers = header[COUNT] * numbers_per_entry(header[ID_BITS])
    entry_words = -(-(numbers - 1) * header[WIDTH] // WORD_BYTES) + 1
    return int(HEADER_WORDS + entry_words + header[PROPERTY_WORDS])


def pack(headers: Ints, numbers: Words) -> tuple[Ints, Ints]:
    """Payloads end to end, with gaps for their properties, and their offsets. Sets each WIDTH."""
    firsts, offsets = _measure(headers, numbers)
    words = np.empty(offsets[-1], np.int64)  # Unlike Numba, NumPy asks for huge pages.
    _fill(headers, numbers, firsts, offsets, words)
    return words, offsets


@kernel
def _measure(headers: Ints, numbers: Words) -> tuple[Ints, Ints]:
    """Sets each WIDTH, and returns each payload's offset among the numbers and among the words."""
    offsets, firsts = np.zeros(len(headers) + 1, np.int64), np.zeros(len(headers) + 1, np.int64)
    for row, header in enumerate(headers):
        firsts[row + 1] = firsts[row] + header[COUNT] * numbers_per_entry(header[ID_BITS])
        own, used = numbers[firsts[row] : firsts[row + 1]], np.uint64(0)
        for index in range(len(own)):
            used |= own[index]
        header[WIDTH] = -(-bit_length(used) // 8)
        offsets[row + 1] = offsets[row] + payload_words(header)
    return firsts, offsets


@kernel
def _fill(headers: Ints, numbers: Words, firsts: Ints, offsets: Ints, words: Ints) -> None:
    """Writes each payload's header and numbers to `words`, at the offsets from `_measure`."""
    for row, header in enumerate(headers):
        payload = words[offsets[row] : offsets[row + 1] - header[PROPERTY_WORDS]]
        payload[:HEADER_WORDS], payload[-1] = header, 0
        body = payload[HEADER_WORDS:].view(np.uint8)
        _narrow(numbers[firsts[row] : firsts[row + 1]], header[WIDTH], body)


@kernel
def payload_starts(words: Ints) -> Ints:
    """The offset of each of some payloads that lie end to end."""
    starts, count, start = np.empty(len(words) // HEADER_WORDS, np.int64), 0, 0
    while start < len(words):
        starts[count] = start
        count, start = count + 1, start + payload_words(words[start:])
    return starts[:count]


@kernel
def unpack(words: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """The vertices and the neighbours in the payloads at `starts`."""
    total = done = 0
    for start in starts:
        total += words[start + COUNT]
    all_row_ids, all_ids = np.empty(total, np.int64), np.empty(total, np.int64)
    for start in starts:
        header, row_ids, ids = words[start:], all_row_ids[done:], all_ids[done:]
        first_row, first_id = np.uint64(header[FIRST_ROW_ID]), np.uint64(header[FIRST_ID])
        count, id_bits, body = header[COUNT], header[ID_BITS], header[HEADER_WORDS:].view(np.uint8)
        numbers = _widened(body, header[WIDTH], count * numbers_per_entry(id_bits))
        if id_bits == TWO_NUMBERS:
            for index in range(count):
                row_ids[index] = first_row + numbers[2 * index]
                ids[index] = first_id + numbers[2 * index + 1]
        else:
            mask = (np.uint64(1) << id_bits) - np.uint64(1)
            for index in range(count):
                row_ids[index] = first_row + (numbers[index] >> id_bits)
                ids[index] = first_id + (numbers[index] & mask)
        done += count
    return all_row_ids, all_ids


@kernel
def _narrow(numbers: Words, width: int, body: Bytes) -> None:
    """Stores each number as a word, whose unused high bytes the next one overwrites."""
    for index in range(len(numbers)):
        place, number = np.uint64(index * width), numbers[index]
        for byte in range(WORD_BYTES):  # compiles to one unaligned store
            body[place + np.uint64(byte)] = number >> 8 * byte


@kernel
def _widened(body: Bytes, width: int, count: int) -> Words:
    """The `count` numbers that `_narrow` stored in `width` bytes each."""
    numbers = np.empty(count, np.uint64)
    mask = (np.uint64(1) << 4 * width << 4 * width) - np.uint64(1)  # A shift by 64 is undefined.
    for index in range(count):
        place, word = np.uint64(index * width), np.uint64(0)
        for byte in range(WORD_BYTES):  # compiles to one unaligned load
            word |= np.uint64(body[place + np.uint64(byte)]) << 8 * byte
        numbers[index] = word & mask
    return numbers
