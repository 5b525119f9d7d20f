"""Placing a block's draws, by random walks through an automaton several levels at a time.

Consecutive levels are unrolled into one alias table per state, so that one random word takes a
draw through about six levels (Hübschle-Schneider and Sanders, "Linear work generation of R-MAT
graphs", 2020). All the draws of a block pass through one stride's tables before the next are built,
which keeps those tables in cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kron_spark.core.cells import Cells, in_order
from kron_spark.core.jit import Floats, Ints, Words, kernel
from kron_spark.core.rng import GOLDEN, WORD, mix, word_at
from kron_spark.core.sampling.automaton import Automaton
from kron_spark.core.sampling.blocks import Block
from kron_spark.core.sampling.duplicates import filter_keys, filter_sorted
from kron_spark.core.sorting import sort

# These three decide which graph a seed gives.
MAX_SLOTS = 2**13
MIN_SLOTS = 2**6
DRAWS_PER_SLOT = 32

WORDS_AT_ONCE = 512
ALMOST_ONE = 1 - 2.0**-53  # stands for a chance of 1; such a slot is also its own alias
States = NDArray[np.uint32]


class Paths(NamedTuple):
    """Every way to cross some levels, from each state of one depth."""

    first: Ints  # The i-th state of that depth has the paths first[i] to first[i + 1].
    weight: Floats
    offset: Words
    end: Ints


class Tables(NamedTuple):
    """One alias table of 2^bits slots per state. Slot s yields outcome 2s, or else 2s + 1."""

    bits: int
    threshold: Words  # the least word that picks the slot and yields its second outcome
    offset: Words
    state: States


def draw(automaton: Automaton, block: Block, key: np.uint64, count: int, skipped: int = 0) -> Cells:
    """Consecutive draws of a block's endless stream, in the order drawn."""
    src = np.zeros(count, np.int64)
    dst = np.zeros(count, np.int64)
    if count:
        slots = slots_for(block.draws)
        walk(automaton, automaton.row.view(np.uint64), key, skipped, slots, src.view(np.uint64))
        walk(automaton, automaton.column.view(np.uint64), key, skipped, slots, dst.view(np.uint64))
    return Cells(src, dst)


def draw_cells(
    automaton: Automaton,
    block: Block,
    key: np.uint64,
    count: int,
    keep_repeats: bool,
    keep_loops: bool,
    ordered: bool = True,
) -> Cells:
    """The same draws as `draw` gives, sorted, and without the duplicates and loops to drop.

    Unless `ordered`, the draws may be left unsorted, and some duplicates then stay. A row counted
    from the block's start nearly always fits one word together with its column, so that one walk
    and one sort are enough.
    """
    column_bits = (block.columns.stop - 1).bit_length()
    if count == 0 or len(block.rows) << column_bits > WORD:
        return filter_sorted(in_order(draw(automaton, block, key, count)), keep_repeats, keep_loops)
    offsets = automaton.row.view(np.uint64) << np.uint64(column_bits)
    offsets += automaton.column.view(np.uint64)
    keys = np.full(count, -(block.rows.start << column_bits) % WORD, np.uint64)
    walk(automaton, offsets, key, 0, slots_for(block.draws), keys)
    spare = np.empty_like(keys)
    if ordered:
        sort(keys, spare)
    src = spare.view(np.int64)
    dst = keys.view(np.int64)
    kept = filter_keys(keys, column_bits, block.rows.start, keep_repeats, keep_loops, src)
    return Cells(src[:kept], dst[:kept])


def slots_for(draws: int) -> int:
    """The size of alias table that is worth building for this many draws."""
    return min(MAX_SLOTS, max(MIN_SLOTS, draws // DRAWS_PER_SLOT))


@kernel
def walk(
    automaton: Automaton, offsets: Words, key: np.uint64, skipped: int, slots: int, sums: Words
) -> None:
    """Adds to each of `sums` the `offsets` of the moves along one random walk.

    The walks form an endless stream, of which the first `skipped` are passed over.
    """
    states, words = np.zeros(len(sums), np.uint32), np.empty(WORDS_AT_ONCE, np.uint64)
    low, high, stride = 0, 1, 0
    while automaton.side[low] > 1:
        paths = _unroll(automaton, offsets, low, high, slots)
        from_one_state = high - low == 1
        low, high = paths.end.min(), paths.end.max() + 1
        tables = _tables(paths, automaton.mass, low)
        position = word_at(key, stride) + np.uint64(skipped) * GOLDEN
        for start in range(0, len(sums), WORDS_AT_ONCE):
            some = slice(start, start + WORDS_AT_ONCE)
            for draw in range(WORDS_AT_ONCE):  # a loop of its own, so that it is vectorised
                position += GOLDEN
                words[draw] = mix(position)
            if from_one_state and high - low == 1:
                _advance_along_chain(tables, words, sums[some])
            else:
                _advance(tables, words, states[some], sums[some])
        stride += 1


@kernel
def _unroll(automaton: Automaton, offsets: Words, low: int, high: int, slots: int) -> Paths:
    """The paths from the states `low` to `high`: as many levels as fit the slots, at least one."""
    count = high - low
    ends = np.arange(low, high)
    paths = Paths(np.arange(count + 1), np.ones(count), np.zeros(count, np.uint64), ends)
    while True:
        first = np.zeros(count + 1, np.int64)
        for origin in range(count):
            first[origin + 1] = first[origin]
            for end in paths.end[paths.first[origin] : paths.first[origin + 1]]:
                first[origin + 1] += automaton.first_move[end + 1] - automaton.first_move[end]
        moved = paths.end[0] >= high
        if moved and (first[-1] == 0 or count << _bits(first) > slots):
            return paths
        paths = _extend(automaton, offsets, paths, first)


@kernel
def _extend(automaton: Automaton, offsets: Words, paths: Paths, first: Ints) -> Paths:
    """The paths, each continued by every move from its end. `first` is that of the new paths."""
    total = first[-1]
    longer = Paths(first, np.empty(total), np.empty(total, np.uint64), np.empty(total, np.int64))
    count = 0
    for path, end in enumerate(paths.end):
        for move in range(automaton.first_move[end], automaton.first_move[end + 1]):
            longer.weight[count] = paths.weight[path] * automaton.weight[move]
            longer.offset[count] = paths.offset[path] + offsets[move]
            longer.end[count] = automaton.target[move]
            count += 1
    return longer


@kernel
def _bits(first: Ints) -> int:
    """The number of bits that can index the paths of any one state."""
    bits = 1
    for origin in range(len(first) - 1):
        while first[origin + 1] - first[origin] > 1 << bits:
            bits += 1
    return bits


@kernel
def _tables(paths: Paths, mass: Floats, lowest_end: int) -> Tables:
    """The alias tables that pick each path in proportion to the weight of the walks along it."""
    bits, count = _bits(paths.first), len(paths.first) - 1
    threshold = np.empty(count << bits, np.uint64)
    offset, state = np.empty(2 * count << bits, np.uint64), np.empty(2 * count << bits, np.uint32)
    for origin in range(count):
        start, stop = paths.first[origin], paths.first[origin + 1]
        shares, total = np.zeros(1 << bits), 0.0
        for path in range(start, stop):
            shares[path - start] = paths.weight[path] * mass[paths.end[path]]
            total += shares[path - start]
        if total == 0.0:  # No walk comes here.
            continue
        alias = _pair_up(shares, total)
        for own in range(1 << bits):
            slot = (origin << bits) + own
            chance = np.uint64(min(shares[own], ALMOST_ONE) * 2.0**64)
            threshold[slot] = np.uint64(own) << (64 - bits) | chance >> bits
            for side, path in enumerate((min(start + own, stop - 1), start + alias[own])):
                offset[2 * slot + side] = paths.offset[path]
                state[2 * slot + side] = paths.end[path] - lowest_end
    return Tables(bits, threshold, offset, state)


@kernel
def _pair_up(shares: Floats, total: float) -> Ints:
    """Each slot's alias, by Vose's method.

    Each share becomes the chance that its slot yields its own outcome.
    """
    size = len(shares)
    alias, waiting = np.arange(size), np.empty(size, np.int64)
    light, heavy = 0, size  # two stacks, growing towards each other
    for slot in range(size):
        shares[slot] = shares[slot] / total * size
        if shares[slot] < 1.0:
            waiting[light] = slot
            light += 1
        else:
            heavy -= 1
            waiting[heavy] = slot
    while light > 0 and heavy < size:
        taker, giver = waiting[light - 1], waiting[heavy]
        alias[taker] = giver
        shares[giver] = (shares[giver] + shares[taker]) - 1.0
        if shares[giver] < 1.0:
            waiting[light - 1] = giver
            heavy += 1
        else:
            light -= 1
    return alias


@kernel
def _outcome(tables: Tables, state: np.uint64, word: np.uint64) -> np.uint64:
    """The outcome that a random word picks: its high bits pick a slot, and the rest a side."""
    slot = (state << tables.bits) + (word >> (64 - tables.bits))
    return slot + slot + np.uint64(word >= tables.threshold[slot])


@kernel
def _advance(tables: Tables, words: Words, states: States, sums: Words) -> None:
    """Takes each walk through one stride's tables."""
    for draw in range(len(sums)):
        outcome = _outcome(tables, np.uint64(states[draw]), words[draw])
        sums[draw] += tables.offset[outcome]
        states[draw] = tables.state[outcome]


@kernel
def _advance_along_chain(tables: Tables, words: Words, sums: Words) -> None:
    """Like `_advance`, where all walks share one state, as in most of a plain graph."""
    for draw in range(len(sums)):
        sums[draw] += tables.offset[_outcome(tables, np.uint64(0), words[draw])]
