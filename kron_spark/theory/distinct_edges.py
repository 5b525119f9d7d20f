"""The expected distinct edges among some draws, and the limits of `--duplicates redraw`."""

import math

from kron_spark.core.errors import BadInput
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.models.redraw import practical_draws
from kron_spark.core.spec.spec import Spec
from kron_spark.core.spec.types import naming_table
from kron_spark.core.time.timeline import check_growth
from kron_spark.theory import out_degree
from kron_spark.theory.weighted_sample import hit_probability, total, weighted_sample

DEVIATIONS = 4
PRECISION = 1e-5


def expected_distinct(spec: Spec, draws: float) -> tuple[float, float]:
    """The expected number of distinct edges, and the standard error of that."""
    sample = weighted_sample(spec)
    entries, vertices = sample.entries, sample.vertices
    apart = entries.weight * hit_probability(entries.mass, draws) / (1 + spec.undirected)
    loops = vertices.weight * hit_probability(vertices.loop, draws) * (spec.self_loops == "keep")
    values, errors = zip(total(apart, entries.samples), total(loops, vertices.samples), strict=True)
    return sum(values), math.hypot(*errors)


def draws_for(spec: Spec, edges: int | None = None) -> float:
    """The draws after which so many distinct edges are expected; by default, `spec.draws`."""
    edges = spec.draws if edges is None else edges
    most, draws = float(practical_draws(edges)), float(edges)
    while 0 < draws < most:  # Newton's method, which approaches a concave function from below
        reached = expected_distinct(spec, draws)[0]
        slope = (expected_distinct(spec, draws * (1 + PRECISION))[0] - reached) / (
            draws * PRECISION
        )
        step = (edges - reached) / slope if slope > 0 else most
        draws += step
        if step < PRECISION * draws:
            break
    return min(draws, most)


def redrawn_draws(spec: Spec) -> float:
    """The draws after which `redraw` is expected to stop. With `reciprocity` they are of pairs."""
    pairs, mutual = spec.pairs, spec.mutual_share
    draws = draws_for(pairs)
    if not mutual or spec.self_loops == "drop":
        return draws
    # A loop has no second direction, so each one calls for more pairs.
    vertices, wanted = weighted_sample(pairs).vertices, pairs.draws
    while True:
        loops = float(vertices.weight @ hit_probability(vertices.loop, max(1.0, draws)))
        needed = round((spec.draws + mutual * loops) / (1 + mutual))
        if needed <= wanted:
            return draws
        wanted = needed
        draws = draws_for(pairs, wanted)


def check_model(spec: Spec) -> None:
    """Raises `BadInput` for a spec whose model cannot give the edges that it asks for."""
    for name, edges in spec.edge_types.items():
        with naming_table("edge", name):
            _check_edges(edges)
            if edges.time:
                check_growth(edges)


def _check_edges(spec: Spec) -> None:
    if not spec.traits.has_draws or spec.draws == 0:
        return
    if (spec.vertices or spec.smooth) and automaton_for(spec).mass[0] == 0:
        raise BadInput(
            f"this initiator allows no edge among the first {spec.vertex_count:,} vertices; "
            "give more --vertices"
        )
    if spec.duplicates == "redraw":
        (_check_redraw if spec.out_degree is None else out_degree.check_redraw)(spec.pairs)


def _check_redraw(spec: Spec) -> None:
    asked = f"--duplicates redraw cannot find {spec.draws:,} distinct edges"
    sample, diagonal = weighted_sample(spec), 0 if spec.is_bipartite else spec.src_count
    apart = spec.src_count * spec.dst_count - diagonal
    possible = apart // (1 + spec.undirected) + diagonal * (spec.self_loops == "keep")
    if not (sample.entries.samples or sample.vertices.samples):
        possible = min(possible, round(expected_distinct(spec, math.inf)[0]))
    if spec.draws > possible:
        raise BadInput(f"{asked}: only {possible:,} are possible; ask for fewer with --edges")
    expected, error = expected_distinct(spec, practical_draws(spec.draws))
    if expected + DEVIATIONS * error + 0.5 < spec.draws:
        practical = spec.draws
        while (reached := expected_distinct(spec, practical_draws(practical))[0]) < practical:
            practical = int(min(reached, 0.99 * practical))
        raise BadInput(
            f"{asked} in any practical time, because the last ones are too rare; about "
            f"{practical:,} are practical. Ask for fewer with --edges, or raise --scale"
        )
