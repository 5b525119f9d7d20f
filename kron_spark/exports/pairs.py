"""Lines of two ids, the bulk of most exports, written by a compiled kernel.

Eight digits are made at once as the bytes of one word, and stored whole. What lies past a
number's end is written over by what follows it.
"""

import numpy as np

from kron_spark.core.jit import Bytes, Ints, Words, kernel

WORD_BYTES = 8
FOUR_DIGITS = np.uint64(10**4)
EIGHT_DIGITS = np.uint64(10**8)
SIXTEEN_DIGITS = np.uint64(10**16)
# The four digits of each number below 10,000, the first of them in the lowest byte.
QUARTETS = np.frombuffer(b"".join(b"%04d" % n for n in range(10**4)), "<u4").astype(np.uint64)


def pair_lines(left: Ints, right: Ints, separator: str, ending: str, first_id: int = 0) -> Bytes:
    """`separator` is one character and `ending` at most eight. Ids are raised by `first_id`."""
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
    """The same without leading zeros, and how many digits that leaves."""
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
    """Assumes a word of room past the last line. Returns the length of the text."""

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
