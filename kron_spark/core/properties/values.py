"""The random values of properties: one generator for each kind.

A value is a function of the seed, the property's name and its owner's identity: a vertex's id,
or an edge's two ends and copy number. It does not depend on which task makes it, or on which
other properties there are.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kron_spark.core.jit import Bytes, Floats, Ints, Mask, Words, kernel
from kron_spark.core.properties import distributions
from kron_spark.core.properties.distributions import fractions, standard_normals
from kron_spark.core.properties.kinds import UUID_LENGTH, pattern_characters
from kron_spark.core.properties.property import Property
from kron_spark.core.rng import fraction, key_for, word_at, words_at
from kron_spark.core.timestamps import EPOCH, microseconds

Offsets = NDArray[np.int32]

ALPHABET = np.frombuffer(b"abcdefghijklmnopqrstuvwxyz234567", np.uint8)
LETTER_BITS = 5
LETTERS_PER_WORD = 64 // LETTER_BITS
HEX = np.frombuffer(b"0123456789abcdef", np.uint8)
UUID_PATTERN = np.frombuffer(b"xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx", np.uint8)
ANY_DIGIT, VARIANT_DIGIT = b"xy"
ZERO, CAPITAL_A = b"0A"
DIGITS, LETTERS = np.uint64(10), np.uint64(26)
# The placeholders of a pattern that one random word fills. More would leave a measurable bias.
CHARACTERS_PER_WORD = 4
MAX_QUICK_SPAN = 2**59  # Above this, `_remainder` divides.
NULL_WORD = -2  # The index in a row's stream of the word for nulls. No value's draws reach it.


class Texts(NamedTuple):
    """A column of texts in Arrow's layout: text i is `data[offsets[i]:offsets[i + 1]]`."""

    offsets: Offsets
    data: Bytes


Values = NDArray[Any] | Texts


def keys_of(prop: Property, seed: int, stream: str, identity: Sequence[Ints]) -> Words:
    """A random word for each row, whose identity is given as one column or three."""
    return _keys(key_for(seed, stream, prop.name), tuple(identity))


def hashed_identity(seed: int, identity: Sequence[Ints]) -> list[Ints]:
    """Each edge's identity hashed to one column, so that a property hashes one and not three."""
    return [_keys(key_for(seed, "identity"), tuple(identity)).view(np.int64)]


def values_of(prop: Property, keys: Words) -> Values:
    """A property's values for rows with these keys, before nulls and cases are applied.

    A timestamp is microseconds since 1970, and a date is days. A kind with a dictionary gives
    indices into it. A vector's values lie end to end.
    """
    return GENERATORS[prop.kind](keys, *prop.arguments)


def has_value(prop: Property, keys: Words) -> Mask:
    """Whether each row has a value and not a null. This has no bearing on what the value is."""
    return fractions(words_at(keys, NULL_WORD)) >= prop.nulls


def takes_community_value(prop: Property, keys: Words) -> Mask:
    """Whether each vertex takes its community's value."""
    return fractions(words_at(words_at(keys, NULL_WORD), 0)) < prop.homophily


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
    low, high = microseconds(start), microseconds(stop)
    return _integers(keys, low, max(low, high - 1))


def _normal(keys: Words, mean: float, deviation: float) -> Floats:
    return mean + deviation * standard_normals(keys, 1)


def _date(keys: Words, start: date, stop: date) -> NDArray[np.int32]:
    low, high = ((day - EPOCH.date()).days for day in (start, stop))
    return _integers(keys, low, high - 1).astype(np.int32)


def _weighted(keys: Words, *pairs: tuple[str, float]) -> Ints:
    cumulative = np.array([*accumulate(weight for _, weight in pairs)])
    return distributions.weighted_indices(keys, cumulative)


def _pattern(keys: Words, pattern: str) -> Texts:
    """Copies of a pattern, with a random character in place of each placeholder."""
    pattern_bytes = [
        (byte, is_placeholder)
        for character, is_placeholder in pattern_characters(pattern)
        for byte in character.encode()
    ]
    template, is_placeholder = np.array(pattern_bytes, np.uint8).T
    offsets = np.arange(len(keys) + 1, dtype=np.int32) * np.int32(len(pattern_bytes))
    return Texts(offsets, _filled(keys, template.copy(), np.flatnonzero(is_placeholder)))


# A generator for each of `KINDS`. Each takes a random word per row, and then the kind's arguments.
GENERATORS: dict[str, Callable[..., Values]] = {
    "double": _double,
    "long": _long,
    "string": _string,
    "uuid": _uuid,
    "choice": _choice,
    "timestamp": _timestamp,
    "normal": _normal,
    "lognormal": lambda keys, mu, sigma: distributions.exponentiated(_normal(keys, mu, sigma)),
    "exponential": distributions.exponentials,
    "zipf": distributions.zipf_ranks,
    "bool": lambda keys, chance: fractions(keys) < chance,
    "date": _date,
    "weighted": _weighted,
    "pattern": _pattern,
    "vector": lambda keys, dimensions: standard_normals(keys, dimensions).astype(np.float32),
}


@kernel
def _keys(key: np.uint64, identity: tuple[Ints, ...]) -> Words:
    keys = np.empty(len(identity[0]), np.uint64)
    first, middle, last = identity[0], identity[len(identity) // 2], identity[-1]
    for index in range(len(keys)):  # An identity has one column or three.
        word = word_at(key, first[index])
        keys[index] = (
            word if len(identity) == 1 else word_at(word_at(word, middle[index]), last[index])
        )
    return keys


@kernel
def of_versions(keys: Words, versions: Ints) -> Words:
    """The rows' keys, each hashed in place with its row's version, which counts its updates.

    A row that was never updated keeps its key.
    """
    for row in range(len(keys)):
        keys[row] = word_at(keys[row], NULL_WORD - versions[row]) if versions[row] else keys[row]
    return keys


@kernel
def _remainder(word: np.uint64, span: np.uint64) -> np.uint64:
    """`word % span`, exactly, from two estimates of the quotient. Dividing is slower."""
    if span > MAX_QUICK_SPAN:
        return word % span
    size = np.int64(span)
    inverse = 1.0 / size
    rest = np.int64(word - np.uint64(np.int64(np.int64(word >> 2) * inverse)) * np.uint64(4) * span)
    rest -= np.int64(np.floor(rest * inverse)) * size
    # Multiplying by the booleans avoids two branches.
    return np.uint64(rest + size * (rest < 0) - size * (rest >= size))


@kernel
def _doubles(keys: Words, low: float, high: float, largest: float) -> Floats:
    values = np.empty(len(keys))
    for index in range(len(keys)):
        values[index] = min(largest, low + (high - low) * fraction(keys[index]))
    return values


@kernel
def _integers(keys: Words, low: int, high: int) -> Ints:
    """Uniform integers from `low` to `high` inclusive.

    A word below 2^64 mod the span would bias the remainder, and so is drawn again.
    """
    span = np.uint64(high) - np.uint64(low) + np.uint64(1)
    values = keys.copy()
    if span:  # The span is 0 when all 2^64 values are allowed.
        incomplete = (np.uint64(0) - span) % span
        for index in range(len(keys)):
            word = keys[index]
            while word < incomplete:
                word = word_at(word, 0)
            values[index] = np.uint64(low) + _remainder(word, span)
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
                digit = np.int64(word >> 4 * (place - start)) & 15
                sign = UUID_PATTERN[place]
                if sign == VARIANT_DIGIT:
                    sign = HEX[8 + digit % 4]
                data[index, place] = HEX[digit] if sign == ANY_DIGIT else sign
    return data.ravel()


@kernel
def _filled(keys: Words, template: Bytes, places: Ints) -> Bytes:
    """A copy of the template for each key, with its placeholders filled at random.

    `places` has the placeholders' indices. A `#` becomes a digit, and a `?` a capital letter.
    """
    data = np.empty((len(keys), len(template)), np.uint8)
    for index in range(len(keys)):
        word = np.uint64(0)
        for place in range(len(template)):
            data[index, place] = template[place]
        for number, place in enumerate(places):
            if number % CHARACTERS_PER_WORD == 0:
                word = word_at(keys[index], number)
            if template[place] == ord("#"):
                data[index, place] = np.uint64(ZERO) + word % DIGITS
                word //= DIGITS
            else:
                data[index, place] = np.uint64(CAPITAL_A) + word % LETTERS
                word //= LETTERS
    return data.ravel()
