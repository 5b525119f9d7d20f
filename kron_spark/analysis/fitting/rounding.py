"""Turning the result of a search into the short flags that a twin's config file holds."""

import math
from dataclasses import replace

import numpy as np

from kron_spark.core.spec.rules import max_noise
from kron_spark.core.spec.spec import Spec

INITIATOR_DECIMALS = 4
EDGE_FACTOR_DIGITS = 5
NOISE_DECIMALS = 2
NOISE_DECIMALS_WITH_COMMUNITIES = 3


def rounded(spec: Spec, noise: float) -> Spec:
    """The spec with rounded entries that sum to 1, and an edge factor so that it scales up.

    The result has a ramp of this much noise, or of the most that the rounded entries allow.
    """
    entries = np.round(spec.initiator, INITIATOR_DECIMALS).ravel()
    entries[0] = round(1 - entries[1:].sum(), INITIATOR_DECIMALS)
    factor = float(f"{spec.graph.draws / spec.graph.vertex_count:.{EDGE_FACTOR_DIGITS}g}")
    short = replace(spec, initiator=entries.tolist(), edges=None, edge_factor=factor, noise=0)
    noise = allowed_noise(short, noise)
    return replace(short, noise=noise, noise_mode="ramp" if noise else "level", drop_isolated=True)


def allowed_noise(spec: Spec, wanted: float) -> float:
    """The wanted noise, or the most that the spec's initiator allows, rounded down."""
    steps = 10 ** (NOISE_DECIMALS_WITH_COMMUNITIES if spec.communities else NOISE_DECIMALS)
    most = max_noise(spec.initiator, flips_coins=False)
    return float(min(wanted, math.floor(steps * most) / steps))
