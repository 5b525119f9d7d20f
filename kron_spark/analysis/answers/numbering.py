"""The numbers of a graph's vertices, from 0 and in the order of their ids as those are written."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kron_spark.analysis.answers.input import Input
from kron_spark.arrow.arrays import to_arrow, to_numpy
from kron_spark.arrow.text import TEXT, compute
from kron_spark.core.errors import RunFailed
from kron_spark.core.jit import Ints, Words, kernel
from kron_spark.engines.base import Engine
from kron_spark.readers.format import Piece
from kron_spark.readers.ids import spelled
from kron_spark.shuffle.csr import tally

Numbers = NDArray[np.int32]


class DistinctIds(NamedTuple):
    """Distinct ids, ascending as unsigned words, and the texts that they stand for, if any."""

    ids: Ints
    texts: pa.Array | None


class Numbering(NamedTuple):
    """The ids by number, and a table from which an id's number is found in about one step."""

    ids: pa.Array
    keys: Words  # ascending
    numbers: Numbers  # of the keys
    guide: Numbers  # the place of the first key with each value of the high bits
    shift: int  # the number of low bits, which the guide ignores

    @staticmethod
    def of_graph(given: Input, has_text_ids: bool, engine: Engine) -> "Numbering":
        """The numbering of a graph's vertices, which takes a pass over those or over the edges."""
        sources = [given.vertices] if given.lists_all else [given.vertices, given.edges]
        parts = []
        for source in sources:
            stage = source.stage("list vertices", partial(_of_pieces, has_text_ids))
            parts += engine.map(replace(stage, merge=_union))
        ids, texts = _union(parts)
        written = to_arrow(ids) if texts is None else texts
        keys = ids.view(np.uint64)
        ranking = compute("sort_indices", written)
        numbers = np.empty(len(ids), np.int32)
        numbers[to_numpy(ranking)] = np.arange(len(ids))
        offsets = keys - keys[:1]
        shift = (int(offsets.max(initial=0)) // (2 * len(ids) + 1)).bit_length()
        counts = np.bincount((offsets >> np.uint64(shift)).view(np.int64))
        guide = np.append(0, np.cumsum(counts)).astype(np.int32)
        return Numbering(written.take(ranking), keys, numbers, guide, shift)

    def of(self, ids: Ints) -> Numbers:
        """The numbers of the vertices that have some ids."""
        numbers = _search(self.keys, self.numbers, self.guide, self.shift, ids.view(np.uint64))
        if numbers.min() < 0:
            raise RunFailed("an edge has an end that is not among the vertices")
        return numbers


def _of_pieces(has_text_ids: bool, pieces: Iterable[Piece]) -> DistinctIds:
    """The ids in some pieces. New ids are merged in when they outnumber the merged ones."""
    parts = [DistinctIds(np.empty(0, np.int64), pa.nulls(0, TEXT) if has_text_ids else None)]
    for piece in pieces:
        for ids, texts in zip((*piece.cells, piece.vertices), piece.texts, strict=True):
            parts.append(_union([DistinctIds(ids, spelled(ids, texts) if has_text_ids else None)]))
        if sum(len(part.ids) for part in parts[1:]) > len(parts[0].ids):
            parts = [_union(parts)]
    return _union(parts)


def _union(parts: Sequence[DistinctIds]) -> DistinctIds:
    ids = np.concatenate([part.ids for part in parts])
    if parts[0].texts is None:
        return DistinctIds(tally(ids)[0], None)
    keys, firsts = np.unique(ids.view(np.uint64), return_index=True)
    texts = pa.concat_arrays([part.texts for part in parts]).take(to_arrow(firsts))
    return DistinctIds(keys.view(np.int64), texts)


@kernel
def _search(keys: Words, numbers: Numbers, guide: Numbers, shift: int, ids: Words) -> Numbers:
    """The number of each id, or -1 for an id that is no key."""
    found = np.full(len(ids), -1, np.int32)
    if len(keys) == 0:
        return found
    for index in range(len(ids)):
        slot = min((ids[index] - keys[0]) >> np.uint64(shift), np.uint64(len(guide) - 2))
        low, high = guide[slot], guide[slot + np.uint64(1)]
        while high - low > 1:
            middle = (low + high) // 2
            if keys[middle] <= ids[index]:
                low = middle
            else:
                high = middle
        if low < high and keys[low] == ids[index]:
            found[index] = numbers[low]
    return found
