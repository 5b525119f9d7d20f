"""The expected counts and degrees of a graph whose sources all have the same number of draws."""

import math
from functools import lru_cache

import numpy as np

from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Floats
from kron_spark.core.models.out_degree import draw_columns
from kron_spark.core.rng import key_for
from kron_spark.core.spec.spec import Spec
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.weighted_sample import hit_probability, masses
from kron_spark.theory.weights import ANY

SAMPLES = 2**16
MAX_DRAWS_PER_EDGE = 64  # with `redraw`, on average


def predict_out_degree(spec: Spec) -> Prediction:
    sources, degree = spec.src_count, spec.out_degree or 0
    distinct, error = _distinct(spec, degree)
    listed = distinct if spec.duplicates == "drop" else degree
    loops = 0.0 if spec.is_bipartite else listed  # Each column is one source's own.
    dropped = loops * (spec.self_loops == "drop" and spec.duplicates != "redraw")
    repeats = max(
        0.0,
        sources * (draws_per_source(spec) - (listed if spec.duplicates == "redraw" else distinct)),
    )
    hub = float(_columns(spec)[1].max())
    deviations = {"repeats": math.sqrt(2 * repeats + dropped), "self_loops": math.sqrt(loops)}
    deviations["edges"] = math.sqrt(2 * repeats * (spec.duplicates == "drop") + dropped)
    errors = dict.fromkeys(["repeats"] + ["edges"] * (spec.duplicates == "drop"), sources * error)
    return Prediction(
        edges=sources * listed - dropped,
        self_loops=loops * (spec.self_loops == "keep"),
        repeats=repeats,
        isolated=0.0 if degree else sources,
        histogram=_histogram(spec, degree),
        largest_degree=degree,
        largest_touching=degree + (0 if spec.is_bipartite else spec.draws * hub),
        draws=sources * draws_per_source(spec),
        errors=errors if error else {},
        deviations=deviations
        | {"isolated": math.sqrt(dropped), "repeats": deviations["repeats"] + dropped},
    )


def draws_per_source(spec: Spec) -> float:
    """The draws of one source; with `redraw`, about as many as its neighbours take."""
    degree = draws = float(spec.out_degree or 0)
    while spec.duplicates == "redraw" and draws < MAX_DRAWS_PER_EDGE * degree:
        if (missing := degree - _distinct(spec, draws)[0]) < 0.01:
            break
        draws += max(missing, draws / 100)
    return draws


def check_redraw(spec: Spec) -> None:
    degree, drops_loop = spec.out_degree or 0, spec.self_loops == "drop"
    asked = f"--duplicates redraw cannot find {degree:,} different neighbours for each source"
    if degree > spec.dst_count - drops_loop:
        raise BadInput(f"{asked}: only {spec.dst_count - drops_loop:,} are possible")
    reached = _distinct(spec, max(MAX_DRAWS_PER_EDGE * degree, 1000))[0] - drops_loop
    if reached + 0.01 < degree:
        raise BadInput(
            f"{asked} in any practical time, because the last ones are too rare; about "
            f"{max(0, int(reached)):,} are practical. Lower --out-degree"
        )


@lru_cache(maxsize=4)
def _columns(spec: Spec) -> tuple[Floats, Floats]:
    """All the columns or a sample of them: how many each stands for, and its mass."""
    is_listed = spec.dst_count <= SAMPLES
    ids = (
        np.arange(spec.dst_count) if is_listed else draw_columns(spec, key_for("columns"), SAMPLES)
    )
    mass = masses(spec, np.full(len(ids), ANY), ids)
    return np.ones(len(ids)) if is_listed else 1 / (SAMPLES * mass), mass


def _distinct(spec: Spec, draws: float) -> tuple[float, float]:
    """The expected different columns among some draws, and the standard error of that."""
    weight, mass = _columns(spec)
    terms = weight * hit_probability(mass, draws)
    return float(terms.sum()), float(terms.std()) * math.sqrt(SAMPLES) * (spec.dst_count > SAMPLES)


def _histogram(spec: Spec, degree: int) -> list[tuple[int, float]]:
    """The sources by degree. With repeats dropped, it is scaled up from simulated ones."""
    if spec.duplicates != "drop" or degree < 2:
        return [(degree, float(spec.src_count))]
    sources = max(1, 4 * SAMPLES // degree)
    lists = np.sort(draw_columns(spec, key_for("lists"), sources * degree).reshape(sources, degree))
    degrees, counts = np.unique(1 + (np.diff(lists) > 0).sum(axis=1), return_counts=True)
    return list(zip(degrees.tolist(), (counts * (spec.src_count / sources)).tolist(), strict=True))
