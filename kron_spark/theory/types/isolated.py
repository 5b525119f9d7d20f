"""The expected number of a type's vertices that have no edge of any type."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kron_spark.core.jit import Floats, Ints
from kron_spark.core.models import base_sampler
from kron_spark.core.sampling.automaton import Automaton
from kron_spark.core.spec import Spec
from kron_spark.theory.distinct_edges import draws_for
from kron_spark.theory.out_degree import draws_per_source
from kron_spark.theory.weighted_sample import hit_probability, masses, total
from kron_spark.theory.weights import ANY

SAMPLES = 2**16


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
    spec: Spec, name: str, thinned: Callable[[Spec], Automaton] | None = None
) -> Isolation:
    """The sample. An exact product counts as leaving no vertex out.

    `thinned` gives an edge type's automaton with only the weight of the edges that are to count.
    """
    count = spec.vertex_types[name].vertex_count
    ends = [(edges.pairs, side) for edges, side in spec.ends_at(name) if edges.draws]
    has_edge = any(not e.traits.is_random or (e.out_degree and side == 0) for e, side in ends)
    ends = [] if has_edge else ends
    ids, weight, samples = np.arange(min(count, SAMPLES)), np.ones(min(count, SAMPLES)), 0
    if count > SAMPLES:  # Uniform ids, and the ends of draws to catch the hubs
        drawn = [base_sampler(edges).sample(SAMPLES)[side] for edges, side in ends]
        ids = np.concatenate([np.random.default_rng(0).integers(0, count, SAMPLES), *drawn])
        times = sum(_mass(edges, side, ids) / _whole(edges) for edges, side in ends) + 1 / count
        weight, samples = 1 / (SAMPLES * times) * np.ones(len(ids)), len(ids)
    alone = np.full(len(ids), float(not has_edge))
    for edges in dict.fromkeys(edges for edges, _ in ends):
        part = thinned(edges) if thinned else None
        mass = sum(_mass(edges, side, ids, part) for each, side in ends if each is edges)
        if not edges.is_bipartite:
            mass = mass - masses(edges, ids, ids, part) * (1 + (edges.self_loops == "drop"))
        alone *= _misses(edges, np.maximum(mass, 0))
    return Isolation(ids, weight, alone, samples)


def _mass(spec: Spec, side: int, ids: Ints, part: Automaton | None = None) -> Floats:
    every = np.full(len(ids), ANY)
    return masses(spec, every, ids, part) if side else masses(spec, ids, every, part)


def _whole(spec: Spec) -> float:
    return float(masses(spec, np.array([ANY]), np.array([ANY]))[0]) or 1.0


def _misses(spec: Spec, mass: Floats) -> Floats:
    if spec.traits.flips_coins:
        return np.exp(-mass)
    if spec.out_degree is not None:
        return 1 - hit_probability(mass, spec.src_count * draws_per_source(spec))
    return 1 - hit_probability(mass, draws_for(spec) if spec.duplicates == "redraw" else spec.draws)
