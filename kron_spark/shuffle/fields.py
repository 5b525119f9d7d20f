"""Columns of small whole numbers, packed side by side into as few words as hold them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from kron_spark.core.jit import Ints

WORD_BITS = 62


@dataclass(frozen=True)
class BitFields:
    """The place of each column: its word, its lowest bit and its width."""

    places: tuple[tuple[int, int, int], ...]

    @staticmethod
    def below(limits: Sequence[int]) -> "BitFields":
        """The fields for columns that run from 0 to below these limits."""
        places = []
        word = 0
        used = 0
        for limit in limits:
            width = (limit - 1).bit_length()
            if used + width > WORD_BITS:
                word += 1
                used = 0
            places.append((word, used, width))
            used += width
        return BitFields(tuple(places))

    @property
    def first_words(self) -> range:
        """The values that the first word may have."""
        return range(1 << sum(width for word, _, width in self.places if word == 0))

    @property
    def schema(self) -> pa.Schema:
        """The schema of the words after the first, which travel as an entry's properties."""
        return pa.schema({str(word): pa.int64() for word in range(self.places[-1][0])})

    def packed(self, columns: Sequence[Ints]) -> list[Ints]:
        """The words that hold these columns."""
        words = [np.zeros_like(columns[0]) for _ in range(self.places[-1][0] + 1)]
        for column, (word, shift, width) in zip(columns, self.places, strict=True):
            if width:
                words[word] |= column << shift
        return words

    def unpacked(self, words: Sequence[Ints]) -> list[Ints]:
        """The columns that these words hold."""
        return [(words[word] >> shift) & ((1 << width) - 1) for word, shift, width in self.places]
