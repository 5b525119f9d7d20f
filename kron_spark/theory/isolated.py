"""The expected number of a type's vertices that have no edge of any type."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import SOURCE, TARGET, End, Graph
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Floats, Ints
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.sampling.automaton import Automaton
from kron_spark.theory.distinct_edges import draws_for
from kron_spark.theory.out_degree import draws_per_source
from kron_spark.theory.weighted_sample import hit_probability, masses, total
from kron_spark.theory.weights import ANY

SAMPLES = 2**16
MAX_DRAWN_ENDS = 2**19  # for all the edge types together


class EdgeSubset(NamedTuple):
    """Some of an edge type's edges."""

    automaton: Automaton  # with only the weight of those edges
    sources: int  # If the model draws by source, the edges start at this many vertices.


class IsolationSample(NamedTuple):
    """A weighted sample of a type's unscrambled ids, with each one's chance of having no edge."""

    ids: Ints
    weight: Floats  # how many vertices each id stands for
    isolated_chance: Floats
    samples: int  # 0 if all ids are listed


def expected_isolated(graph: Graph, vertex_type: VertexType) -> tuple[float, float]:
    """The expected number of a type's vertices that have no edge, and its standard error."""
    sample = isolation_sample(graph, vertex_type)
    isolated, error = total(sample.weight * sample.isolated_chance, sample.samples)
    connected, connected_error = total(sample.weight * (1 - sample.isolated_chance), sample.samples)
    if error <= connected_error:
        return isolated, error
    return max(0.0, vertex_type.count - connected), connected_error


def isolation_sample(
    graph: Graph,
    vertex_type: VertexType,
    subset_of: Callable[[EdgeType], EdgeSubset] | None = None,
    count: int | None = None,
) -> IsolationSample:
    """A sample of a type's first `count` ids, or of all its ids.

    `subset_of` gives those of an edge type's edges that are to count. By default all of them do.
    """
    count = count or vertex_type.count
    ends = [
        End(edge_type.pairs, side)
        for edge_type, side in graph.ends_at(vertex_type)
        if edge_type.draws
    ]
    if any(_reaches_every_vertex(end, all_edges_count=subset_of is None) for end in ends):
        ids, weight, samples = _sampled_ids(count, [])
        return IsolationSample(ids, weight, np.zeros(len(ids)), samples)

    ids, weight, samples = _sampled_ids(count, ends)
    sides: dict[EdgeType, list[int]] = {}
    for edge_type, side in ends:
        sides.setdefault(edge_type, []).append(side)
    isolated_chance = np.ones(len(ids))
    for edge_type, own_sides in sides.items():
        subset = subset_of(edge_type) if subset_of else _all_edges(edge_type)
        isolated_chance *= _miss_chance(edge_type, own_sides, ids, subset)
    return IsolationSample(ids, weight, isolated_chance, samples)


def _all_edges(edge_type: EdgeType) -> EdgeSubset:
    return EdgeSubset(automaton_for(edge_type), edge_type.source.count)


def _reaches_every_vertex(end: End, all_edges_count: bool) -> bool:
    """Whether an end leaves no vertex without an edge. An exact product is taken to leave none."""
    if not end.edge_type.model.is_random:
        return True
    return all_edges_count and _is_even(end)


def _is_even(end: End) -> bool:
    """Whether every vertex at an end has the same number of draws."""
    return end.edge_type.model.draws_by_source and end.side == SOURCE


def _sampled_ids(count: int, ends: Sequence[End]) -> tuple[Ints, Floats, int]:
    """Ids below a count, their weights, and the size of the sample, which is 0 if it lists all."""
    if count <= SAMPLES:
        return np.arange(count), np.ones(count), 0
    # The sample has uniform ids, and the ends of draws to catch the hubs.
    ends_with_hubs = [end for end in ends if not _is_even(end)]
    draws_per_end = min(SAMPLES, MAX_DRAWN_ENDS // max(1, len(ends_with_hubs)))
    uniform = np.random.default_rng(0).integers(0, count, SAMPLES)
    drawn = [base_sampler(end.edge_type).sample(draws_per_end)[end.side] for end in ends_with_hubs]
    ids = np.concatenate([uniform, *drawn])
    samples = len(ids)
    ids = ids[ids < count]
    expected_times = np.full(len(ids), SAMPLES / count)
    for edge_type, side in ends_with_hubs:
        whole_mass = _whole_mass(edge_type) or 1.0
        expected_times += draws_per_end * _mass_at(edge_type, side, ids) / whole_mass
    return ids, 1 / expected_times, samples


def _mass_at(edge_type: EdgeType, side: int, ids: Ints, part: Automaton | None = None) -> Floats:
    """The mass of each id's row if the side is `SOURCE`, or else of its column."""
    anywhere = np.full(len(ids), ANY)
    if side == SOURCE:
        return masses(edge_type, ids, anywhere, part)
    return masses(edge_type, anywhere, ids, part)


def _whole_mass(edge_type: EdgeType, part: Automaton | None = None) -> float:
    return float(masses(edge_type, np.array([ANY]), np.array([ANY]), part)[0])


def _miss_chance(
    edge_type: EdgeType, sides: Sequence[int], ids: Ints, subset: EdgeSubset
) -> Floats:
    """The chance that each vertex is at none of these sides of a subset's edges."""
    if edge_type.model.draws_by_source:
        return _miss_chance_by_source(edge_type, sides, ids, subset)
    mass = np.sum([_mass_at(edge_type, side, ids, subset.automaton) for side in sides], axis=0)
    if not edge_type.is_bipartite:  # The loop has been counted in both the row and the column.
        times_too_many = 2 if edge_type.self_loops == "drop" else 1
        mass -= masses(edge_type, ids, ids, subset.automaton) * times_too_many
    mass = np.maximum(mass, 0)
    if edge_type.model.flips_coins:
        return np.asarray(np.exp(-mass))
    draws = draws_for(edge_type) if edge_type.duplicates == "redraw" else edge_type.draws
    return 1 - hit_probability(mass, draws)


def _miss_chance_by_source(
    edge_type: EdgeType, sides: Sequence[int], ids: Ints, subset: EdgeSubset
) -> Floats:
    draws = draws_per_source(edge_type)
    chance = np.ones(len(ids))
    if SOURCE in sides:
        chance *= 1 - hit_probability(np.array([_whole_mass(edge_type, subset.automaton)]), draws)
    if TARGET in sides:
        mass = _mass_at(edge_type, TARGET, ids, subset.automaton)
        chance *= 1 - hit_probability(mass, subset.sources * draws)
    return chance
