"""Ids and times as text, by kernels. Arrow's own conversions are several times slower."""

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.core.jit import Bytes, Ints, Words, kernel

WORD_BYTES = 8
FOUR_DIGITS = np.uint64(10**4)
EIGHT_DIGITS = np.uint64(10**8)
SIXTEEN_DIGITS = np.uint64(10**16)
# The four digits of each number below 10,000, the first of them in the lowest byte.
QUARTETS = np.frombuffer(b"".join(b"%04d" % n for n in range(10**4)), "<u4").astype(np.uint64)
TIME_TEMPLATE = np.frombuffer(b"0000-00-00T00:00:00.000000Z", np.uint8)
MICROSECONDS_PER_DAY = 86400 * 10**6
# The calendar repeats in eras of 400 years, which here start on 1 March.
ERA_DAYS = 146_097
DAYS_BEFORE_1970 = 719_468


def iso_times(column: pa.Array) -> pa.Array:
    """Timestamps in ISO 8601, with microseconds and in UTC."""
    offsets = np.arange(len(column) + 1) * len(TIME_TEMPLATE)
    texts = arrays.texts(offsets, _write_times(arrays.to_numpy(column)))
    return arrays.with_nulls(texts, arrays.valid(column)) if column.null_count else texts


def pair_lines(left: Ints, right: Ints, separator: str, ending: str, first_id: int = 0) -> Bytes:
    """Lines of text that each hold two ids, with `first_id` added to every id.

    `separator` is one character, and `ending` is at most eight characters.
    """
    ends = left.view(np.uint64), right.view(np.uint64)
    widest = sum(len(str(int(ids.max(initial=0)) + first_id)) for ids in ends)
    text = np.empty(len(left) * (widest + 1 + len(ending)) + WORD_BYTES, np.uint8)
    tail = np.uint64(int.from_bytes(ending.encode(), "little"))
    return text[: _write_pairs(*ends, first_id, ord(separator), tail, len(ending), text)]


@kernel
def _padded(number: np.uint64) -> np.uint64:
    """The eight digits of a number below 10^8."""
    high = number // FOUR_DIGITS
    return np.uint64(QUARTETS[high] | QUARTETS[number - high * FOUR_DIGITS] << np.uint64(32))


@kernel
def _trimmed(number: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The digits of a number below 10^8 without leading zeros, and how many they are."""
    zeros, power = np.uint64(0), np.uint64(1)
    for _ in range(WORD_BYTES - 1):
        power *= np.uint64(10)
        zeros += np.uint64(number < power)
    return _padded(number) >> (zeros << np.uint64(3)), np.uint64(WORD_BYTES) - zeros


@kernel
def _write_pairs(
    left: Words,
    right: Words,
    first_id: int,
    separator: int,
    ending: np.uint64,
    ending_bytes: int,
    text: Bytes,
) -> int:
    """Writes the lines to `text`, and returns their length. Assumes a spare word after them.

    Eight digits are made at once as the bytes of one word, and stored whole. What lies past a
    number's end is written over by what follows it.
    """

    # Numba inlines inner functions, and so does not count references to `text` at each call.
    def store(at: np.uint64, word: np.uint64, count: np.uint64 | int) -> np.uint64:
        for byte in range(WORD_BYTES):
            text[at + np.uint64(byte)] = word >> np.uint64(8 * byte)
        return at + np.uint64(count)

    def decimal(at: np.uint64, number: np.uint64) -> np.uint64:
        if number < EIGHT_DIGITS:
            word, count = _trimmed(number)
            return store(at, word, count)
        if number < SIXTEEN_DIGITS:
            word, count = _trimmed(number // EIGHT_DIGITS)
            middle_end = store(at, word, count)
        else:
            word, count = _trimmed(number // SIXTEEN_DIGITS)
            middle = _padded(number // EIGHT_DIGITS % EIGHT_DIGITS)
            middle_end = store(store(at, word, count), middle, WORD_BYTES)
        return store(middle_end, _padded(number % EIGHT_DIGITS), WORD_BYTES)

    end = np.uint64(0)
    for row in range(len(left)):
        end = decimal(end, left[row] + np.uint64(first_id))
        text[end] = separator
        end = decimal(end + np.uint64(1), right[row] + np.uint64(first_id))
        end = store(end, ending, ending_bytes)
    return int(end)


@kernel
def _write_times(times: Ints) -> Bytes:
    """The bytes of each time in the layout of `TIME_TEMPLATE`, end to end."""
    text = np.empty((len(times), len(TIME_TEMPLATE)), np.uint8)

    def store(row: int, at: int, count: int, number: int) -> None:
        quartet = QUARTETS[number % 10**4] >> np.uint64(8 * (4 - count))
        for digit in range(count):
            text[row, at + digit] = quartet >> np.uint64(8 * digit)

    for row in range(len(times)):
        # Howard Hinnant's civil_from_days, from "chrono-Compatible Low-Level Date Algorithms"
        days, microseconds = divmod(times[row], MICROSECONDS_PER_DAY)
        era, day = divmod(days + DAYS_BEFORE_1970, ERA_DAYS)
        year = (day - day // 1460 + day // 36_524 - day // 146_096) // 365
        day -= 365 * year + year // 4 - year // 100
        month = (5 * day + 2) // 153  # from March
        for place in range(len(TIME_TEMPLATE)):
            text[row, place] = TIME_TEMPLATE[place]
        # January and February are months 10 and 11, and belong to the next calendar year.
        store(row, 0, 4, 400 * era + year + (month >= 10))
        store(row, 5, 2, (month + 2) % 12 + 1)
        store(row, 8, 2, day - (153 * month + 2) // 5 + 1)
        store(row, 11, 2, microseconds // (3600 * 10**6))
        store(row, 14, 2, microseconds // (60 * 10**6) % 60)
        store(row, 17, 2, microseconds // 10**6 % 60)
        store(row, 20, 2, microseconds // 10**4 % 100)
        store(row, 22, 4, microseconds)
    return text.ravel()
