"""A weighted sample of a random model's vertices and cells, over which expectations are summed.

With one initiator at every level, a vertex is described by how often it has each digit, and a
cell by how often it has each entry, so the sums are exact. A small graph is simply listed. Any
other is sampled, and its sums have a standard error.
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
GROUPS_PER_OCTAVE = 4


class Vertices(NamedTuple):
    """The sampled vertices, each with its weight and the masses of its cells.

    A mass is the chance that one draw lands there, or for coin flips the sum of the chances.
    """

    weight: Floats  # how many vertices each stands for
    listed: Floats  # mass of the cells in its neighbour list, the loop aside
    touching: Floats  # mass of the cells with an end at it, the loop aside
    loop: Floats
    samples: int = 0  # 0 if this is exact


class SampledCells(NamedTuple):
    """The sampled cells off the diagonal, as entries of neighbour lists: undirected ones twice."""

    weight: Floats
    mass: Floats
    reverse: Floats  # mass of the mirror image, if that is another edge
    group: Ints
    samples: int = 0
    other: Ints | None = None  # the class of the far end, where the groups are classes


@dataclass(frozen=True)
class WeightedSample:
    """Sampled vertices and cells, and the group of cells that stands for each vertex's list."""

    vertices: Vertices
    entries: SampledCells
    group: Ints  # Each vertex's list is made up like its group's entries.


def hit_probability(mass: Floats, draws: float) -> Floats:
    """The chance that at least one of the draws lands on a mass."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(-np.expm1(draws * np.log1p(-np.minimum(mass, 1))))


def total(terms: Floats, samples: int) -> tuple[float, float]:
    """A sum over a weighted sample, and its standard error. Samples not listed add 0."""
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


@lru_cache(maxsize=8)
def _weighted_sample(edge_type: EdgeType) -> WeightedSample:
    order, size = len(edge_type.initiator), edge_type.source.count
    noisy = edge_type.noise and edge_type.noise_mode != "edge"
    plain = (
        not noisy
        and not (edge_type.smooth or edge_type.is_bipartite or edge_type.communities)
        and size == order**edge_type.levels
    )
    if plain and _can_list_classes(edge_type.levels, order**2):
        return _by_classes(edge_type)
    automaton = automaton_for(edge_type)
    budget = max(1024, MAX_MOVES_VISITED // max(1, len(automaton.weight)))
    if size * edge_type.target.count <= min(MAX_LISTED_CELLS, budget):
        ids = np.arange(size)
        src, dst = np.nonzero(
            (ids[:, None] != np.arange(edge_type.target.count)) | edge_type.is_bipartite
        )
        entries = _entries(edge_type, Cells(src.copy(), dst.copy()), np.ones(len(src)), src)
        return WeightedSample(_vertices(edge_type, ids), entries, ids)
    if plain and _can_list_classes(edge_type.levels, order):
        vertices = _vertex_classes(edge_type)[0]
    elif size <= min(VERTEX_SAMPLES, budget):
        vertices = _vertices(edge_type, np.arange(size))
    else:
        vertices = _sampled_vertices(edge_type, min(VERTEX_SAMPLES, budget))
    return _with_sampled_entries(edge_type, vertices, min(CELL_SAMPLES, budget))


def _can_list_classes(levels: int, kinds: int) -> bool:
    return comb(levels + kinds - 1, levels) * kinds <= MAX_CLASS_WORK


def _classes(levels: int, factors: Floats, labels: Ints) -> tuple[Floats, Floats, Ints]:
    """Every multiset of `levels` columns, with its orders, products and sums of labels.

    The products of the factors and the sums of the labels are for each of their rows.
    """
    left, orders = np.array([levels]), np.array([float(factorial(levels))])
    products, label = np.ones((len(factors), 1)), np.zeros((len(labels), 1), np.int64)
    factorials = np.array([float(factorial(times)) for times in range(levels + 1)])
    for kind in range(labels.shape[1]):
        if kind == labels.shape[1] - 1:
            parent, times = np.arange(len(left)), left
        else:
            parent, times = np.nonzero(np.arange(levels + 1) <= left[:, None])
        powers = factors[:, kind, None] ** np.arange(levels + 1)
        left, orders = left[parent] - times, orders[parent] / factorials[times]
        products = products[:, parent] * powers[:, times]
        label = label[:, parent] + labels[:, kind, None] * times
    return orders, products, label


def _level(edge_type: EdgeType) -> tuple[Floats, Ints]:
    """The matrix of a level, and a label for each digit whose sums tell the classes apart."""
    matrix = np.array(edge_type.initiator) / (
        1 if edge_type.model.flips_coins else edge_type.initiator_sum
    )
    return matrix, np.array([key_for("digit", d) for d in range(len(matrix))]).view(np.int64)


def _vertex_classes(edge_type: EdgeType) -> tuple[Vertices, Ints]:
    matrix, labels = _level(edge_type)
    factors = np.stack([matrix.sum(axis=1), matrix.sum(axis=0), matrix.diagonal()])
    count, (row, column, loop), [label] = _classes(edge_type.levels, factors, labels[None])
    outgoing, touching = np.maximum(0, row - loop), np.maximum(0, row + column - 2 * loop)
    if edge_type.undirected and edge_type.model.flips_coins:
        touching = outgoing
    return Vertices(count, touching if edge_type.undirected else outgoing, touching, loop), label


def _by_classes(edge_type: EdgeType) -> WeightedSample:
    matrix, labels = _level(edge_type)
    factors = np.stack([matrix.ravel(), matrix.T.ravel(), np.eye(len(matrix)).ravel()])
    ends = np.stack([np.repeat(labels, len(matrix)), np.tile(labels, len(matrix))])
    count, products, owners = _classes(edge_type.levels, factors, ends)
    apart = products[2] == 0
    mass, reverse = products[:2, apart]
    if edge_type.undirected:
        mass, reverse = mass if edge_type.model.flips_coins else mass + reverse, 0 * reverse
    vertices, label = _vertex_classes(edge_type)
    ranking = np.argsort(label)
    group, other = ranking[np.searchsorted(label, owners[:, apart], sorter=ranking)]
    entries = SampledCells(count[apart], mass, reverse, group, other=other)
    return WeightedSample(vertices, entries, np.arange(len(label)))


def masses(edge_type: EdgeType, rows: Ints, columns: Ints, part: Automaton | None = None) -> Floats:
    """The mass of each cell; with `ANY` for a column or a row, of a whole row or column.

    With a `part` of the spec's automaton, only its walks count.
    """
    automaton = automaton_for(edge_type)
    total = 1.0 if edge_type.model.flips_coins else automaton.mass[0] or 1.0
    return weights_at(part or automaton, rows, columns) / total


def _vertices(edge_type: EdgeType, ids: Ints) -> Vertices:
    different, place = np.unique(ids, return_inverse=True)
    every = np.full(len(different), ANY)
    if edge_type.is_bipartite:  # Its vertices are the sources.
        outgoing = masses(edge_type, different, every)[place]
        return Vertices(np.ones(len(ids)), outgoing, outgoing, np.zeros(len(ids)))
    loop = masses(edge_type, different, different)[place]
    outgoing = np.maximum(0, masses(edge_type, different, every)[place] - loop)
    touching = outgoing + np.maximum(0, masses(edge_type, every, different)[place] - loop)
    return Vertices(
        np.ones(len(ids)), touching if edge_type.undirected else outgoing, touching, loop
    )


def _entries(edge_type: EdgeType, cells: Cells, count: Floats, group: Ints) -> SampledCells:
    mass, reverse = masses(edge_type, cells.src, cells.dst), masses(edge_type, cells.dst, cells.src)
    if edge_type.undirected:  # One of the two is below the diagonal, and is 0.
        mass, reverse = mass + reverse, 0 * reverse
    return SampledCells(count, mass, reverse * (not edge_type.is_bipartite), group)


def _draws(edge_type: EdgeType, count: int, purpose: str) -> tuple[Cells, float]:
    """Cells drawn as the model draws them, and the mass of the whole matrix."""
    automaton = automaton_for(edge_type)
    whole = Block(range(edge_type.source.count), range(edge_type.target.count), count)
    total = float(automaton.mass[0])
    cells = draw(automaton, whole, key_for(purpose), count if total else 0)
    return cells, total if edge_type.model.flips_coins else 1.0


def _sampled_vertices(edge_type: EdgeType, samples: int) -> Vertices:
    """An importance sample of vertices: half uniform, and half ends of draws to catch the hubs."""
    (src, dst), total = _draws(edge_type, samples // 4, "vertices")
    uniform = np.random.default_rng(0).integers(0, edge_type.source.count, samples // 2)
    vertices = _vertices(
        edge_type, np.concatenate([uniform, src, dst[: 0 if edge_type.is_bipartite else None]])
    )
    ends = (vertices.touching + 2 * vertices.loop) / (total or 1.0)
    expected_times = len(uniform) / edge_type.source.count + len(src) * ends
    return vertices._replace(weight=1 / expected_times, samples=len(ends))


def _with_sampled_entries(edge_type: EdgeType, vertices: Vertices, samples: int) -> WeightedSample:
    """The vertices with a sample of cells, both grouped by the mass of their lists."""
    (src, dst), total = _draws(edge_type, samples, "cells")
    apart = (src != dst) | edge_type.is_bipartite
    src, dst = src[apart], dst[apart]
    if edge_type.undirected:
        src[::2], dst[::2] = dst[::2].copy(), src[::2].copy()

    def band(mass: Floats) -> Floats:
        return np.round(GROUPS_PER_OCTAVE * np.log2(np.maximum(mass, np.finfo(float).tiny)))

    bands, group = np.unique(band(_vertices(edge_type, src).listed), return_inverse=True)
    entries = _entries(edge_type, Cells(src, dst), np.ones(len(src)), group)
    count = (1 + edge_type.undirected) * total / (samples * entries.mass)
    nearest = np.searchsorted((bands[1:] + bands[:-1]) / 2, band(vertices.listed))
    return WeightedSample(vertices, entries._replace(weight=count, samples=samples), nearest)
