"""The expected distinct edges among some draws, and the draws that `--duplicates redraw` takes."""

import math

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.models.redraw import practical_draws
from kron_spark.theory.weighted_sample import hit_probability, total, weighted_sample

PRECISION = 1e-5  # relative, of a number of draws


def expected_distinct(edge_type: EdgeType, draws: float) -> tuple[float, float]:
    """The expected number of distinct edges, and the standard error of that number."""
    sample = weighted_sample(edge_type)
    entries, vertices = sample.entries, sample.vertices
    hit_entries = entries.weight * hit_probability(entries.mass, draws)
    if edge_type.undirected:  # Each edge is an entry of two lists.
        hit_entries = hit_entries / 2
    edges, error = total(hit_entries, entries.samples)
    if edge_type.self_loops == "drop":
        return edges, error
    hit_loops = vertices.weight * hit_probability(vertices.loop, draws)
    loops, loops_error = total(hit_loops, vertices.samples)
    return edges + loops, math.hypot(error, loops_error)


def possible_edges(edge_type: EdgeType) -> int:
    """An upper bound on the distinct edges that any number of draws can give."""
    diagonal = 0 if edge_type.is_bipartite else edge_type.source.count
    possible = edge_type.source.count * edge_type.target.count - diagonal
    if edge_type.undirected:
        possible //= 2
    if edge_type.self_loops == "keep":
        possible += diagonal
    sample = weighted_sample(edge_type)
    if sample.entries.samples or sample.vertices.samples:
        return possible
    # The sums are exact, so the cells that have no weight can be left out.
    return min(possible, round(expected_distinct(edge_type, math.inf)[0]))


def draws_for(edge_type: EdgeType, edges: int | None = None) -> float:
    """The draws after which `edges` distinct edges are expected; by default, `edge_type.draws`."""
    if edges is None:
        edges = edge_type.draws
    most = float(practical_draws(edges))
    draws = float(edges)
    while 0 < draws < most:  # Newton's method, which approaches a concave function from below
        reached, _ = expected_distinct(edge_type, draws)
        reached_later, _ = expected_distinct(edge_type, draws * (1 + PRECISION))
        slope = (reached_later - reached) / (draws * PRECISION)
        step = (edges - reached) / slope if slope > 0 else most
        draws += step
        if step < PRECISION * draws:
            break
    return min(draws, most)


def redrawn_draws(edge_type: EdgeType) -> float:
    """The draws after which `redraw` is expected to stop. With `reciprocity` they are of pairs."""
    pairs = edge_type.pairs
    mutual = edge_type.mutual_share
    draws = draws_for(pairs)
    if not mutual or edge_type.self_loops == "drop":
        return draws
    # A loop has no second direction, so each loop calls for more pairs.
    vertices = weighted_sample(pairs).vertices
    wanted = pairs.draws
    while True:
        loops = float(vertices.weight @ hit_probability(vertices.loop, max(1.0, draws)))
        needed = round((edge_type.draws + mutual * loops) / (1 + mutual))
        if needed <= wanted:
            return draws
        wanted = needed
        draws = draws_for(pairs, wanted)
