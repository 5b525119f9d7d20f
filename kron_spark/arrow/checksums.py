"""A table's checksum: the sum of its rows' hashes, modulo 2^64.

It depends on neither row order nor file boundaries. A row's hash takes in its columns in turn.
A list or a text counts as the sum of a hash of each member with its position.
"""

from functools import reduce

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.core.jit import Bytes, Ints, Words, kernel
from kron_spark.core.rng import GOLDEN, mix, word_at

MODULUS = 2**64
NULL = np.uint64(0x7FF8_6E75_6C6C_0001)  # as a double, a NaN


def checksum(batch: pa.RecordBatch) -> int:
    """The sum of the hashes of a batch's rows."""
    return int(_sum_of_rows(*_leading_and_last(batch)))


def row_hashes(batch: pa.RecordBatch) -> Words:
    """The hash of each row of a batch."""
    return _combined(*_leading_and_last(batch))


def _leading_and_last(batch: pa.RecordBatch) -> tuple[Words, Words]:
    """For each row, one word that combines all columns but the last, and the last column's word."""
    *leading, last = map(_words, batch.columns)
    if not leading:
        return np.zeros_like(last), last
    return reduce(_combined, leading), last


def _words(column: pa.Array) -> Words:
    """A 64-bit word for each value of a column: its bits, or its hash."""
    words = _words_of_values(column)
    return np.where(arrays.valid(column), words, NULL) if column.null_count else words


def _words_of_values(column: pa.Array) -> Words:
    """Like `_words`, but the word of a null is arbitrary."""
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        offsets = arrays.offsets_of(column)
        members = column.values.slice(offsets[0], offsets[-1] - offsets[0])
        return _hash_lists(offsets - offsets[0], _words(members))
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return _hash_texts(arrays.offsets_of(column), arrays.data_of(column))
    if pa.types.is_dictionary(column.type):
        return _words(column.dictionary).take(arrays.to_numpy(column.indices))
    if column.type == pa.bool_():
        return arrays.bits(column).astype(np.uint64)
    if column.type.bit_width == 32:
        return arrays.to_numpy(column, np.uint32).astype(np.uint64)
    return arrays.to_numpy(column, np.uint64)


@kernel
def _pair(first: np.uint64, second: np.uint64) -> np.uint64:
    """The hash of two words, which depends on their order."""
    return mix(((first ^ (first >> 32)) + np.uint64(1)) * GOLDEN + second)


@kernel
def _combined(firsts: Words, seconds: Words) -> Words:
    """The hash of each pair of words."""
    hashes = np.empty(len(firsts), np.uint64)
    for row in range(len(firsts)):
        hashes[row] = _pair(firsts[row], seconds[row])
    return hashes


@kernel
def _sum_of_rows(firsts: Words, seconds: Words) -> np.uint64:
    """The sum of what `_combined` returns, without making that array."""
    total = np.uint64(0)
    for row in range(len(firsts)):
        total += _pair(firsts[row], seconds[row])
    return total


@kernel
def _hash_lists(offsets: Ints, members: Words) -> Words:
    """The hash of each list: the sum of a hash of each member with its position."""
    hashes = np.zeros(len(offsets) - 1, np.uint64)
    for row in range(len(hashes)):
        own, total = members[offsets[row] : offsets[row + 1]], np.uint64(0)
        for position in range(len(own)):
            total += word_at(own[position], position)
        hashes[row] = total
    return hashes


@kernel
def _hash_texts(offsets: Ints, data: Bytes) -> Words:
    """A hash of each text.

    It is linear in the bytes, so that the loop vectorises; the row's hash mixes it.
    """
    longest = 0
    for row in range(len(offsets) - 1):
        longest = max(longest, offsets[row + 1] - offsets[row])
    factors = np.empty(longest, np.uint32)
    for position in range(longest):
        factors[position] = word_at(GOLDEN, position) | np.uint64(1)
    hashes = np.zeros(len(offsets) - 1, np.uint64)
    for row in range(len(hashes)):
        own = data[offsets[row] : offsets[row + 1]]
        total = mix(np.uint64(len(own)))
        for position in range(len(own)):
            total += np.uint64(own[position]) * np.uint64(factors[position])
        hashes[row] = total
    return hashes
