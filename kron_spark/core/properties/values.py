"""The random values of properties: one generator for each kind.

A value is a function of the seed, the property's name and its owner's identity: a vertex's id,
or an edge's two ends and copy number. It does not depend on which task makes it, or on which
other properties there are.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kron_spark.core.jit import Bytes, Floats, Ints, Words, kernel
from kron_spark.core.properties.kinds import EPOCH, MICROSECOND, UUID_LENGTH, Property
from kron_spark.core.rng import fraction, key_for, word_at

Offsets = NDArray[np.int32]

ALPHABET = np.frombuffer(b"abcdefghijklmnopqrstuvwxyz234567", np.uint8)
LETTER_BITS = 5
LETTERS_PER_WORD = 64 // LETTER_BITS
HEX = np.frombuffer(b"0123456789abcdef", np.uint8)
UUID_PATTERN = np.frombuffer(b"xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx", np.uint8)
ANY_DIGIT, VARIANT_DIGIT = b"xy"


class Texts(NamedTuple):
    """A column of texts in Arrow's layout: text i is `data[offsets[i]:offsets[i + 1]]`."""

    offsets: Offsets
    data: Bytes


Values = Ints | Floats | Texts


def values_of(prop: Property, seed: int, stream: str, identity: Sequence[Ints]) -> Values:
    """A property's values for some rows, whose identity is given as columns.

    A timestamp is microseconds since 1970. A kind with a dictionary gives indices into it.
    """
    keys = np.full(len(identity[0]), key_for(seed, stream, prop.name), np.uint64)
    for part in identity:
        _mix_in(keys, part)
    return GENERATORS[prop.kind](keys, *prop.arguments)


def _double(keys: Words, low: float, high: float) -> Floats:
    return _doubles(keys, low, high, max(low, float(np.nextafter(high, low))))


def _long(keys: Words, low: int, high: int) -> Ints:
    return _integers(keys, low, high)


def _string(keys: Words, shortest: int, longest: int) -> Texts:
    offsets = np.zeros(len(keys) + 1, np.int32)
    np.cumsum(_integers(keys, shortest, longest), out=offsets[1:])
    return Texts(offsets, _letters(keys, offsets))


def _uuid(keys: Words) -> Texts:
    return Texts(np.arange(len(keys) + 1, dtype=np.int32) * np.int32(UUID_LENGTH), _uuids(keys))


def _choice(keys: Words, *texts: str) -> Ints:
    return _integers(keys, 0, len(texts) - 1)


def _timestamp(keys: Words, start: datetime, stop: datetime) -> Ints:
    low, high = (start - EPOCH) // MICROSECOND, (stop - EPOCH) // MICROSECOND
    return _integers(keys, low, max(low, high - 1))


# One for each of `KINDS`. It takes a random word per row, and then the property's arguments.
GENERATORS: dict[str, Callable[..., Values]] = {
    "double": _double,
    "long": _long,
    "string": _string,
    "uuid": _uuid,
    "choice": _choice,
    "timestamp": _timestamp,
}


@kernel
def _mix_in(keys: Words, part: Ints) -> None:
    for index in range(len(keys)):
        keys[index] = word_at(keys[index], part[index])


@kernel
def _doubles(keys: Words, low: float, high: float, largest: float) -> Floats:
    values = np.empty(len(keys))
    for index in range(len(keys)):
        values[index] = min(largest, low + (high - low) * fraction(keys[index]))
    return values


@kernel
def _integers(keys: Words, low: int, high: int) -> Ints:
    """Uniform integers from `low` to `high` inclusive.

    A word that would bias the remainder is drawn again.
    """
    span = np.uint64(high) - np.uint64(low) + np.uint64(1)
    values = keys.copy()
    if span:  # It is 0 when all 2^64 values are allowed.
        incomplete = (np.uint64(0) - span) % span
        for index in range(len(keys)):
            word = keys[index]
            while word < incomplete:
                word = word_at(word, 0)
            values[index] = np.uint64(low) + word % span
    return values.view(np.int64)


@kernel
def _letters(keys: Words, offsets: Offsets) -> Bytes:
    """The random letters of texts with these offsets.

    It writes whole words of letters. What runs over is overwritten by the next text.
    """
    data = np.empty(offsets[-1] + LETTERS_PER_WORD, np.uint8)
    mask = np.uint64(len(ALPHABET) - 1)
    for index in range(len(keys)):
        for start in range(offsets[index], offsets[index + 1], LETTERS_PER_WORD):
            word = word_at(keys[index], 1 + start - offsets[index])
            for letter in range(LETTERS_PER_WORD):
                data[np.uint64(start + letter)] = ALPHABET[(word >> LETTER_BITS * letter) & mask]
    return data[: offsets[-1]]


@kernel
def _uuids(keys: Words) -> Bytes:
    """The characters of version 4 UUIDs, as RFC 9562 writes them."""
    data = np.empty((len(keys), UUID_LENGTH), np.uint8)
    digits_per_word = 12
    for index in range(len(keys)):
        for start in range(0, UUID_LENGTH, digits_per_word):
            word = word_at(keys[index], start)
            for place in range(start, start + digits_per_word):
                digit, sign = np.int64(word >> 4 * (place - start)) & 15, UUID_PATTERN[place]
                if sign == VARIANT_DIGIT:
                    sign = HEX[8 + digit % 4]
                data[index, place] = HEX[digit] if sign == ANY_DIGIT else sign
    return data.ravel()
