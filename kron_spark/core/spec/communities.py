"""The flags of communities and reciprocity: their parsers, and the checks that they go together."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.spec.rules import MAX_VERTICES, ROUNDING, refuse

if TYPE_CHECKING:
    from kron_spark.core.spec.spec import Spec

COMMUNITY_FLAGS = ("communities", "community_density", "community_skew", "reciprocity")
COMMUNITY = "community"
AUTO = "auto"  # in place of a size
MAX_SKEW = 0.95


class Layer(NamedTuple):
    """The communities of one size, and the share of the draws that falls inside them."""

    size: int  # 0 if it follows the vertices' weight
    share: float

    def __str__(self) -> str:
        return f"{self.size or AUTO}:{self.share}"


def parse_layers(given: Any) -> tuple[Layer, ...]:
    """The layers, smallest first."""
    layers = tuple(
        sorted(parsers.each(_layer)(given.items() if isinstance(given, Mapping) else given))
    )
    if len({layer.size for layer in layers}) < len(layers):
        raise BadInput("has a size twice; give each once")
    if math.fsum(layer.share for layer in layers) > 1 + ROUNDING:
        raise BadInput("has shares that add up to more than 1")
    return layers


def parse_skew(given: Any) -> tuple[float, ...]:
    skews = parsers.each(parsers.finite)(given)
    if len(skews) not in (1, 2) or not all(0.5 <= skew <= MAX_SKEW for skew in skews):
        raise BadInput(f"is not one or two shares from 0.5 to {MAX_SKEW}; write it like 0.7,0.55")
    return skews[0], skews[-1]


def check_communities(spec: Spec) -> None:
    """Raises `BadInput` if these flags have no meaning for a plain graph or an edge type."""
    given = spec.flags()
    if "community_skew" in given and not spec.communities:
        raise BadInput("--community-skew needs --communities, such as --communities 64:0.5")
    if "community_density" in given and all(layer.size for layer in spec.communities):
        raise BadInput(
            f"--community-density needs a size of {AUTO}, as in --communities {AUTO}:0.5"
        )
    both = ("communities", "reciprocity")
    if not spec.traits.has_draws:
        refuse(
            spec, f"--model {spec.model}", dict.fromkeys(both, "this model has no draws to place")
        )
    if spec.out_degree is not None:
        refuse(spec, "--out-degree", dict.fromkeys(both, "that decides every source's draws"))
    if spec.is_bipartite:
        refuse(spec, "two types", dict.fromkeys(both, "from and to must be the same"))
    if spec.undirected:
        refuse(spec, "--undirected", {"reciprocity": "such edges have no reverse"})
    for prop in (prop for prop in spec.edge_property if prop.homophily):
        raise BadInput(f"--edge-property {prop.name} has homophily, which is for vertices")
    for prop in (prop for prop in spec.vertex_property if prop.homophily and not spec.grouped_by):
        raise BadInput(f"--vertex-property {prop.name} has homophily, which needs --communities")


def _layer(given: Any) -> Layer:
    parts = given.split(":") if isinstance(given, str) else parsers.items(given)
    if len(parts) != 2:
        raise BadInput(f"is not SIZE:SHARE, such as 64:0.5 or {AUTO}:0.5")
    is_auto = str(parts[0]).strip().lower() == AUTO or (isinstance(given, Layer) and not given.size)
    return Layer(
        0 if is_auto else parsers.whole(2, MAX_VERTICES)(parts[0]), parsers.share(parts[1])
    )
