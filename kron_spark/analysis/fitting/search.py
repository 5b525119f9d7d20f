"""The search for the 2×2 initiator, scale and number of draws that best match a graph.

The initiator is written as three numbers: the first row's share, the first column's share, and
how far the first entry lies between the least and most that those two allow. The shares start
from the count of two-edge stars, which has a closed form (Gleich and Owen, "Moment-based
estimation of stochastic Kronecker graph parameters", 2012). Least squares then matches the degree
histograms and the assortativity, as `theory` predicts them for the graph without its repeats and
isolated vertices. That is done for each likely scale, and last for smoothing and noise.
"""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from kron_spark.analysis.fitting.targets import FitTargets
from kron_spark.core.jit import Floats
from kron_spark.core.spec.rules import MAX_LEVELS, max_noise
from kron_spark.core.spec.spec import Spec
from kron_spark.theory.assortativity import assortativity
from kron_spark.theory.distinct_edges import draws_for
from kron_spark.theory.expectations import predict_random

MARGIN = 0.01  # of the three numbers from 0 and 1
MAX_EXTRA_LEVELS = 8
MAX_STEPS = 12
DIGITS = 4
# Against the histograms, whose misfits are shares of the vertices.
SIZE_WEIGHT = 3.0
ASSORTATIVITY_WEIGHT = 0.2
# Smoothing or noise must leave no more than this share of the plain model's misfit.
WORTHWHILE = 0.9
SMOOTHINGS = ((3,), (3, 3), (5,))
NOISES = (0.05, 0.1)


def at_least(histogram: Iterable[tuple[int, float]], degrees: Floats) -> Floats:
    """For each of the degrees, the number of vertices with that degree or more."""
    own, counts = np.array(sorted(histogram), float).reshape(-1, 2).T
    return np.append(np.cumsum(counts[::-1])[::-1], 0)[np.searchsorted(own, degrees)]


@dataclass(frozen=True)
class _Problem:
    """The least-squares problem: three numbers that give an initiator, and their residuals."""

    targets: FitTargets

    @cached_property
    def degrees(self) -> Floats:
        """The degrees at which the histograms are compared: one every half octave."""
        largest = max(max(histogram) for histogram in self.targets.histograms)
        return np.unique(np.round(2 ** (np.arange(2 * largest.bit_length() + 3) / 2)))

    def spec(self, numbers: Floats, shape: dict[str, Any]) -> Spec:
        """The spec for some numbers, with enough draws to leave as many edges as the graph has."""
        row, column, place = numbers[0], numbers[-2], numbers[-1]
        least, most = max(0, row + column - 1), min(row, column)
        first = least + place * (most - least)
        entries = np.maximum(0, [first, row - first, column - first, 1 - row - column + first])
        flags: dict[str, Any] = {"undirected": self.targets.undirected, "self_loops": "drop"}
        flags |= shape | {"initiator": entries, "edges": self.targets.edges, "noise": 0}
        spec = Spec(**flags)
        spec = replace(
            spec, noise=min(shape.get("noise", 0), math.floor(100 * max_noise(spec)) / 100)
        )
        return replace(spec, edges=round(draws_for(spec)))

    def misfit(self, numbers: Floats, shape: dict[str, Any]) -> Floats:
        """The residuals: predicted less measured degree counts, sizes and assortativity.

        Square roots give the few hubs a say, without letting them drown the rest.
        """
        spec, targets, parts = self.spec(numbers, shape), self.targets, []
        mirrored = replace(spec, initiator=tuple(zip(*spec.initiator, strict=True)))
        for model, histogram in zip((spec, mirrored), targets.histograms, strict=False):
            predicted = at_least(predict_random(model).histogram, self.degrees)
            seen = at_least(histogram.items(), self.degrees)
            parts.append((np.sqrt(predicted + 1) - np.sqrt(seen + 1)) / math.sqrt(targets.vertices))
        figures = predict_random(spec)
        sizes = (
            (spec.vertex_count - figures.isolated) / targets.vertices,
            figures.edges / targets.edges,
        )
        parts.append(SIZE_WEIGHT * np.log(sizes))
        # Smoothing and noise hardly change it, and only the plain model has the closed form.
        levels = math.ceil(math.log2(spec.vertex_count) - 0.5)
        plain = replace(spec, scale=levels, smooth=(), noise=0)
        unexplained = assortativity(plain) - (targets.assortativity or 0)
        return np.concatenate([*parts, [ASSORTATIVITY_WEIGHT * unexplained]])

    def start(self, scale: int) -> Floats:
        """The numbers to start from, by the method of moments.

        M draws make M²·(p² + (1 − p)²)^K ordered pairs of edges that share their source.
        """
        targets, shares = self.targets, []
        ends = targets.edges * (1 + targets.undirected)
        for histogram in targets.histograms:
            pairs = sum(degree * (degree - 1) * count for degree, count in histogram.items())
            shares.append(
                0.5 + math.sqrt(max(MARGIN**2, (pairs / ends**2) ** (1 / scale) / 2 - 0.25))
            )
        if not targets.undirected and targets.through_paths * 2**scale < ends**2:
            shares[1] = 1 - shares[1]  # The vertices that send much receive little.
        return np.clip([*shares, 0.4], 2 * MARGIN, 1 - 2 * MARGIN)

    def solve(self, scale: int) -> Any:
        bounds, shape = (MARGIN, 1 - MARGIN), {"scale": scale}
        tolerances = {"diff_step": 1e-3, "xtol": 1e-3, "ftol": 1e-2, "max_nfev": MAX_STEPS}
        return least_squares(
            self.misfit, self.start(scale), bounds=bounds, args=[shape], **tolerances
        )


def fit(targets: FitTargets) -> Spec:
    """The spec whose predicted statistics come closest to the targets."""
    problem = _Problem(targets)
    scale = smallest = math.ceil(math.log2(targets.vertices) - 0.05)
    plain = problem.solve(scale)
    for larger in range(smallest + 1, min(MAX_LEVELS, smallest + MAX_EXTRA_LEVELS) + 1):
        if larger > scale + 2:
            break
        if (solution := problem.solve(larger)).cost < plain.cost:
            scale, plain = larger, solution

    def stepped(numbers: Floats, misfit: Floats) -> tuple[float, Floats]:
        """One Gauss-Newton step with the plain model's slopes, and the cost that it promises."""
        step = np.linalg.lstsq(plain.jac[:, :-1], -misfit, rcond=None)[0]
        cost = float(((misfit + plain.jac[:, :-1] @ step) ** 2).sum()) / 2
        return cost, np.clip(numbers + np.append(step, 0), MARGIN, 1 - MARGIN)

    shapes = list(_shapes(scale))
    with ThreadPoolExecutor() as pool:  # Their time is spent in kernels, which release the GIL.
        misfits = list(pool.map(partial(problem.misfit, plain.x), shapes))
    trials = [(*stepped(plain.x, m), shape) for m, shape in zip(misfits, shapes, strict=True)]
    _, numbers, shape = min(trials, key=lambda trial: trial[0])
    if (problem.misfit(numbers, shape) ** 2).sum() / 2 > WORTHWHILE * plain.cost:
        numbers, shape = plain.x, {"scale": scale}
    return rounded(problem.spec(numbers, shape))


def _shapes(scale: int) -> Iterator[dict[str, Any]]:
    """The noisy and smooth variants to try at a scale.

    A ramp, unlike random noise, gives the same degrees with every seed.
    """
    for noise in NOISES:
        yield {"scale": scale, "noise": noise, "noise_mode": "ramp"}
    for sizes in SMOOTHINGS:
        yield {"scale": scale - round(math.log2(math.prod(sizes))), "smooth": sizes}


def rounded(spec: Spec) -> Spec:
    """The spec with rounded entries that sum to 1, and an edge factor so that it scales up."""
    entries = np.round(spec.initiator, DIGITS).ravel()
    entries[0] = round(1 - entries[1:].sum(), DIGITS)
    factor = float(f"{spec.draws / spec.vertex_count:.{DIGITS + 1}g}")
    short = replace(spec, initiator=entries.tolist(), edges=None, edge_factor=factor, noise=0)
    steps = 1000 if spec.communities else 100
    noise = min(spec.noise, math.floor(steps * max_noise(short)) / steps)
    return replace(short, noise=noise, noise_mode="ramp" if noise else "level", drop_isolated=True)
