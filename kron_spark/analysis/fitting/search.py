"""The search for the 2×2 initiator, scale and number of draws that best match a graph.

The initiator is written as three numbers: the first row's share, the first column's share, and
how far the first entry lies between the least and most that those two allow. An undirected graph
has one number for both shares.

The shares start from the count of two-edge stars, which has a closed form (Gleich and Owen,
"Moment-based estimation of stochastic Kronecker graph parameters", 2012). Least squares then
matches the degree histograms and the assortativity, as `theory` predicts them for the graph without
its repeats and isolated vertices. That is done for each likely scale, and last for smoothing and
noise.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from kron_spark.analysis.fitting.figures import count_at_least
from kron_spark.analysis.fitting.rounding import allowed_noise, rounded
from kron_spark.analysis.fitting.targets import FitTargets
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.sizes import MAX_LEVELS
from kron_spark.core.jit import Floats
from kron_spark.core.spec.spec import Spec
from kron_spark.theory.assortativity import assortativity
from kron_spark.theory.distinct_edges import draws_for
from kron_spark.theory.expectations import predict_random

MARGIN = 0.01  # how far the three numbers stay from 0 and 1
STARTING_PLACE = 0.4  # of the first entry, between its least and its most
# The smallest scale that is tried may have this many doublings fewer ids than there are vertices.
SCALE_TOLERANCE = 0.05
MAX_EXTRA_LEVELS = 8
MAX_LEVELS_PAST_THE_BEST = 2
MAX_STEPS = 12
# The weights of residuals. A histogram's residuals, which are shares of the vertices, weigh 1.
SIZE_WEIGHT = 3.0
ASSORTATIVITY_WEIGHT = 0.2
# Smoothing or noise must leave no more than this share of the plain model's cost.
WORTHWHILE = 0.9
SMOOTHINGS = ((3,), (3, 3), (5,))
NOISES = (0.05, 0.1)


class _Shape(NamedTuple):
    """The flags that stay fixed while least squares moves the initiator."""

    scale: int
    smooth: tuple[int, ...] = ()
    noise: float = 0.0


class _Trial(NamedTuple):
    """A shape, the numbers that seem best for it, and the cost that they promise."""

    cost: float
    numbers: Floats
    shape: _Shape


@dataclass(frozen=True)
class _Problem:
    """The least-squares problem: three numbers that give an initiator, and their residuals."""

    targets: FitTargets

    @cached_property
    def degrees(self) -> Floats:
        """The degrees at which the histograms are compared: one every half octave."""
        largest = max(max(histogram) for histogram in self.targets.histograms)
        return np.unique(np.round(2 ** (np.arange(2 * largest.bit_length() + 3) / 2)))

    def spec(self, numbers: Floats, shape: _Shape) -> Spec:
        """The spec for some numbers, with enough draws to leave as many edges as the graph has."""
        spec = Spec(
            initiator=_initiator(numbers),
            scale=shape.scale,
            smooth=shape.smooth,
            edges=self.targets.edges,
            undirected=self.targets.undirected,
            self_loops="drop",
        )
        if shape.noise:  # A ramp, unlike random noise, gives the same degrees with every seed.
            spec = replace(spec, noise=allowed_noise(spec, shape.noise), noise_mode="ramp")
        return replace(spec, edges=round(draws_for(spec.graph.edge_type(None))))

    def residuals(self, numbers: Floats, shape: _Shape) -> Floats:
        """The predicted less the measured degree counts, sizes and assortativity."""
        spec = self.spec(numbers, shape)
        edge_type = spec.graph.edge_type(None)
        degrees = self._degree_residuals(edge_type)
        sizes = self._size_residuals(edge_type)
        return np.concatenate([*degrees, sizes, [self._assortativity_residual(spec)]])

    def _degree_residuals(self, edge_type: EdgeType) -> list[Floats]:
        """The residuals of each degree histogram.

        Square roots give the few hubs a say, without letting them drown the rest.
        """
        edge_types = [edge_type]
        if not edge_type.undirected:  # The in-degrees are the out-degrees of the transpose.
            transpose = tuple(zip(*edge_type.initiator, strict=True))
            edge_types.append(replace(edge_type, initiator=transpose))
        residuals = []
        for each, histogram in zip(edge_types, self.targets.histograms, strict=True):
            predicted = count_at_least(predict_random(each).histogram, self.degrees)
            measured = count_at_least(histogram.items(), self.degrees)
            difference = np.sqrt(predicted + 1) - np.sqrt(measured + 1)
            residuals.append(difference / math.sqrt(self.targets.vertices))
        return residuals

    def _size_residuals(self, edge_type: EdgeType) -> Floats:
        prediction = predict_random(edge_type)
        vertex_ratio = (edge_type.source.count - prediction.isolated) / self.targets.vertices
        edge_ratio = prediction.edges / self.targets.edges
        return SIZE_WEIGHT * np.log([vertex_ratio, edge_ratio])

    def _assortativity_residual(self, spec: Spec) -> float:
        # Smoothing and noise hardly change the assortativity, and only the plain model has the
        # closed form.
        nearest_scale = math.ceil(math.log2(spec.graph.vertex_count) - 0.5)
        plain = replace(spec, scale=nearest_scale, smooth=(), noise=0)
        predicted = assortativity(plain.graph.edge_type(None))
        return ASSORTATIVITY_WEIGHT * (predicted - (self.targets.assortativity or 0))

    def start(self, scale: int) -> Floats:
        """The numbers to start from, by the method of moments.

        M draws make M²·(p² + (1 − p)²)^K ordered pairs of edges that share their source.
        """
        targets = self.targets
        ends = 2 * targets.edges if targets.undirected else targets.edges
        shares = []
        for histogram in targets.histograms:
            pairs = sum(degree * (degree - 1) * count for degree, count in histogram.items())
            squared_skew = (pairs / ends**2) ** (1 / scale) / 2 - 0.25
            shares.append(0.5 + math.sqrt(max(MARGIN**2, squared_skew)))
        if not targets.undirected and targets.through_paths * 2**scale < ends**2:
            shares[1] = 1 - shares[1]  # The vertices that send much receive little.
        return np.clip([*shares, STARTING_PLACE], 2 * MARGIN, 1 - 2 * MARGIN)

    def solve(self, scale: int) -> OptimizeResult:
        """The best numbers for the plain model at a scale."""
        return least_squares(
            self.residuals,
            self.start(scale),
            bounds=(MARGIN, 1 - MARGIN),
            args=[_Shape(scale)],
            diff_step=1e-3,
            xtol=1e-3,
            ftol=1e-2,
            max_nfev=MAX_STEPS,
        )


def fit(targets: FitTargets) -> Spec:
    """The spec whose predicted statistics come closest to the targets."""
    problem = _Problem(targets)
    scale, plain = _best_scale(problem)
    variant = _best_variant(problem, scale, plain)
    if _cost(problem.residuals(variant.numbers, variant.shape)) > WORTHWHILE * plain.cost:
        spec = problem.spec(plain.x, _Shape(scale))
    else:
        spec = problem.spec(variant.numbers, variant.shape)
    return rounded(spec, spec.noise)


def _best_scale(problem: _Problem) -> tuple[int, OptimizeResult]:
    """The scale at which the plain model fits best, and the solution there."""
    smallest = math.ceil(math.log2(problem.targets.vertices) - SCALE_TOLERANCE)
    largest = min(MAX_LEVELS, smallest + MAX_EXTRA_LEVELS)
    best_scale = smallest
    best = problem.solve(smallest)
    for scale in range(smallest + 1, largest + 1):
        if scale > best_scale + MAX_LEVELS_PAST_THE_BEST:
            break
        solution = problem.solve(scale)
        if solution.cost < best.cost:
            best_scale = scale
            best = solution
    return best_scale, best


def _best_variant(problem: _Problem, scale: int, plain: OptimizeResult) -> _Trial:
    """The most promising of the noisy and smooth variants of the plain model's solution."""
    shapes = list(_variants(scale))
    # The threads spend their time in kernels, which release the GIL.
    with ThreadPoolExecutor() as pool:
        all_residuals = list(pool.map(partial(problem.residuals, plain.x), shapes))
    slopes = plain.jac[:, :-1]  # Only the shares move, and the first entry keeps its place.
    trials = []
    for shape, residuals in zip(shapes, all_residuals, strict=True):
        # One Gauss-Newton step, with the plain model's slopes
        step = np.linalg.lstsq(slopes, -residuals, rcond=None)[0]
        numbers = np.clip(plain.x + np.append(step, 0), MARGIN, 1 - MARGIN)
        trials.append(_Trial(_cost(residuals + slopes @ step), numbers, shape))
    return min(trials, key=lambda trial: trial.cost)


def _variants(scale: int) -> Iterator[_Shape]:
    """The noisy and smooth shapes that have about as many ids as a scale gives."""
    for noise in NOISES:
        yield _Shape(scale, noise=noise)
    for sizes in SMOOTHINGS:
        yield _Shape(scale - round(math.log2(math.prod(sizes))), smooth=sizes)


def _initiator(numbers: Floats) -> Floats:
    """The four entries, row by row, that the search's numbers stand for."""
    *shares, place = numbers
    row, column = shares[0], shares[-1]
    least = max(0, row + column - 1)
    most = min(row, column)
    first = least + place * (most - least)
    return np.maximum(0, [first, row - first, column - first, 1 - row - column + first])


def _cost(residuals: Floats) -> float:
    """Half the sum of the squares, which is the cost that `least_squares` reports."""
    return float((residuals**2).sum()) / 2
