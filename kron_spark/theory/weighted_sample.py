"""A weighted sample of a random model's vertices and cells, over which expectations are summed.

With one initiator at every level, a vertex is described by how often it has each digit, and a
cell by how often it has each entry, so the sums are exact. A small graph is simply listed. Any
other graph is sampled, and its sums have a standard error.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import comb, factorial, sqrt
from typing import NamedTuple

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats, Ints
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.rng import key_for
from kron_spark.core.sampling.automaton import Automaton
from kron_spark.core.sampling.blocks import Block
from kron_spark.core.sampling.walks import draw
from kron_spark.theory.weights import ANY, weights_at

MAX_CLASS_WORK = 2**25  # classes times entries
MAX_LISTED_CELLS = 2**18
VERTEX_SAMPLES = 2**18
CELL_SAMPLES = 2**16
MAX_MOVES_VISITED = 2**28  # An automaton with many moves gets fewer samples.
MIN_SAMPLES = 2**10
GROUPS_PER_OCTAVE = 4


class SampledVertices(NamedTuple):
    """The sampled vertices, each with its weight and the masses of its cells.

    A mass is the chance that one draw lands there, or for coin flips the sum of the chances.
    """

    weight: Floats  # how many vertices each sampled vertex stands for
    listed: Floats  # mass of the cells in its neighbour list, the loop aside
    touching: Floats  # mass of the cells with an end at it, the loop aside
    loop: Floats
    samples: int = 0  # 0 if this is exact


class SampledCells(NamedTuple):
    """The sampled cells off the diagonal, as entries of neighbour lists.

    An undirected cell is an entry of two lists.
    """

    weight: Floats  # how many entries each sampled entry stands for
    mass: Floats
    reverse: Floats  # mass of the mirror image, if that cell is another edge
    group: Ints
    samples: int = 0
    neighbor_group: Ints | None = None  # known only where the groups are classes of vertices


@dataclass(frozen=True)
class WeightedSample:
    """Sampled vertices and cells, and the group of cells that stands for each vertex's list."""

    vertices: SampledVertices
    entries: SampledCells
    group: Ints  # Each vertex's list is made up like its group's entries.


def hit_probability(mass: Floats, draws: float) -> Floats:
    """The chance that at least one of the draws lands on a mass."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(-np.expm1(draws * np.log1p(-np.minimum(mass, 1))))


def total(terms: Floats, samples: int) -> tuple[float, float]:
    """A sum over a weighted sample, and its standard error. Samples with no term count as 0."""
    value = float(terms.sum())
    variance = float((terms**2).sum()) - value**2 / samples if samples else 0.0
    return value, sqrt(max(0.0, variance))


def weighted_sample(edge_type: EdgeType) -> WeightedSample:
    """The weighted sample of an edge type.

    Edge types that differ only in their draws, or in a seed that chooses no noise, share one.
    """
    seed_chooses_noise = edge_type.noise and edge_type.noise_mode == "level"
    draws_size_communities = not all(layer.size for layer in edge_type.communities)
    draws_matter = draws_size_communities or not edge_type.model.has_draws
    cache_key = replace(
        edge_type,
        source=replace(edge_type.source, seed=0, communities=None),
        target=replace(edge_type.target, seed=0, communities=None),
        seed=edge_type.seed if seed_chooses_noise else 0,
        draws=edge_type.draws if draws_matter else 1,
        draws_follow_initiator=False,
    )
    return _weighted_sample(cache_key)


def masses(edge_type: EdgeType, rows: Ints, columns: Ints, part: Automaton | None = None) -> Floats:
    """The mass of each cell. With `ANY` for a column or a row, it is that of a whole row or column.

    With a `part` of the edge type's automaton, only that part's walks count.
    """
    automaton = automaton_for(edge_type)
    weights = weights_at(part or automaton, rows, columns)
    if edge_type.model.flips_coins:
        return weights
    whole_weight = float(automaton.mass[0]) or 1.0
    return weights / whole_weight


@lru_cache(maxsize=8)
def _weighted_sample(edge_type: EdgeType) -> WeightedSample:
    digits = len(edge_type.initiator)
    count = edge_type.source.count
    is_power = _is_power_of_initiator(edge_type)
    if is_power and _can_list_classes(edge_type.levels, digits**2):
        return _by_classes(edge_type)
    moves = max(1, len(automaton_for(edge_type).weight))
    budget = max(MIN_SAMPLES, MAX_MOVES_VISITED // moves)
    if count * edge_type.target.count <= min(MAX_LISTED_CELLS, budget):
        return _every_cell(edge_type)
    if is_power and _can_list_classes(edge_type.levels, digits):
        vertices, _ = _vertex_classes(edge_type)
    elif count <= min(VERTEX_SAMPLES, budget):
        vertices = _vertices(edge_type, np.arange(count))
    else:
        vertices = _sampled_vertices(edge_type, min(VERTEX_SAMPLES, budget))
    return _with_sampled_entries(edge_type, vertices, min(CELL_SAMPLES, budget))


def _is_power_of_initiator(edge_type: EdgeType) -> bool:
    """Whether the matrix is a whole Kronecker power, with the same initiator at every level."""
    if edge_type.noise and edge_type.noise_mode != "edge":
        return False
    if edge_type.smooth or edge_type.is_bipartite or edge_type.communities:
        return False
    return edge_type.source.count == edge_type.side


def _can_list_classes(levels: int, kinds: int) -> bool:
    """Whether there are few enough multisets of `levels` things of so many kinds."""
    return comb(levels + kinds - 1, levels) * kinds <= MAX_CLASS_WORK


def _classes(levels: int, factors: Floats, labels: Ints) -> tuple[Floats, Floats, Ints]:
    """Every multiset of `levels` columns of two tables, which have a column for each kind.

    For each multiset it returns the number of its orderings, its product in each row of `factors`,
    and its sum in each row of `labels`.
    """
    kinds = labels.shape[1]
    factorials = np.array([float(factorial(times)) for times in range(levels + 1)])
    # The multisets so far, at first only the empty one. Each kind in turn extends them.
    levels_left = np.array([levels])
    orderings = np.array([float(factorial(levels))])
    products = np.ones((len(factors), 1))
    label_sums = np.zeros((len(labels), 1), np.int64)
    for kind in range(kinds):
        if kind == kinds - 1:  # The last kind takes all the levels that are left.
            parent = np.arange(len(levels_left))
            times = levels_left
        else:
            parent, times = np.nonzero(np.arange(levels + 1) <= levels_left[:, None])
        powers = factors[:, kind, None] ** np.arange(levels + 1)
        levels_left = levels_left[parent] - times
        orderings = orderings[parent] / factorials[times]
        products = products[:, parent] * powers[:, times]
        label_sums = label_sums[:, parent] + labels[:, kind, None] * times
    return orderings, products, label_sums


def _level_matrix(edge_type: EdgeType) -> Floats:
    total_weight = 1 if edge_type.model.flips_coins else edge_type.initiator_sum
    return np.asarray(np.array(edge_type.initiator) / total_weight)


def _digit_labels(digits: int) -> Ints:
    """A random label for each digit. The sums of the labels tell the classes of vertices apart."""
    return np.array([key_for("digit", digit) for digit in range(digits)]).view(np.int64)


def _vertex_classes(edge_type: EdgeType) -> tuple[SampledVertices, Ints]:
    """One vertex for each multiset of digits, and the label of that class."""
    matrix = _level_matrix(edge_type)
    factors = np.stack([matrix.sum(axis=1), matrix.sum(axis=0), matrix.diagonal()])
    counts, products, labels = _classes(edge_type.levels, factors, _digit_labels(len(matrix))[None])
    row, column, loop = products
    outgoing = np.maximum(0, row - loop)
    if edge_type.undirected and edge_type.model.flips_coins:  # A pair has only one coin.
        touching = outgoing
    else:
        touching = np.maximum(0, row + column - 2 * loop)
    listed = touching if edge_type.undirected else outgoing
    return SampledVertices(counts, listed, touching, loop), labels[0]


def _by_classes(edge_type: EdgeType) -> WeightedSample:
    """The exact sample that has one vertex and one cell of each class."""
    matrix = _level_matrix(edge_type)
    digits = len(matrix)
    labels = _digit_labels(digits)
    factors = np.stack([matrix.ravel(), matrix.T.ravel(), np.eye(digits).ravel()])
    labels_of_ends = np.stack([np.repeat(labels, digits), np.tile(labels, digits)])
    counts, products, end_labels = _classes(edge_type.levels, factors, labels_of_ends)
    off_diagonal = products[2] == 0
    mass, reverse = products[:2, off_diagonal]
    if edge_type.undirected:
        if not edge_type.model.flips_coins:
            mass = mass + reverse
        reverse = np.zeros_like(reverse)
    vertices, class_labels = _vertex_classes(edge_type)
    ranking = np.argsort(class_labels)
    ranks = np.searchsorted(class_labels, end_labels[:, off_diagonal], sorter=ranking)
    group, neighbor_group = ranking[ranks]
    entries = SampledCells(
        counts[off_diagonal], mass, reverse, group, neighbor_group=neighbor_group
    )
    return WeightedSample(vertices, entries, np.arange(len(class_labels)))


def _every_cell(edge_type: EdgeType) -> WeightedSample:
    """The exact sample that lists every vertex and every cell, with a group for each vertex."""
    ids = np.arange(edge_type.source.count)
    is_entry = np.ones((edge_type.source.count, edge_type.target.count), bool)
    if not edge_type.is_bipartite:
        np.fill_diagonal(is_entry, False)
    src, dst = np.nonzero(is_entry)
    entries = _entries(edge_type, Cells(src.copy(), dst.copy()), group=src)
    return WeightedSample(_vertices(edge_type, ids), entries, ids)


def _vertices(edge_type: EdgeType, ids: Ints) -> SampledVertices:
    """The sources that have these ids, each with the weight 1."""
    weight = np.ones(len(ids))
    distinct, place = np.unique(ids, return_inverse=True)
    anywhere = np.full(len(distinct), ANY)
    row = masses(edge_type, distinct, anywhere)[place]
    if edge_type.is_bipartite:
        return SampledVertices(weight, listed=row, touching=row, loop=np.zeros(len(ids)))
    column = masses(edge_type, anywhere, distinct)[place]
    loop = masses(edge_type, distinct, distinct)[place]
    outgoing = np.maximum(0, row - loop)
    touching = outgoing + np.maximum(0, column - loop)
    listed = touching if edge_type.undirected else outgoing
    return SampledVertices(weight, listed, touching, loop)


def _entries(edge_type: EdgeType, cells: Cells, group: Ints) -> SampledCells:
    """The entries for some cells, each with the weight 1."""
    mass = masses(edge_type, cells.src, cells.dst)
    reverse = np.zeros(len(mass))
    if edge_type.undirected:  # One of the two cells is below the diagonal, and has no mass.
        mass = mass + masses(edge_type, cells.dst, cells.src)
    elif not edge_type.is_bipartite:
        reverse = masses(edge_type, cells.dst, cells.src)
    return SampledCells(np.ones(len(mass)), mass, reverse, group)


def _draws(edge_type: EdgeType, count: int, purpose: str) -> tuple[Cells, float]:
    """Cells drawn as the model draws them, and the mass of the whole matrix."""
    automaton = automaton_for(edge_type)
    whole = Block(range(edge_type.source.count), range(edge_type.target.count), count)
    whole_weight = float(automaton.mass[0])
    cells = draw(automaton, whole, key_for(purpose), count if whole_weight else 0)
    whole_mass = whole_weight if edge_type.model.flips_coins else 1.0
    return cells, whole_mass


def _sampled_vertices(edge_type: EdgeType, samples: int) -> SampledVertices:
    """An importance sample of vertices: half uniform, and half ends of draws to catch the hubs."""
    (src, dst), whole_mass = _draws(edge_type, samples // 4, "vertices")
    uniform = np.random.default_rng(0).integers(0, edge_type.source.count, samples // 2)
    ids = np.concatenate([uniform, src] if edge_type.is_bipartite else [uniform, src, dst])
    vertices = _vertices(edge_type, ids)
    ends_per_draw = (vertices.touching + 2 * vertices.loop) / (whole_mass or 1.0)
    expected_times = len(uniform) / edge_type.source.count + len(src) * ends_per_draw
    return vertices._replace(weight=1 / expected_times, samples=len(ids))


def _with_sampled_entries(
    edge_type: EdgeType, vertices: SampledVertices, samples: int
) -> WeightedSample:
    """The vertices with a sample of cells, both grouped by the mass of their lists."""
    (src, dst), whole_mass = _draws(edge_type, samples, "cells")
    if not edge_type.is_bipartite:
        off_diagonal = src != dst
        src, dst = src[off_diagonal], dst[off_diagonal]
    entries_per_cell = 1
    if edge_type.undirected:  # Every other cell is taken as an entry of its larger end's list.
        entries_per_cell = 2
        src[::2], dst[::2] = dst[::2].copy(), src[::2].copy()

    bands, group = np.unique(_band(_vertices(edge_type, src).listed), return_inverse=True)
    entries = _entries(edge_type, Cells(src, dst), group)
    weight = entries_per_cell * whole_mass / (samples * entries.mass)
    nearest_group = np.searchsorted((bands[1:] + bands[:-1]) / 2, _band(vertices.listed))
    return WeightedSample(vertices, entries._replace(weight=weight, samples=samples), nearest_group)


def _band(mass: Floats) -> Floats:
    """The number of the band that each mass falls in, on a logarithmic scale."""
    return np.round(GROUPS_PER_OCTAVE * np.log2(np.maximum(mass, np.finfo(float).tiny)))
