"""A weighted sample of the edges whose ends are both born by some time, with their lifetimes.

Lifetimes and directions are functions of the seed, so a sampled edge has those that it has in the
graph. Only which cells the draws hit is left to chance. Each sampled edge is weighted by the edges
expected in its cell over the times that the cell is expected in the sample, so sums over the sample
are unbiased.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kron_spark.core.cells import Cells, places_among
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats, Ints, Mask
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.models.exact import Exact
from kron_spark.core.models.out_degree import OutDegree
from kron_spark.core.models.reciprocity import directed
from kron_spark.core.rng import key_for
from kron_spark.core.sampling.automaton import Automaton, restrict
from kron_spark.core.sampling.blocks import BLOCK_DRAWS, Block
from kron_spark.core.sampling.walks import draw
from kron_spark.core.sorting import order
from kron_spark.core.time.lifetimes import Lifetimes, edge_lifetimes
from kron_spark.core.time.timeline import born_count
from kron_spark.theory.distinct_edges import redrawn_draws
from kron_spark.theory.weighted_sample import hit_probability, masses, total
from kron_spark.theory.weights import ANY, weights_at

SAMPLES_PER_DRAW = 64  # The sample's error is then an eighth of the graph's own spread.
MIN_SAMPLES = 2**10
# If a smaller share of the draws gives a new edge, most edges lie in cells that are seldom drawn.
CROWDED = 0.25
# Those cells are reached by also drawing with every weight raised to each of these powers.
FLATTENING = (1.0, 0.5, 0.25, 0.0)


class EdgeSample(NamedTuple):
    """Sampled edges. With `reciprocity`, an edge stands for both directions of its pair."""

    lifetimes: Lifetimes
    weight: Floats  # how many edges each sampled edge stands for
    variance: Floats  # a bound on the variance of that number, from seed to seed
    samples: int  # 0 if every cell is listed
    following: Lifetimes  # of the copy that one more draw of each cell would give

    def total(self, chosen: Mask) -> tuple[float, float]:
        """The expected number of edges like the chosen ones, and its standard error."""
        expected, error = total(np.where(chosen, self.weight, 0.0), self.samples)
        if self.samples:  # A sample with few such edges or none does not show that none exist.
            error = math.hypot(error, 2 * float(self.weight.max(initial=0)))
        return expected, error


class _CellSample(NamedTuple):
    """Sampled cells. With `out_degree`, a cell's mass is that of its column."""

    cells: Cells
    weight: Floats  # how many cells each sampled cell stands for
    mass: Floats
    samples: int


def edge_sample(edge_type: EdgeType, time: int, most: int) -> EdgeSample:
    """A sample of up to about `most` of the edges whose ends are born by a time."""
    rows = born_count(edge_type.source, time)
    columns = born_count(edge_type.target, time)
    random = np.random.default_rng(0)
    if not edge_type.model.is_random:
        return _of_exact_product(edge_type, rows, most, random)
    if edge_type.out_degree and edge_type.duplicates == "redraw":
        return _of_redrawn_lists(edge_type, rows, most, random)

    draws = _draws_at_a_cell(edge_type)
    cells, weight, mass, samples = _cell_sample(edge_type.pairs, rows, columns, draws, most, random)
    expected = _expected_edges(edge_type, mass, draws)
    variance = expected * (1 - expected) if edge_type.duplicates == "drop" else expected
    other_copies = np.zeros(len(mass), np.int64)
    copy_numbers = other_copies
    if edge_type.duplicates == "keep":
        # An edge is any one of its cell's copies, and the other draws decide how many there are.
        other_copies = random.binomial(max(0, round(draws) - 1), np.minimum(mass, 1))
        copy_numbers = random.integers(0, other_copies + 1)
    edges = _edges_per_cell(edge_type, cells)
    lifetimes = edge_lifetimes(edge_type, *cells, copy_numbers)
    following = edge_lifetimes(edge_type, *cells, other_copies) if other_copies.any() else lifetimes
    return EdgeSample(
        lifetimes, weight * expected * edges, weight * variance * edges**2, samples, following
    )


def _sample_size(draws: float, most: int) -> int:
    return min(most, max(MIN_SAMPLES, math.ceil(SAMPLES_PER_DRAW * draws)))


def _draws_at_a_cell(edge_type: EdgeType) -> float:
    """The number of draws that may land on any one cell."""
    if edge_type.model.flips_coins:
        return 1.0
    if edge_type.model.draws_by_source:
        return edge_type.out_degree or 0
    return redrawn_draws(edge_type) if edge_type.duplicates == "redraw" else edge_type.pairs.draws


def _expected_edges(edge_type: EdgeType, mass: Floats, draws: float) -> Floats:
    """The expected number of edges in each cell."""
    if edge_type.model.flips_coins:
        return np.minimum(mass, 1)
    return draws * mass if edge_type.duplicates == "keep" else hit_probability(mass, draws)


def _cell_sample(
    edge_type: EdgeType,
    rows: int,
    columns: int,
    draws: float,
    most: int,
    random: np.random.Generator,
) -> _CellSample:
    """A sample of the cells in the first rows and columns."""
    has_equal_rows = edge_type.model.draws_by_source
    whole = automaton_for(edge_type)
    corner_rows = edge_type.source.count if has_equal_rows else rows
    corner = restrict(whole, range(corner_rows), range(columns))
    if draws == 0 or corner.mass[0] == 0:
        nothing = np.empty(0, np.int64)
        return _CellSample(Cells(nothing, nothing), np.empty(0), np.empty(0), 0)
    whole_weight = 1 if edge_type.model.flips_coins else whole.mass[0]
    draws_in_corner = draws * float(corner.mass[0] / whole_weight)
    if has_equal_rows:
        draws_in_corner *= rows
    size = _sample_size(draws_in_corner, most)

    def rows_of(cells: Cells) -> Ints:
        """The rows that decide the cells' masses."""
        return np.full(len(cells.src), ANY) if has_equal_rows else cells.src

    def mass_of(cells: Cells) -> Floats:
        return masses(edge_type, rows_of(cells), cells.dst)

    def drawn(automaton: Automaton, count: int, power: float) -> Cells:
        block = Block(range(rows), range(columns), count)
        cells = draw(automaton, block, key_for("edge sample", str(power)), count)
        return Cells(_spread(rows, count, random), cells.dst) if has_equal_rows else cells

    if edge_type.duplicates != "keep" and rows * columns <= size:  # Every cell can be listed.
        cells = Cells(*np.divmod(np.arange(rows * columns), columns))
        return _CellSample(cells, np.ones(rows * columns), mass_of(cells), 0)

    cells = drawn(corner, size, 1.0)
    mass = mass_of(cells)
    new_edges_per_draw = np.mean(_expected_edges(edge_type, mass, draws) / (draws * mass))
    if new_edges_per_draw >= CROWDED:
        return _CellSample(cells, draws_in_corner / (size * draws * mass), mass, size)

    part_size = size // len(FLATTENING)
    flattened = {power: _flattened(corner, power) for power in FLATTENING}
    parts = [drawn(automaton, part_size, power) for power, automaton in flattened.items()]
    src = np.concatenate([part.src for part in parts])
    dst = np.concatenate([part.dst for part in parts])
    cells = Cells(src, dst)
    chances = [weights_at(each, rows_of(cells), dst) / each.mass[0] for each in flattened.values()]
    rows_per_draw = rows if has_equal_rows else 1
    weight = rows_per_draw / (part_size * np.sum(chances, axis=0))
    return _CellSample(cells, weight, mass_of(cells), len(src))


def _flattened(automaton: Automaton, power: float) -> Automaton:
    """The automaton with every weight raised to a power."""
    side = range(automaton.side[0])
    return restrict(automaton._replace(weight=automaton.weight**power), side, side)


def _spread(stop: int, count: int, random: np.random.Generator) -> Ints:
    """Numbers below `stop`: a random one from each of `count` equal parts of the range."""
    places = (np.arange(count) + random.random(count)) * (stop / count)
    return np.minimum(places.astype(np.int64), stop - 1)


def _edges_per_cell(edge_type: EdgeType, cells: Cells) -> Floats:
    """The edges that a draw of each cell gives: 0 for a dropped loop, 2 for a mutual pair."""
    edges = np.ones(len(cells.src))
    if edge_type.reciprocity is not None and len(edges):
        edges[_is_mutual(edge_type, cells)] = 2
    if edge_type.self_loops == "drop" and not edge_type.is_bipartite:
        edges[cells.src == cells.dst] = 0
    return edges


def _is_mutual(edge_type: EdgeType, cells: Cells) -> Mask:
    """Whether `reciprocity` joins each cell's pair in both directions."""
    ranking = order(cells)
    pairs = Cells(cells.src[ranking], cells.dst[ranking])
    upwards, downwards = directed(edge_type, pairs)
    goes_up = np.zeros(len(ranking), bool)
    goes_up[places_among(*pairs, *upwards)] = True
    goes_down = np.zeros(len(ranking), bool)
    goes_down[places_among(*pairs, downwards.dst, downwards.src)] = True
    return (goes_up & goes_down)[places_among(*pairs, *cells)]


def _of_exact_product(
    edge_type: EdgeType, rows: int, most: int, random: np.random.Generator
) -> EdgeSample:
    """The edges in the first rows of an exact product: all of them, or evenly spread ones."""
    sampler = Exact(edge_type, BLOCK_DRAWS)
    count = sampler.edges_before(rows)
    samples = most if count > most else 0
    cells = sampler.numbered(_spread(count, most, random) if samples else np.arange(count))
    lifetimes = edge_lifetimes(edge_type, *cells, np.zeros_like(cells.src))
    weight = _edges_per_cell(edge_type, cells) * max(1, count / most)
    return EdgeSample(lifetimes, weight, np.zeros(len(weight)), samples, lifetimes)


def _of_redrawn_lists(
    edge_type: EdgeType, rows: int, most: int, random: np.random.Generator
) -> EdgeSample:
    """The edges of the first rows, if each row has `out_degree` different neighbours.

    The chance that a column is such a neighbour has no closed form, so some lists are simulated.
    Their entries are then dealt out to the sources.
    """
    degree = edge_type.out_degree or 1
    lists = np.arange(max(1, _sample_size(rows * degree, most) // degree))
    sampler = OutDegree(replace(edge_type, self_loops="keep"), BLOCK_DRAWS)
    dst = random.permutation(sampler.lists_of(lists, "edge sample").dst)
    cells = Cells(_spread(rows, len(dst), random), dst)
    weight = _edges_per_cell(edge_type, cells)
    weight *= rows * degree / max(1.0, weight.sum())  # A dropped loop is drawn again.
    lifetimes = edge_lifetimes(edge_type, *cells, np.zeros_like(dst))
    return EdgeSample(lifetimes, weight, weight, len(dst), lifetimes)
