"""A seeded permutation of the ids, computed id by id with no table.

Multiplying by an odd number and xoring with a shift are both one-to-one on words of any width.
When the vertex count is no power of two, the map is repeated until the id is in range again
(cycle walking: Black and Rogaway, 2002).
"""

from functools import cache

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints, kernel
from kron_spark.core.rng import WORD, key_for, word_at

ROUNDS = 3
NARROW_BITS = 32  # AVX2 multiplies words of this width in one instruction, and wider ones in three.
Steps = tuple[np.uint64 | np.uint32, ...]


def stored_ids(vertex_type: VertexType, ids: Ints) -> Ints:
    """The stored ids of the vertices that have some unscrambled ids."""
    if vertex_type.scramble:
        ids = scramble(ids, vertex_type.count, vertex_type.seed)
    return ids + vertex_type.first_id if vertex_type.first_id else ids


def unscrambled_ids(vertex_type: VertexType, ids: Ints) -> Ints:
    """The unscrambled ids of the vertices that have some stored ids."""
    if vertex_type.first_id:
        ids = ids - vertex_type.first_id
    if vertex_type.scramble:
        ids = scramble(ids, vertex_type.count, vertex_type.seed, backwards=True)
    return ids


def stored_ends(edge_type: EdgeType, cells: Cells) -> Cells:
    """The stored ends of some edges. An undirected edge has its smaller end first."""
    src = stored_ids(edge_type.source, cells.src)
    dst = stored_ids(edge_type.target, cells.dst)
    return _in_order(edge_type, src, dst)


def unscrambled_ends(edge_type: EdgeType, cells: Cells) -> Cells:
    """The unscrambled ends of some stored edges. An undirected edge has its smaller end first."""
    src = unscrambled_ids(edge_type.source, cells.src)
    dst = unscrambled_ids(edge_type.target, cells.dst)
    return _in_order(edge_type, src, dst)


def _in_order(edge_type: EdgeType, src: Ints, dst: Ints) -> Cells:
    """Some edges, with the smaller end first if they are undirected."""
    if edge_type.undirected and edge_type.source.scramble:  # Scrambling has copied both arrays.
        smaller_first(src, dst)
    return Cells(src, dst)


def scramble(ids: Ints, vertex_count: int, seed: int, backwards: bool = False) -> Ints:
    """The ids under the seed's permutation, or `backwards` under its inverse."""
    bits = (vertex_count - 1).bit_length()
    scrambled = np.empty_like(ids)
    _scramble(ids, vertex_count, bits, _steps(seed, backwards, bits), scrambled)
    return scrambled


@cache
def _steps(seed: int, backwards: bool, bits: int) -> Steps:
    """A multiplier and an addend for each affine step of the permutation, and then the mask.

    A shift and xor lies between two steps. The shift is by half the width or more, so it undoes
    itself, and the inverse permutation has the same form.
    """
    key = key_for(seed, "scramble")
    steps = [(int(word_at(key, 2 * n)) | 1, int(word_at(key, 2 * n + 1))) for n in range(ROUNDS)]
    steps.append((1, 0))
    if backwards:
        inverses = [(pow(odd, -1, WORD), addend) for odd, addend in reversed(steps)]
        steps = [(odd, -odd * addend % WORD) for odd, addend in inverses]
    mask = (1 << bits) - 1
    word_type = np.uint32 if bits <= NARROW_BITS else np.uint64
    words = [word for step in steps for word in step]
    return tuple(word_type(word & mask) for word in [*words, mask])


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
