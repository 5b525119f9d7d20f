"""The search for a model with communities whose size follows their vertices' weight.

Differential evolution moves nine numbers: two for the size, three for the initiator and its noise,
and four for the communities. Each candidate is judged by `neighborhoods.estimate`.
"""

import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from kron_spark.analysis.fitting.neighborhoods import Estimate, estimate
from kron_spark.analysis.fitting.search import at_least, rounded
from kron_spark.core.jit import Floats
from kron_spark.core.spec.rules import max_noise
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.local import cores

BOUNDS = {
    "ids": (0.0, 3.0),  # doublings of the vertices that have an edge
    "draws": (0.0, 2.0),  # doublings of the edges
    "skew": (0.5, 0.92),
    "diagonal": (0.02, 0.95),
    "noise": (0.0, 0.9),  # of the most that is allowed
    "share": (0.02, 0.97),
    "density": (-7.0, 1.5),  # in doublings
    "among": (0.5, 0.88),
    "within": (0.5, 0.88),
}
POPULATION = 5  # for each number
GENERATIONS = 60
SAMPLES = 1500
FINALISTS = 12
FINAL_SAMPLES = 2**15
SIZE_STEPS = 5
MAX_ASYMMETRY = 4.0
DIGITS = 3


class Figures(NamedTuple):
    """What a twin is to match, of the simple undirected graph."""

    vertices: float
    edges: float
    clustering: float
    triangles: float
    largest_degree: float


def misses(real: Figures, twin: Figures, degree_distance: float) -> Floats:
    """How far a twin is off in each figure, in units of what would be a notable miss."""

    def doublings(name: str, floor: float = 1.0) -> float:
        return math.log2((getattr(twin, name) + floor) / (getattr(real, name) + floor))

    sizes = doublings("vertices") / 0.06, doublings("edges") / 0.06
    shape = degree_distance / 0.08, (twin.clustering - real.clustering) / 0.07
    return np.array(
        [*sizes, *shape, doublings("triangles", 30) / 0.8, doublings("largest_degree") / 0.8]
    )


@dataclass(frozen=True)
class _Problem:
    """The nine numbers' spec, and its cost."""

    real: Figures
    histogram: Counter[int]
    asymmetry: float  # of the initiator's two entries off the diagonal

    @cached_property
    def tail(self) -> tuple[Floats, Floats]:
        """Some degrees, and the share of the vertices that has each or more."""
        degrees = np.unique(np.round(np.geomspace(1, 2 * max(self.histogram), 200)))
        counts = at_least(self.histogram.items(), degrees)
        return degrees, counts / counts[0]

    def spec(self, numbers: Floats) -> Spec:
        given = dict(zip(BOUNDS, numbers.tolist(), strict=True))
        apart = 2 * (1 - given["skew"]) * (1 - given["diagonal"])
        upper = apart * self.asymmetry / (1 + self.asymmetry)
        first = given["skew"] - apart / 2
        spec = Spec(
            initiator=[first, upper, apart - upper, 1 - first - apart],
            vertices=round(self.real.vertices * 2 ** given["ids"]),
            edges=round(self.real.edges * 2 ** given["draws"]),
            undirected=True,
            self_loops="drop",
            communities=[("auto", round(given["share"], DIGITS))],
            community_density=float(f"{2 ** given['density']:.{DIGITS}g}"),
            community_skew=[round(given[name], DIGITS) for name in ("among", "within")],
        )
        return spec.changed(
            noise=round(given["noise"] * max_noise(spec), DIGITS), noise_mode="ramp"
        )

    def cost(self, samples: int, spec: Spec) -> float:
        twin, (degrees, shares) = estimate(spec, samples), self.tail
        missed = misses(
            self.real, Figures(*twin[:5]), float(np.abs(_tail(twin, degrees) - shares).max())
        )
        return float((missed**2 + missed**4).sum())

    def sized(self, spec: Spec) -> Spec:
        """The spec with the ids and the draws that give the right vertices and edges."""
        for _ in range(SIZE_STEPS):
            twin = estimate(spec, FINAL_SAMPLES)
            ids = spec.vertex_count * self.real.vertices / twin.vertices
            spec = spec.changed(
                vertices=round(ids), edges=round(spec.draws * self.real.edges / max(1, twin.edges))
            )
        return spec


def fit(
    real: Figures, histogram: Counter[int], plain: Spec, advance: Callable[[float], None]
) -> Spec:
    """The undirected spec that comes closest. `advance` is told the share of the search done."""
    (_, upper), (lower, _) = plain.initiator
    asymmetry = float(np.clip(upper / max(lower, 1e-9), 1 / MAX_ASYMMETRY, MAX_ASYMMETRY))
    problem, generations = _Problem(real, histogram, asymmetry), iter(range(1, GENERATIONS + 1))

    def next_generation(*_: Any, **__: Any) -> None:
        advance(next(generations) / (GENERATIONS + 5))

    with ThreadPoolExecutor(
        cores()
    ) as pool:  # Their time is spent in kernels, which release the GIL.
        tried: list[tuple[float, Spec]] = []

        def cost(numbers: Floats) -> float:
            tried.append((value := problem.cost(SAMPLES, spec := problem.spec(numbers)), spec))
            return value

        settings = {"maxiter": GENERATIONS, "popsize": POPULATION, "mutation": (0.4, 0.8), "tol": 0}
        settings |= {"recombination": 0.9, "seed": 0, "polish": False, "updating": "deferred"}
        differential_evolution(
            cost,
            [*BOUNDS.values()],
            strategy="currenttobest1bin",
            workers=pool.map,
            callback=next_generation,
            **settings,
        )
        best = [
            spec for _, spec in sorted(tried, key=lambda pair: (pair[0], repr(pair[1])))[:FINALISTS]
        ]
        final_cost = partial(problem.cost, FINAL_SAMPLES)
        spec = best[int(np.argmin([*pool.map(final_cost, best)]))]
    return min(spec, problem.sized(spec), key=final_cost)


def directed(spec: Spec, reciprocity: float | None) -> Spec:
    """The twin's final spec: rounded, and with a reciprocity if it is directed."""
    if reciprocity is not None:
        spec = replace(spec, undirected=False, reciprocity=round(reciprocity, DIGITS))
        spec = replace(spec, edges=round(spec.draws * (1 + spec.mutual_share)))
    return rounded(spec)


def _tail(twin: Estimate, degrees: Floats) -> Floats:
    places = np.searchsorted(degrees, twin.degrees, "right")
    counts = np.bincount(places, twin.weights, len(degrees) + 1)
    return np.asarray(np.cumsum(counts[::-1])[::-1][1:] / twin.vertices)
