"""A weighted sample of a random model's vertices and cells, over which expectations are summed.

With one initiator at every level, a vertex is described by how often it has each digit, and a
cell by how often it has each entry, so the sums are exact. A small graph is simply listed. Any
other is sampled, and its sums have a standard error.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb, factorial, sqrt
from typing import NamedTuple

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.jit import Floats, Ints
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.rng import key_for
from kron_spark.core.sampling.automaton import Automaton
from kron_spark.core.sampling.blocks import Block
from kron_spark.core.sampling.walks import draw
from kron_spark.core.spec.spec import Spec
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


def weighted_sample(spec: Spec) -> WeightedSample:
    """The weighted sample of a spec.

    Specs that differ only in their draws, or in a seed that chooses no noise, share one.
    """
    seed = spec.seed if spec.noise and spec.noise_mode == "level" else 0
    edges = 1 if spec.traits.has_draws else None
    edges = (
        edges if all(layer.size for layer in spec.communities) else spec.draws
    )  # They set sizes.
    return _weighted_sample(spec.changed(seed=seed, edge_factor=None, edges=edges))


@lru_cache(maxsize=8)
def _weighted_sample(spec: Spec) -> WeightedSample:
    order, size = len(spec.initiator), spec.vertex_count
    noisy = spec.noise and spec.noise_mode != "edge"
    plain = (
        not noisy
        and not (spec.smooth or spec.is_bipartite or spec.communities)
        and size == order**spec.levels
    )
    if plain and _can_list_classes(spec.levels, order**2):
        return _by_classes(spec)
    automaton = automaton_for(spec)
    budget = max(1024, MAX_MOVES_VISITED // max(1, len(automaton.weight)))
    if size * spec.dst_count <= min(MAX_LISTED_CELLS, budget):
        ids = np.arange(size)
        src, dst = np.nonzero((ids[:, None] != np.arange(spec.dst_count)) | spec.is_bipartite)
        entries = _entries(spec, Cells(src.copy(), dst.copy()), np.ones(len(src)), src)
        return WeightedSample(_vertices(spec, ids), entries, ids)
    if plain and _can_list_classes(spec.levels, order):
        vertices = _vertex_classes(spec)[0]
    elif size <= min(VERTEX_SAMPLES, budget):
        vertices = _vertices(spec, np.arange(size))
    else:
        vertices = _sampled_vertices(spec, min(VERTEX_SAMPLES, budget))
    return _with_sampled_entries(spec, vertices, min(CELL_SAMPLES, budget))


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


def _level(spec: Spec) -> tuple[Floats, Ints]:
    """The matrix of a level, and a label for each digit whose sums tell the classes apart."""
    matrix = np.array(spec.initiator) / (1 if spec.traits.flips_coins else spec.initiator_sum)
    return matrix, np.array([key_for("digit", d) for d in range(len(matrix))]).view(np.int64)


def _vertex_classes(spec: Spec) -> tuple[Vertices, Ints]:
    matrix, labels = _level(spec)
    factors = np.stack([matrix.sum(axis=1), matrix.sum(axis=0), matrix.diagonal()])
    count, (row, column, loop), [label] = _classes(spec.levels, factors, labels[None])
    outgoing, touching = np.maximum(0, row - loop), np.maximum(0, row + column - 2 * loop)
    if spec.undirected and spec.traits.flips_coins:
        touching = outgoing
    return Vertices(count, touching if spec.undirected else outgoing, touching, loop), label


def _by_classes(spec: Spec) -> WeightedSample:
    matrix, labels = _level(spec)
    factors = np.stack([matrix.ravel(), matrix.T.ravel(), np.eye(len(matrix)).ravel()])
    ends = np.stack([np.repeat(labels, len(matrix)), np.tile(labels, len(matrix))])
    count, products, owners = _classes(spec.levels, factors, ends)
    apart = products[2] == 0
    mass, reverse = products[:2, apart]
    if spec.undirected:
        mass, reverse = mass if spec.traits.flips_coins else mass + reverse, 0 * reverse
    vertices, label = _vertex_classes(spec)
    ranking = np.argsort(label)
    group, other = ranking[np.searchsorted(label, owners[:, apart], sorter=ranking)]
    entries = SampledCells(count[apart], mass, reverse, group, other=other)
    return WeightedSample(vertices, entries, np.arange(len(label)))


def masses(spec: Spec, rows: Ints, columns: Ints, part: Automaton | None = None) -> Floats:
    """The mass of each cell; with `ANY` for a column or a row, of a whole row or column.

    With a `part` of the spec's automaton, only its walks count.
    """
    automaton = automaton_for(spec)
    total = 1.0 if spec.traits.flips_coins else automaton.mass[0] or 1.0
    return weights_at(part or automaton, rows, columns) / total


def _vertices(spec: Spec, ids: Ints) -> Vertices:
    different, place = np.unique(ids, return_inverse=True)
    every = np.full(len(different), ANY)
    if spec.is_bipartite:  # Its vertices are the sources.
        outgoing = masses(spec, different, every)[place]
        return Vertices(np.ones(len(ids)), outgoing, outgoing, np.zeros(len(ids)))
    loop = masses(spec, different, different)[place]
    outgoing = np.maximum(0, masses(spec, different, every)[place] - loop)
    touching = outgoing + np.maximum(0, masses(spec, every, different)[place] - loop)
    return Vertices(np.ones(len(ids)), touching if spec.undirected else outgoing, touching, loop)


def _entries(spec: Spec, cells: Cells, count: Floats, group: Ints) -> SampledCells:
    mass, reverse = masses(spec, cells.src, cells.dst), masses(spec, cells.dst, cells.src)
    if spec.undirected:  # One of the two is below the diagonal, and is 0.
        mass, reverse = mass + reverse, 0 * reverse
    return SampledCells(count, mass, reverse * (not spec.is_bipartite), group)


def _draws(spec: Spec, count: int, purpose: str) -> tuple[Cells, float]:
    """Cells drawn as the model draws them, and the mass of the whole matrix."""
    automaton = automaton_for(spec)
    whole = Block(range(spec.src_count), range(spec.dst_count), count)
    total = float(automaton.mass[0])
    cells = draw(automaton, whole, key_for(purpose), count if total else 0)
    return cells, total if spec.traits.flips_coins else 1.0


def _sampled_vertices(spec: Spec, samples: int) -> Vertices:
    """An importance sample of vertices: half uniform, and half ends of draws to catch the hubs."""
    (src, dst), total = _draws(spec, samples // 4, "vertices")
    uniform = np.random.default_rng(0).integers(0, spec.vertex_count, samples // 2)
    vertices = _vertices(
        spec, np.concatenate([uniform, src, dst[: 0 if spec.is_bipartite else None]])
    )
    ends = (vertices.touching + 2 * vertices.loop) / (total or 1.0)
    expected_times = len(uniform) / spec.vertex_count + len(src) * ends
    return vertices._replace(weight=1 / expected_times, samples=len(ends))


def _with_sampled_entries(spec: Spec, vertices: Vertices, samples: int) -> WeightedSample:
    """The vertices with a sample of cells, both grouped by the mass of their lists."""
    (src, dst), total = _draws(spec, samples, "cells")
    apart = (src != dst) | spec.is_bipartite
    src, dst = src[apart], dst[apart]
    if spec.undirected:
        src[::2], dst[::2] = dst[::2].copy(), src[::2].copy()

    def band(mass: Floats) -> Floats:
        return np.round(GROUPS_PER_OCTAVE * np.log2(np.maximum(mass, np.finfo(float).tiny)))

    bands, group = np.unique(band(_vertices(spec, src).listed), return_inverse=True)
    entries = _entries(spec, Cells(src, dst), np.ones(len(src)), group)
    count = (1 + spec.undirected) * total / (samples * entries.mass)
    nearest = np.searchsorted((bands[1:] + bands[:-1]) / 2, band(vertices.listed))
    return WeightedSample(vertices, entries._replace(weight=count, samples=samples), nearest)
