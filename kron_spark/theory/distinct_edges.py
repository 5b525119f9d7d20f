"""The expected distinct edges among some draws, and the limits of `--duplicates redraw`."""

import math

from kron_spark.core.errors import BadInput
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.models.redraw import practical_draws
from kron_spark.core.spec import Spec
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


def draws_for(spec: Spec) -> float:
    """The draws after which `spec.draws` distinct edges are expected."""
    most, draws = float(practical_draws(spec.draws)), float(spec.draws)
    while 0 < draws < most:  # Newton's method, which approaches a concave function from below
        reached = expected_distinct(spec, draws)[0]
        slope = (expected_distinct(spec, draws * (1 + PRECISION))[0] - reached) / (
            draws * PRECISION
        )
        step = (spec.draws - reached) / slope if slope > 0 else most
        draws += step
        if step < PRECISION * draws:
            break
    return min(draws, most)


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
