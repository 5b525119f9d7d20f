"""The expected counts and degrees of a graph whose sources all have the same number of draws."""

import math
from functools import lru_cache

import numpy as np

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats
from kron_spark.core.models.out_degree import draw_columns
from kron_spark.core.rng import key_for
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.weighted_sample import hit_probability, masses
from kron_spark.theory.weights import ANY

SAMPLES = 2**16
SIMULATED_DRAWS = 4 * SAMPLES  # for the degree histogram
MAX_DRAWS_PER_EDGE = 64  # with `redraw`, on average
MIN_PRACTICAL_DRAWS = 1000  # for one source
DEGREE_TOLERANCE = 0.01  # An expected degree that falls short by less than this is reached.


def predict_out_degree(edge_type: EdgeType) -> Prediction:
    """The prediction for the model that gives each source the same number of draws."""
    sources = edge_type.source.count
    degree = edge_type.out_degree or 0
    drops_repeats = edge_type.duplicates == "drop"
    redraws = edge_type.duplicates == "redraw"

    # These are for one source.
    draws = draws_per_source(edge_type)
    distinct, distinct_error = _distinct(edge_type, degree)
    neighbors = distinct if drops_repeats else degree
    first_copies = degree if redraws else distinct

    # Each column is the loop of one source, so the loops are as many as a source's neighbours.
    loops = 0.0 if edge_type.is_bipartite else neighbors
    kept_loops = loops if edge_type.self_loops == "keep" else 0
    is_loop_drawn_again = redraws and edge_type.self_loops == "drop"
    lost_loops = 0 if is_loop_drawn_again else loops - kept_loops
    repeats = max(0.0, sources * (draws - first_copies))
    lost_repeats = repeats if drops_repeats else 0.0

    largest_touching: float = degree
    if not edge_type.is_bipartite:
        _, column_mass = _columns(edge_type)
        largest_touching += edge_type.draws * float(column_mass.max())
    errors = {}
    if distinct_error:
        errors["repeats"] = sources * distinct_error
        if drops_repeats:
            errors["edges"] = sources * distinct_error
    return Prediction(
        edges=sources * neighbors - lost_loops,
        self_loops=kept_loops,
        repeats=repeats,
        isolated=0.0 if degree else sources,
        histogram=_histogram(edge_type, degree),
        largest_degree=degree,
        largest_touching=largest_touching,
        draws=sources * draws,
        errors=errors,
        deviations={
            "repeats": math.sqrt(2 * repeats + lost_loops) + lost_loops,
            "self_loops": math.sqrt(loops),
            "edges": math.sqrt(2 * lost_repeats + lost_loops),
            "isolated": math.sqrt(lost_loops),
        },
    )


def draws_per_source(edge_type: EdgeType) -> float:
    """The draws of one source; with `redraw`, about as many as it takes to find its neighbours."""
    degree = float(edge_type.out_degree or 0)
    if edge_type.duplicates != "redraw":
        return degree
    draws = degree
    while draws < MAX_DRAWS_PER_EDGE * degree:
        distinct, _ = _distinct(edge_type, draws)
        missing = degree - distinct
        if missing < DEGREE_TOLERANCE:
            break
        draws += max(missing, draws / 100)  # At least 1% more, so that the search is short.
    return draws


def practical_columns(edge_type: EdgeType) -> float:
    """The different destinations that `redraw` can find for one source in a practical time."""
    draws = max(MAX_DRAWS_PER_EDGE * (edge_type.out_degree or 0), MIN_PRACTICAL_DRAWS)
    return _distinct(edge_type, draws)[0]


@lru_cache(maxsize=4)
def _columns(edge_type: EdgeType) -> tuple[Floats, Floats]:
    """All the columns or a sample of them: how many columns each stands for, and its mass."""
    count = edge_type.target.count
    if count <= SAMPLES:
        return np.ones(count), masses(edge_type, np.full(count, ANY), np.arange(count))
    ids = draw_columns(edge_type, key_for("columns"), SAMPLES)
    mass = masses(edge_type, np.full(len(ids), ANY), ids)
    return 1 / (SAMPLES * mass), mass


def _distinct(edge_type: EdgeType, draws: float) -> tuple[float, float]:
    """The expected number of different columns among some draws, and its standard error."""
    weight, mass = _columns(edge_type)
    terms = weight * hit_probability(mass, draws)
    is_sampled = edge_type.target.count > SAMPLES
    error = float(terms.std()) * math.sqrt(SAMPLES) if is_sampled else 0.0
    return float(terms.sum()), error


def _histogram(edge_type: EdgeType, degree: int) -> list[tuple[int, float]]:
    """The sources by degree. With repeats dropped, it is scaled up from some simulated sources."""
    if edge_type.duplicates != "drop" or degree < 2:
        return [(degree, float(edge_type.source.count))]
    simulated = max(1, SIMULATED_DRAWS // degree)
    columns = draw_columns(edge_type, key_for("lists"), simulated * degree)
    lists = np.sort(columns.reshape(simulated, degree))
    distinct = 1 + np.count_nonzero(np.diff(lists), axis=1)
    degrees, counts = np.unique(distinct, return_counts=True)
    sources = counts * (edge_type.source.count / simulated)
    return list(zip(degrees.tolist(), sources.tolist(), strict=True))
