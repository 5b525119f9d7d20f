"""The parsers of the flags of communities."""

import math
from collections.abc import Mapping
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.communities import AUTO, Layer
from kron_spark.core.graph.sizes import MAX_VERTICES

COMMUNITY_FLAGS = ("communities", "community_density", "community_skew", "reciprocity")
MAX_SKEW = 0.95
ROUNDING = 1e-12  # by which a sum of shares may pass its bound


def parse_layers(given: Any) -> tuple[Layer, ...]:
    """The layers, smallest first."""
    if isinstance(given, Mapping):
        given = given.items()
    layers = tuple(sorted(parsers.each(_layer)(given)))
    if len({layer.size for layer in layers}) < len(layers):
        raise BadInput("has a size twice; give each once")
    if math.fsum(layer.share for layer in layers) > 1 + ROUNDING:
        raise BadInput("has shares that add up to more than 1")
    return layers


def parse_skew(given: Any) -> tuple[float, ...]:
    """The skew among the communities, and the skew within one. One number stands for both."""
    skews = parsers.each(parsers.finite)(given)
    if len(skews) not in (1, 2) or not all(0.5 <= skew <= MAX_SKEW for skew in skews):
        raise BadInput(f"is not one or two shares from 0.5 to {MAX_SKEW}; write it like 0.7,0.55")
    return skews[0], skews[-1]


def _layer(given: Any) -> Layer:
    parts = given.split(":") if isinstance(given, str) else parsers.items(given)
    if len(parts) != 2:
        raise BadInput(f"is not SIZE:SHARE, such as 64:0.5 or {AUTO}:0.5")
    size, share = parts
    is_auto = str(size).strip().lower() == AUTO or (isinstance(given, Layer) and not given.size)
    if is_auto:
        return Layer(0, parsers.share(share))
    return Layer(parsers.whole(2, MAX_VERTICES)(size), parsers.share(share))
