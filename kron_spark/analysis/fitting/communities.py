"""The search for a model with communities whose size follows their vertices' weight.

Differential evolution moves nine numbers: two for the size, three for the initiator and its noise,
and four for the communities. Each candidate is judged by `neighborhoods.estimate`.
"""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from kron_spark.analysis.fitting.figures import Figures, count_at_least, misses_of
from kron_spark.analysis.fitting.neighborhoods import Estimate, estimate
from kron_spark.analysis.fitting.rounding import rounded
from kron_spark.core.graph.communities import AUTO
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Floats
from kron_spark.core.parsers import Matrix
from kron_spark.core.spec.rules import max_noise
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.local import cores

# The nine numbers, with the least and the most of each
BOUNDS = {
    "ids": (0.0, 3.0),  # in doublings of the vertices that have an edge
    "draws": (0.0, 2.0),  # in doublings of the edges
    "skew": (0.5, 0.92),  # the mean of the shares of the initiator's first row and first column
    "diagonal": (0.02, 0.95),  # the initiator's last entry, as a share of 1 − skew
    "noise": (0.0, 0.9),  # as a share of the most that is allowed
    "share": (0.02, 0.97),  # of the draws, that stays in communities
    "density": (-7.0, 1.5),  # the base-2 logarithm of `community_density`
    "among": (0.5, 0.88),  # These two are `community_skew`.
    "within": (0.5, 0.88),
}
POPULATION = 5  # candidates for each number
GENERATIONS = 60
FINAL_WORK = 5  # The progress bar counts the work after the search as this many generations.
SAMPLES = 1500  # vertices for each estimate
FINALISTS = 12
FINAL_SAMPLES = 2**15
SIZE_STEPS = 5
COMPARED_DEGREES = 200
MAX_ASYMMETRY = 4.0
DIGITS = 3


class _Candidate(NamedTuple):
    """An undirected model that the search tries.

    The noise is kept out of the spec, because rounding may take it past the most that a spec
    allows.
    """

    spec: Spec
    noise: float

    @property
    def edge_type(self) -> EdgeType:
        return replace(self.spec.graph.edge_type(None), noise=self.noise, noise_mode="ramp")


@dataclass(frozen=True)
class _Problem:
    """The optimisation problem: the candidate that nine numbers stand for, and its cost."""

    real: Figures
    histogram: Counter[int]
    asymmetry: float  # the ratio of the initiator's two entries off the diagonal

    @cached_property
    def degrees(self) -> Floats:
        """The degrees at which the histograms are compared."""
        return np.unique(np.round(np.geomspace(1, 2 * max(self.histogram), COMPARED_DEGREES)))

    @cached_property
    def real_shares(self) -> Floats:
        """For each compared degree, the share of the real vertices that has it or more."""
        counts = count_at_least(self.histogram.items(), self.degrees)
        return np.asarray(counts / counts[0])

    def candidate(self, numbers: Floats) -> _Candidate:
        given = dict(zip(BOUNDS, numbers.tolist(), strict=True))
        off_diagonal = 2 * (1 - given["skew"]) * (1 - given["diagonal"])
        upper = off_diagonal * self.asymmetry / (1 + self.asymmetry)
        first = given["skew"] - off_diagonal / 2
        spec = Spec(
            initiator=[first, upper, off_diagonal - upper, 1 - first - off_diagonal],
            vertices=round(self.real.vertices * 2 ** given["ids"]),
            edges=round(self.real.edges * 2 ** given["draws"]),
            undirected=True,
            self_loops="drop",
            communities=[(AUTO, round(given["share"], DIGITS))],
            community_density=float(f"{2 ** given['density']:.{DIGITS}g}"),
            community_skew=[round(given["among"], DIGITS), round(given["within"], DIGITS)],
        )
        noise = given["noise"] * max_noise(spec.initiator, flips_coins=False)
        return _Candidate(spec, round(noise, DIGITS))

    def cost(self, candidate: _Candidate, samples: int) -> float:
        """A sum over the candidate's misses, in which a large miss outweighs many small ones."""
        twin = estimate(candidate.edge_type, samples)
        distance = float(np.abs(_shares_at_least(twin, self.degrees) - self.real_shares).max())
        misses = np.array(misses_of(self.real, twin.figures, distance))
        return float((misses**2 + misses**4).sum())

    def resized(self, candidate: _Candidate) -> _Candidate:
        """The candidate with the ids and the draws that give the right vertices and edges."""
        for _ in range(SIZE_STEPS):
            edge_type = candidate.edge_type
            twin = estimate(edge_type, FINAL_SAMPLES).figures
            ids = edge_type.source.count * self.real.vertices / twin.vertices
            draws = edge_type.draws * self.real.edges / max(1, twin.edges)
            spec = replace(candidate.spec, vertices=round(ids), edges=round(draws))
            candidate = _Candidate(spec, candidate.noise)
        return candidate


def fit(
    real: Figures,
    histogram: Counter[int],
    reciprocity: float | None,
    plain_initiator: Matrix,
    report_progress: Callable[[float], None],
) -> Spec:
    """The spec with communities that comes closest. It is undirected if `reciprocity` is None.

    `report_progress` is told what share of the search is done.
    """
    (_, upper), (lower, _) = plain_initiator
    asymmetry = float(np.clip(upper / max(lower, 1e-9), 1 / MAX_ASYMMETRY, MAX_ASYMMETRY))
    problem = _Problem(real, histogram, asymmetry)
    final_cost = partial(problem.cost, samples=FINAL_SAMPLES)
    # The threads spend their time in kernels, which release the GIL.
    with ThreadPoolExecutor(cores()) as pool:
        finalists = _evolve(problem, pool, report_progress)
        final_costs = list(pool.map(final_cost, finalists))
    best = finalists[int(np.argmin(final_costs))]
    spec, noise = min(best, problem.resized(best), key=final_cost)
    if reciprocity is not None:
        spec = _directed(spec, reciprocity)
    return rounded(spec, noise)


def _evolve(
    problem: _Problem, pool: Executor, report_progress: Callable[[float], None]
) -> list[_Candidate]:
    """The best few of all the candidates that differential evolution tries."""
    tried: list[tuple[float, _Candidate]] = []
    generations_done = 0

    def cost_of(numbers: Floats) -> float:
        candidate = problem.candidate(numbers)
        cost = problem.cost(candidate, SAMPLES)
        tried.append((cost, candidate))
        return cost

    def after_generation(*_: Any, **__: Any) -> None:
        nonlocal generations_done
        generations_done += 1
        report_progress(generations_done / (GENERATIONS + FINAL_WORK))

    differential_evolution(
        cost_of,
        list(BOUNDS.values()),
        strategy="currenttobest1bin",
        maxiter=GENERATIONS,
        popsize=POPULATION,
        tol=0,
        mutation=(0.4, 0.8),
        recombination=0.9,
        seed=0,
        callback=after_generation,
        polish=False,
        updating="deferred",
        workers=pool.map,
    )
    # The threads add to the list in any order, so a candidate's text settles a tie.
    tried.sort(key=lambda pair: (pair[0], repr(pair[1])))
    return [candidate for _, candidate in tried[:FINALISTS]]


def _directed(undirected: Spec, reciprocity: float) -> Spec:
    """The directed spec that joins as many pairs as an undirected one."""
    directed = replace(undirected, undirected=False, reciprocity=round(reciprocity, DIGITS))
    mutual_share = directed.graph.edge_type(None).mutual_share
    return replace(directed, edges=round(undirected.graph.draws * (1 + mutual_share)))


def _shares_at_least(twin: Estimate, degrees: Floats) -> Floats:
    """For each of the degrees, the share of a twin's vertices that has it or more."""
    places = np.searchsorted(degrees, twin.degrees, "right")
    counts = np.bincount(places, twin.weights, len(degrees) + 1)
    return np.asarray(np.cumsum(counts[::-1])[::-1][1:] / twin.figures.vertices)
