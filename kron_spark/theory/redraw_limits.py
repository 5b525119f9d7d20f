"""Checks that `--duplicates redraw` can find the distinct edges that are asked for."""

from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.models.redraw import practical_draws
from kron_spark.theory.distinct_edges import expected_distinct, possible_edges
from kron_spark.theory.out_degree import DEGREE_TOLERANCE, practical_columns

DEVIATIONS = 4  # A request is refused only if it passes the estimate by this many errors.
SHRINKAGE = 0.99  # Each step of the search for a practical request takes at least 1% off.


def check_redraw(edge_type: EdgeType) -> None:
    """Raises `BadInput` if the edges are impossible to find, or would take too long."""
    if edge_type.model.draws_by_source:
        _check_neighbors(edge_type)
    else:
        _check_edges(edge_type.pairs)


def _check_edges(edge_type: EdgeType) -> None:
    wanted = edge_type.draws
    refusal = f"--duplicates redraw cannot find {wanted:,} distinct edges"
    possible = possible_edges(edge_type)
    if wanted > possible:
        raise BadInput(f"{refusal}: only {possible:,} are possible; ask for fewer with --edges")
    expected, error = expected_distinct(edge_type, practical_draws(wanted))
    if expected + DEVIATIONS * error + 0.5 < wanted:
        raise BadInput(
            f"{refusal} in any practical time, because the last ones are too rare; about "
            f"{_practical_edges(edge_type):,} are practical. Ask for fewer with --edges, or raise "
            "--scale"
        )


def _practical_edges(edge_type: EdgeType) -> int:
    """About the most distinct edges that can be found in a practical time."""
    edges = edge_type.draws
    while True:
        reached, _ = expected_distinct(edge_type, practical_draws(edges))
        if reached >= edges:
            return edges
        edges = int(min(reached, SHRINKAGE * edges))


def _check_neighbors(edge_type: EdgeType) -> None:
    wanted = edge_type.out_degree or 0
    refusal = f"--duplicates redraw cannot find {wanted:,} different neighbours for each source"
    dropped_loops = 1 if edge_type.self_loops == "drop" else 0
    possible = edge_type.target.count - dropped_loops
    if wanted > possible:
        raise BadInput(f"{refusal}: only {possible:,} are possible")
    reached = practical_columns(edge_type) - dropped_loops
    if reached + DEGREE_TOLERANCE < wanted:
        raise BadInput(
            f"{refusal} in any practical time, because the last ones are too rare; about "
            f"{max(0, int(reached)):,} are practical. Lower --out-degree"
        )
