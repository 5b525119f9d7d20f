"""The compiled encoder of Parquet data pages (version 1) for ids and lists of ids.

Values are DELTA_BINARY_PACKED, in the block sizes that PyArrow uses. A list's repetition and
definition levels are one bit each, in the hybrid of run lengths and bit packing. Parquet's
Encodings.md describes both. Neither lists nor ids can be null.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Bytes, Ints, Words, kernel
from kron_spark.core.sorting import bit_length

PAGE_VALUES = 2**18
BLOCK_VALUES = 256
MINIBLOCKS = 4
MINIBLOCK_VALUES = BLOCK_VALUES // MINIBLOCKS
WORD_BYTES = 8
WORD_BITS = 64
MAX_VARINT_BYTES = 10
MAX_BLOCK_BYTES = MAX_VARINT_BYTES + MINIBLOCKS + WORD_BYTES * BLOCK_VALUES
LENGTH_BYTES = 4  # before each kind of level
MIN_RUN_BYTES = 4  # A shorter stretch of equal levels takes less space bit-packed.
ALL_ONES = 0xFF
MAX_DELTA = np.int64(2**63 - 1)


class Page(NamedTuple):
    """The body of a data page, and its number of levels: one for each id or empty list."""

    levels: int
    body: Bytes


def id_pages(ids: Ints, plain: bool = False) -> Iterator[Page]:
    """The pages of a column of ids."""
    for start in range(0, len(ids), PAGE_VALUES):
        some = ids[start : start + PAGE_VALUES]
        yield Page(len(some), _page(some, np.empty((0, 0), np.uint8), 0, plain))


def list_pages(offsets: Ints, ids: Ints, plain: bool = False) -> Iterator[Page]:
    """The pages of the lists `ids[offsets[i]:offsets[i + 1]]`, or with `plain`, of any words.

    A page ends where a list does, unless that list is longer than a page.
    """
    first = 0
    start = offsets[0]
    while first < len(offsets) - 1:
        bitmaps, levels, first, stop = _levels(offsets, first, start, PAGE_VALUES)
        yield Page(levels, _page(ids[start:stop], bitmaps, levels, plain))
        start = stop


@kernel
def _levels(offsets: Ints, first: int, start: int, capacity: int) -> tuple[Bytes, int, int, int]:
    """The repetition and definition bitmaps of one page, from list `first` and id `start` on.

    Also returns the number of levels, and the list and the id at which the next page starts.
    """
    bitmaps = np.full((2, -(-capacity // 8)), ALL_ONES, np.uint8)
    repeats, defined = bitmaps[0], bitmaps[1]
    levels = 0
    while first < len(offsets) - 1:
        length = offsets[first + 1] - start
        if levels and levels + max(1, length) > capacity:
            break
        repeats[levels >> 3] ^= int(start == offsets[first]) << (levels & 7)
        defined[levels >> 3] ^= int(length == 0) << (levels & 7)
        if length > capacity:
            return bitmaps, capacity, first, start + capacity
        levels, first, start = levels + max(1, length), first + 1, start + length
    return bitmaps, levels, first, start


@kernel
def _page(ids: Ints, bitmaps: Bytes, levels: int, plain: bool) -> Bytes:
    """A page's body: the levels of each bitmap after their length in bytes, and then the ids."""
    blocks = len(ids) // BLOCK_VALUES + 2  # One extra block makes room for the headers.
    page = np.empty(2 * bitmaps.size + blocks * MAX_BLOCK_BYTES, np.uint8)
    end = 0
    for bitmap in bitmaps:
        start = end + LENGTH_BYTES
        end = _write_levels(page, start, bitmap, levels)
        for byte in range(LENGTH_BYTES):
            page[start - LENGTH_BYTES + byte] = (end - start) >> 8 * byte
    if plain:
        return np.concatenate((page[:end], ids.view(np.uint8)))
    return page[: _write_deltas(page, end, ids.view(np.uint64))]


@kernel
def _write_varint(page: Bytes, at: int, number: np.uint64 | int) -> int:
    """Writes seven bits to a byte, lowest first. Like the writers below, it returns its end."""
    rest = np.uint64(number)
    while rest >> 7:
        page[at] = rest | np.uint64(0x80)
        rest, at = rest >> 7, at + 1
    page[at] = rest
    return at + 1


@kernel
def _write_levels(page: Bytes, at: int, bitmap: Bytes, levels: int) -> int:
    """Writes stretches of equal levels as runs, and the bytes between them as they are."""
    size, packed, start = -(-levels // 8), 0, 0
    while packed < size:
        stop = start
        while stop < levels // 8 and bitmap[stop] == bitmap[start]:
            stop += 1
        is_run = stop - start >= MIN_RUN_BYTES and bitmap[start] % ALL_ONES == 0
        if not is_run and start < size:
            start = max(stop, start + 1)
            continue
        if packed < start:
            at = _write_varint(page, at, (start - packed) << 1 | 1)
            for byte in range(packed, start):
                page[at] = bitmap[byte]
                at += 1
        if is_run:
            at = _write_varint(page, at, 8 * (stop - start) << 1)
            page[at] = bitmap[start] & 1
            at += 1
        packed = start = stop
    return at


@kernel
def _zigzag(number: np.int64) -> np.uint64:
    """A signed number as an unsigned one: 0, -1, 1, -2 become 0, 1, 2, 3."""
    return np.uint64(number) << 1 ^ np.uint64(number >> 63)


@kernel
def _write_deltas(page: Bytes, at: int, ids: Words) -> int:
    """Writes the first id, and then the differences, which wrap around 2^64, block by block."""
    for number in (BLOCK_VALUES, MINIBLOCKS, len(ids)):
        at = _write_varint(page, at, number)
    at = _write_varint(page, at, _zigzag(np.int64(ids[0]) if len(ids) else np.int64(0)))
    deltas = np.empty(BLOCK_VALUES, np.uint64)
    fields = np.empty(MINIBLOCK_VALUES, np.uint64)
    for start in range(0, len(ids) - 1, BLOCK_VALUES):
        block, least = ids[start : start + BLOCK_VALUES + 1], MAX_DELTA
        for index in range(len(block) - 1):
            deltas[index] = block[index + 1] - block[index]
            least = min(least, np.int64(deltas[index]))
        deltas[len(block) - 1 :] = np.uint64(least)  # The padding packs to zeros.
        widths_at = _write_varint(page, at, _zigzag(least))
        at = widths_at + MINIBLOCKS
        for miniblock in range(MINIBLOCKS):
            used, first = np.uint64(0), np.uint64(miniblock * MINIBLOCK_VALUES)
            for index in range(MINIBLOCK_VALUES):
                fields[index] = deltas[first + np.uint64(index)] - np.uint64(least)
                used |= fields[index]
            page[widths_at + miniblock] = width = bit_length(used)
            if width:
                at = _write_packed(page, at, fields, width)
    return at


@kernel
def _write_packed(page: Bytes, at: int, fields: Words, width: int) -> int:
    """Writes a miniblock's fields in `width` bits each, with no branch on their values."""
    count = MINIBLOCK_VALUES
    while 2 * width <= WORD_BITS:  # Two narrow fields are one of twice the width.
        count //= 2
        for index in range(count):
            fields[index] = fields[2 * index] | fields[2 * index + 1] << width
        width *= 2
    place, word, filled = np.uint64(at), np.uint64(0), 0
    for index in range(count):
        word |= fields[index] << filled
        for byte in range(WORD_BYTES):  # compiles to one unaligned store
            page[place + np.uint64(byte)] = word >> 8 * byte
        is_full = filled + width >= WORD_BITS
        left_over = fields[index] >> 1 >> (WORD_BITS - 1 - filled)
        word = left_over if is_full else word
        place += np.uint64(WORD_BYTES * is_full)  # The multiplication avoids a branch.
        filled = (filled + width) & (WORD_BITS - 1)
    return int(np.int64(place))
