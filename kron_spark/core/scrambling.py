"""A seeded permutation of the ids, computed id by id with no table.

Multiplying by an odd number and xoring with a shift are both one-to-one on words of any width.
When the vertex count is no power of two, the map is repeated until the id is in range again
(cycle walking: Black and Rogaway, 2002).
"""

from functools import cache

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.rng import WORD, key_for, word_at
from kron_spark.core.spec.schema import VertexType
from kron_spark.core.spec.spec import Spec

ROUNDS = 3
NARROW_BITS = 32  # AVX2 multiplies words of this width in one instruction, and wider ones in three.
Steps = tuple[np.uint64 | np.uint32, ...]


def relabel(spec: Spec, cells: Cells, backwards: bool = False) -> Cells:
    """The edges with their stored ids, or `backwards` with the model's own."""
    src = relabel_ids(spec, cells.src, backwards)
    dst = relabel_ids(spec, cells.dst, backwards, spec.target)
    if spec.undirected and spec.scramble:
        smaller_first(src, dst)
    return Cells(src, dst)


def relabel_ids(
    spec: Spec, ids: Ints, backwards: bool = False, of: VertexType | None = None
) -> Ints:
    """Vertices under their stored ids, or `backwards` under the model's own.

    A stored id is scrambled if asked, and counts from `first_id`. By default they are sources.
    """
    of = of or spec.source
    ids = ids - of.first_id if backwards and of.first_id else ids
    ids = scramble(ids, of.count, spec.seed_of(of), backwards) if spec.scramble else ids
    return ids + of.first_id if of.first_id and not backwards else ids


def scramble(ids: Ints, vertex_count: int, seed: int, backwards: bool = False) -> Ints:
    """The ids under the seed's permutation, or `backwards` under its inverse."""
    bits, scrambled = (vertex_count - 1).bit_length(), np.empty_like(ids)
    _scramble(ids, vertex_count, bits, _steps(seed, backwards, bits), scrambled)
    return scrambled


@cache
def _steps(seed: int, backwards: bool, bits: int) -> Steps:
    """A multiplier and an addend for each affine step of the permutation, and then the mask.

    A shift and xor lies between two steps.

    The shift is by half the width or more, so it undoes itself, and the inverse has the same form.
    """
    key = key_for(seed, "scramble")
    steps = [(int(word_at(key, 2 * n)) | 1, int(word_at(key, 2 * n + 1))) for n in range(ROUNDS)]
    steps.append((1, 0))
    if backwards:
        inverses = [(pow(odd, -1, WORD), addend) for odd, addend in reversed(steps)]
        steps = [(odd, -odd * addend % WORD) for odd, addend in inverses]
    mask, word_type = (1 << bits) - 1, np.uint32 if bits <= NARROW_BITS else np.uint64
    return tuple(word_type(word & mask) for step in [*steps, [mask]] for word in step)


@kernel
def _permute(word: np.uint64, bits: int, steps: Steps) -> np.uint64:
    mask = steps[-1]
    word &= mask
    for step in range(ROUNDS):
        word = np.uint64((word * steps[2 * step] + steps[2 * step + 1]) & mask)
        word ^= word >> (bits + 1) // 2
    return np.uint64((word * steps[-3] + steps[-2]) & mask)


@kernel
def _scramble(ids: Ints, vertex_count: int, bits: int, steps: Steps, scrambled: Ints) -> None:
    for index in range(len(ids)):
        scrambled[index] = _permute(np.uint64(ids[index]), bits, steps)
    if vertex_count < 1 << bits:
        for index in range(len(ids)):
            while scrambled[index] >= vertex_count:
                scrambled[index] = _permute(np.uint64(scrambled[index]), bits, steps)


@kernel
def smaller_first(src: Ints, dst: Ints) -> None:
    """Swaps the ends of each edge whose source is the larger."""
    for index in range(len(src)):
        src[index], dst[index] = min(src[index], dst[index]), max(src[index], dst[index])
