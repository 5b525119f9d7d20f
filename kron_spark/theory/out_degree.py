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
MAX_DRAWS_PER_EDGE = 64  # with `redraw`, on average
MIN_PRACTICAL_DRAWS = 1000  # for one source
DEGREE_TOLERANCE = 0.01  # An expected degree that falls short by less than this is reached.


def predict_out_degree(edge_type: EdgeType) -> Prediction:
    sources, degree = edge_type.source.count, edge_type.out_degree or 0
    distinct, error = _distinct(edge_type, degree)
    listed = distinct if edge_type.duplicates == "drop" else degree
    loops = 0.0 if edge_type.is_bipartite else listed  # Each column is one source's own.
    dropped = loops * (edge_type.self_loops == "drop" and edge_type.duplicates != "redraw")
    repeats = max(
        0.0,
        sources
        * (
            draws_per_source(edge_type) - (listed if edge_type.duplicates == "redraw" else distinct)
        ),
    )
    hub = float(_columns(edge_type)[1].max())
    deviations = {"repeats": math.sqrt(2 * repeats + dropped), "self_loops": math.sqrt(loops)}
    deviations["edges"] = math.sqrt(2 * repeats * (edge_type.duplicates == "drop") + dropped)
    errors = dict.fromkeys(
        ["repeats"] + ["edges"] * (edge_type.duplicates == "drop"), sources * error
    )
    return Prediction(
        edges=sources * listed - dropped,
        self_loops=loops * (edge_type.self_loops == "keep"),
        repeats=repeats,
        isolated=0.0 if degree else sources,
        histogram=_histogram(edge_type, degree),
        largest_degree=degree,
        largest_touching=degree + (0 if edge_type.is_bipartite else edge_type.draws * hub),
        draws=sources * draws_per_source(edge_type),
        errors=errors if error else {},
        deviations=deviations
        | {"isolated": math.sqrt(dropped), "repeats": deviations["repeats"] + dropped},
    )


def draws_per_source(edge_type: EdgeType) -> float:
    """The draws of one source; with `redraw`, about as many as its neighbours take."""
    degree = draws = float(edge_type.out_degree or 0)
    while edge_type.duplicates == "redraw" and draws < MAX_DRAWS_PER_EDGE * degree:
        if (missing := degree - _distinct(edge_type, draws)[0]) < 0.01:
            break
        draws += max(missing, draws / 100)
    return draws


def practical_columns(edge_type: EdgeType) -> float:
    """The different destinations that `redraw` can find for one source in a practical time."""
    draws = max(MAX_DRAWS_PER_EDGE * (edge_type.out_degree or 0), MIN_PRACTICAL_DRAWS)
    return _distinct(edge_type, draws)[0]


@lru_cache(maxsize=4)
def _columns(edge_type: EdgeType) -> tuple[Floats, Floats]:
    """All the columns or a sample of them: how many each stands for, and its mass."""
    is_listed = edge_type.target.count <= SAMPLES
    ids = (
        np.arange(edge_type.target.count)
        if is_listed
        else draw_columns(edge_type, key_for("columns"), SAMPLES)
    )
    mass = masses(edge_type, np.full(len(ids), ANY), ids)
    return np.ones(len(ids)) if is_listed else 1 / (SAMPLES * mass), mass


def _distinct(edge_type: EdgeType, draws: float) -> tuple[float, float]:
    """The expected different columns among some draws, and the standard error of that."""
    weight, mass = _columns(edge_type)
    terms = weight * hit_probability(mass, draws)
    return float(terms.sum()), float(terms.std()) * math.sqrt(SAMPLES) * (
        edge_type.target.count > SAMPLES
    )


def _histogram(edge_type: EdgeType, degree: int) -> list[tuple[int, float]]:
    """The sources by degree. With repeats dropped, it is scaled up from simulated ones."""
    if edge_type.duplicates != "drop" or degree < 2:
        return [(degree, float(edge_type.source.count))]
    sources = max(1, 4 * SAMPLES // degree)
    lists = np.sort(
        draw_columns(edge_type, key_for("lists"), sources * degree).reshape(sources, degree)
    )
    degrees, counts = np.unique(1 + (np.diff(lists) > 0).sum(axis=1), return_counts=True)
    return list(
        zip(degrees.tolist(), (counts * (edge_type.source.count / sources)).tolist(), strict=True)
    )
