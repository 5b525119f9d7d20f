"""Radix sorting of 64-bit keys, faster than `numpy.sort` and in bounded spare memory.

An array that outgrows the cache is first cut up by its highest bits. Two or three counting passes
then order a piece by its 22 or 33 highest varying bits. That leaves few keys out of place, and an
insertion pass mends those. The rare long run of ties is sorted the same way again.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kron_spark.core.jit import Ints, Words, kernel

PASSES = 3
MAX_TIES = 0.25  # per key, if the lowest pass is to be left out
DIGIT_BITS = 11
MAX_INSERTION = 48
FITS_CACHE = 2**19
CUT_BITS = 10
MAX_SPARE = 2**24  # words; a longer array is first halved in place
DigitCounts = NDArray[np.uint32]


def sort(keys: Words, spare: Words | None = None) -> None:
    """Sorts keys in place. `spare`, if given, is overwritten."""
    _sort(keys, np.empty(min(len(keys), MAX_SPARE), np.uint64) if spare is None else spare)


def order(columns: Sequence[Ints]) -> Ints:
    """The stable permutation that sorts rows by their first column, then their second, and so on.

    Each round sorts as many bits as fit in one key beside the row's position, lowest bits first.
    """
    count = len(columns[0])
    permutation = np.arange(count)
    if count == 0:
        return permutation
    position_bits = count.bit_length()
    free_bits = 64 - position_bits
    keys = np.arange(count, dtype=np.uint64)
    used = 0
    for column in reversed(columns):
        least = column.min()
        bits = (int(column.max()) - int(least)).bit_length()
        done = 0
        while done < bits:
            taken = min(bits - done, free_bits - used)
            _add_bits(keys, position_bits + used, column, permutation, least, done, taken)
            done += taken
            used += taken
            if used == free_bits:
                permutation = _reordered(permutation, keys, position_bits)
                keys = np.arange(count, dtype=np.uint64)
                used = 0
    return _reordered(permutation, keys, position_bits) if used else permutation


def with_order(column: Ints) -> tuple[Ints, Ints]:
    """A column sorted, and the stable permutation that sorts it. May overwrite the column."""
    position_bits = len(column).bit_length()
    least = column.min() if len(column) else np.int64(0)
    value_bits = (int(column.max(initial=least)) - int(least)).bit_length()
    if value_bits + position_bits >= 64:
        permutation = order([column])
        return column[permutation], permutation
    permutation = np.arange(len(column))
    column -= least
    column <<= position_bits
    column |= permutation
    sort(column.view(np.uint64), permutation.view(np.uint64))
    np.bitwise_and(column, (1 << position_bits) - 1, out=permutation)
    column >>= position_bits
    column += least
    return column, permutation


def _reordered(permutation: Ints, keys: Words, position_bits: int) -> Ints:
    """The permutation in the order of `keys`, whose low bits are positions. Overwrites `keys`."""
    sort(keys)
    keys &= np.uint64((1 << position_bits) - 1)
    return permutation[keys.view(np.int64)]


@kernel
def _add_bits(
    keys: Words, at: int, column: Ints, rows: Ints, least: np.int64, skipped: int, taken: int
) -> None:
    """Copies `taken` bits of each row's value, from bit `skipped` up, to bit `at` of its key."""
    mask = (np.uint64(1) << taken) - np.uint64(1)
    for index, row in enumerate(rows):
        keys[index] |= (((np.uint64(column[row]) - np.uint64(least)) >> skipped) & mask) << at


@kernel
def _sort(keys: Words, spare: Words) -> None:
    """Sorts keys in place.

    `runs` is a stack of unsorted runs: a start, a stop, and how many low bits may still differ.
    """
    runs = [(0, len(keys), 0 if _ascends(keys) else _varying_bits(keys))]
    while runs:
        start, stop, bits = runs.pop()
        run, other = keys[start:stop], spare[: stop - start]
        if bits == 0 or len(run) < 2:
            continue
        if len(run) > len(spare):
            middle = start + _halve(run, bits - 1)
            runs += [(start, middle, bits - 1), (middle, stop, bits - 1)]
        elif len(run) > FITS_CACHE:
            shift, low = max(0, bits - CUT_BITS), start
            for end in _cut(run, other, shift):
                runs.append((low, start + end, shift))
                low = start + end
        else:
            nearly_sorted, unsorted_bits = _sort_high_bits(run, other, bits)
            for low, high in _insert(nearly_sorted, run, unsorted_bits):
                runs.append((start + low, start + high, _varying_bits(run[low:high])))


@kernel
def _ascends(keys: Words) -> bool:
    place = 1
    while place < len(keys) and keys[place - 1] <= keys[place]:
        place += 1
    return place >= len(keys)


@kernel
def bit_length(word: np.uint64) -> int:
    bits = 0
    while word:
        word >>= 1
        bits += 1
    return bits


@kernel
def _varying_bits(keys: Words) -> int:
    """The number of low bits above which all the keys are equal."""
    differences = np.uint64(0)
    for index in range(len(keys)):
        differences |= keys[index] ^ keys[0]
    return bit_length(differences)


@kernel
def _scatter(source: Words, target: Words, counts: DigitCounts, shift: int) -> None:
    """Moves keys to `target` by one digit. Each digit's count becomes the end of its keys."""
    mask, total = np.uint64(len(counts) - 1), np.uint64(0)
    for value in range(len(counts)):
        counts[value], total = total, total + counts[value]

    def place_of(key: np.uint64) -> np.uint64:
        digit = (key >> shift) & mask
        place = counts[digit]
        counts[digit] = place + np.uint64(1)
        return np.uint64(place)

    for four in range(len(source) // 4):  # Four stores in a row overlap their cache misses.
        keys = source[4 * four], source[4 * four + 1], source[4 * four + 2], source[4 * four + 3]
        places = place_of(keys[0]), place_of(keys[1]), place_of(keys[2]), place_of(keys[3])
        target[places[0]], target[places[1]], target[places[2]], target[places[3]] = keys
    for key in source[len(source) // 4 * 4 :]:
        target[place_of(key)] = key


@kernel
def _halve(keys: Words, bit: int) -> int:
    """Moves the keys in which a bit is 0 to the front, with no branch. Returns how many."""
    front = np.uint64(0)
    for index in range(len(keys)):
        key = keys[index]
        keys[index], keys[front] = keys[front], key
        front += ~key >> bit & np.uint64(1)
    return int(np.int64(front))


@kernel
def _cut(keys: Words, spare: Words, shift: int) -> Ints:
    """Orders keys by `CUT_BITS` bits above `shift`. Returns where each value's keys end."""
    counts, mask = np.zeros(1 << CUT_BITS, np.uint32), np.uint64((1 << CUT_BITS) - 1)
    for index in range(len(keys)):
        spare[index] = keys[index]
        counts[(keys[index] >> shift) & mask] += np.uint64(1)
    _scatter(spare, keys, counts, shift)
    return counts.astype(np.int64)


@kernel
def _sort_high_bits(keys: Words, spare: Words, bits: int) -> tuple[Words, int]:
    """Sorts by the highest of `bits`. Returns the array with the result, and the bits left."""
    digit_bits = min(DIGIT_BITS, bit_length(np.uint64(len(keys))), -(-bits // 2))
    counts = np.zeros((PASSES, 1 << digit_bits), np.uint32)  # narrow, to stay in the nearest cache
    low, middle, high = counts[0], counts[1], counts[2]
    mask, one, shift = np.uint64(len(low) - 1), np.uint64(1), max(0, bits - 2 * digit_bits)
    for index in range(len(keys)):
        digits = keys[index] >> shift
        middle[digits & mask] += one
        high[(digits >> digit_bits) & mask] += one
    source, target, unsorted_bits = keys, spare, shift
    if shift and len(keys) * _tie_chance(middle) * _tie_chance(high) > MAX_TIES:
        unsorted_bits = max(0, shift - digit_bits)
        for index in range(len(keys)):
            low[(keys[index] >> unsorted_bits) & mask] += one
        _scatter(source, target, low, unsorted_bits)
        source, target = target, source
    _scatter(source, target, middle, shift)
    _scatter(target, source, high, shift + digit_bits)
    return source, unsorted_bits


@kernel
def _tie_chance(counts: DigitCounts) -> float:
    """The chance that two keys have the same digit."""
    total = squares = 0
    for value in range(len(counts)):
        total, squares = total + counts[value], squares + np.int64(counts[value]) * counts[value]
    return squares / (total * total)


@kernel
def _insert(source: Words, target: Words, unsorted_bits: int) -> list[tuple[int, int]]:
    """Inserts nearly sorted keys into `target`, which may be `source`.

    Returns the runs of ties too long for that.
    """
    long_runs = [(0, 0) for _ in range(0)]  # an empty list whose type Numba can infer
    largest, index = np.uint64(0), 0
    while index < len(source):
        key = source[np.uint64(index)]
        if key >= largest:
            target[np.uint64(index)] = largest = key
            index += 1
            continue
        place = index
        while place > 0 and target[place - 1] > key:
            target[place] = target[place - 1]
            place -= 1
        target[place] = key
        index += 1
        if index - place > MAX_INSERTION:
            while place > 0 and (target[place - 1] ^ key) >> unsorted_bits == 0:
                place -= 1
            while index < len(source) and (source[index] ^ key) >> unsorted_bits == 0:
                target[index] = source[index]
                index += 1
            long_runs.append((place, index))
    return long_runs


@kernel
def extremes(ids: Ints) -> tuple[int, int]:
    """The least and the greatest of some ids. There must be at least one id."""
    least = most = ids[0]
    for index in range(len(ids)):
        least, most = min(least, ids[index]), max(most, ids[index])
    return least, most
