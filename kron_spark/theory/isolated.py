"""The expected number of a type's vertices that have no edge of any type."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Floats, Ints
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.sampling.automaton import Automaton
from kron_spark.core.spec.spec import Spec
from kron_spark.theory.distinct_edges import draws_for
from kron_spark.theory.out_degree import draws_per_source
from kron_spark.theory.weighted_sample import hit_probability, masses, total
from kron_spark.theory.weights import ANY

SAMPLES = 2**16
MAX_DRAWN_ENDS = 2**19  # for all the edge types together


class Thinned(NamedTuple):
    """Some of an edge type's edges."""

    automaton: Automaton  # with only their weight
    sources: int  # With `out_degree`, they start at this many vertices.


class Isolation(NamedTuple):
    """A weighted sample of a type's unscrambled ids, with each one's chance of having no edge."""

    ids: Ints
    weight: Floats
    alone: Floats
    samples: int  # 0 if all ids are listed


def expected_isolated(spec: Spec, name: str) -> tuple[float, float]:
    """That number and its standard error."""
    count, (_, weight, alone, samples) = spec.vertex_types[name].vertex_count, isolation(spec, name)
    isolated, error = total(weight * alone, samples)
    connected, other_error = total(weight * (1 - alone), samples)
    return (isolated, error) if error <= other_error else (max(0.0, count - connected), other_error)


def isolation(
    spec: Spec,
    name: str,
    thinned: Callable[[Spec], Thinned] | None = None,
    count: int | None = None,
) -> Isolation:
    """The sample, of the first `count` ids or of all. An exact product leaves no vertex out.

    `thinned` gives the part of an edge type's edges that is to count.
    """
    count = count or spec.vertex_types[name].vertex_count
    ends = [(edges.pairs, side) for edges, side in spec.ends_at(name) if edges.draws]
    has_edge = any(
        not edges.traits.is_random or (edges.out_degree and side == 0 and not thinned)
        for edges, side in ends
    )
    ends = [] if has_edge else ends
    ids, weight, samples = _sampled_ids(count, ends)
    sides: dict[Spec, list[int]] = {}
    for edges, side in ends:
        sides.setdefault(edges, []).append(side)
    alone = np.full(len(ids), float(not has_edge))
    for edges, own_sides in sides.items():
        part = thinned(edges) if thinned else Thinned(automaton_for(edges), edges.src_count)
        alone *= _misses(edges, own_sides, ids, part)
    return Isolation(ids, weight, alone, samples)


def _sampled_ids(count: int, ends: Sequence[tuple[Spec, int]]) -> tuple[Ints, Floats, int]:
    """Ids below a count, their weights, and the size of the sample; 0 if all are listed."""
    if count <= SAMPLES:
        return np.arange(count), np.ones(count), 0
    # Uniform ids, and the ends of draws to catch the hubs. Even sources have none.
    skewed = [(edges, side) for edges, side in ends if side == 1 or edges.out_degree is None]
    each = min(SAMPLES, MAX_DRAWN_ENDS // max(1, len(skewed)))
    drawn = [base_sampler(edges).sample(each)[side] for edges, side in skewed]
    ids = np.concatenate([np.random.default_rng(0).integers(0, count, SAMPLES), *drawn])
    samples, ids = len(ids), ids[ids < count]
    times = np.full(len(ids), SAMPLES / count)
    for edges, side in skewed:
        times += each * _mass(edges, side, ids) / (_whole(edges) or 1.0)
    return ids, 1 / times, samples


def _mass(spec: Spec, side: int, ids: Ints, part: Automaton | None = None) -> Floats:
    every = np.full(len(ids), ANY)
    return masses(spec, every, ids, part) if side else masses(spec, ids, every, part)


def _whole(spec: Spec, part: Automaton | None = None) -> float:
    return float(masses(spec, np.array([ANY]), np.array([ANY]), part)[0])


def _misses(spec: Spec, sides: Sequence[int], ids: Ints, part: Thinned) -> Floats:
    """The chance that each vertex is at none of these ends of an edge type's edges."""
    if spec.out_degree is not None:
        misses, draws = np.ones(len(ids)), draws_per_source(spec)
        if 0 in sides:
            misses *= 1 - hit_probability(np.array([_whole(spec, part.automaton)]), draws)
        if 1 in sides:
            misses *= 1 - hit_probability(_mass(spec, 1, ids, part.automaton), part.sources * draws)
        return misses
    mass = np.sum([_mass(spec, side, ids, part.automaton) for side in sides], axis=0)
    if not spec.is_bipartite:
        mass -= masses(spec, ids, ids, part.automaton) * (2 if spec.self_loops == "drop" else 1)
    mass = np.maximum(mass, 0)
    if spec.traits.flips_coins:
        return np.asarray(np.exp(-mass))
    return 1 - hit_probability(mass, draws_for(spec) if spec.duplicates == "redraw" else spec.draws)
