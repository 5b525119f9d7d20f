"""Named sets of graph flags, and the rule by which one set is laid over another."""

from collections.abc import Mapping
from typing import Any

_LAB41_FILLER = ("value:double", "text:string:0,149")

PRESETS: dict[str, dict[str, Any]] = {
    "graph500": {
        "undirected": True,
        "scramble": True,
        "duplicates": "keep",
        "edge_property": ("weight:double",),
    },
    "graphalytics": {
        "undirected": True,
        "scramble": True,
        "self_loops": "drop",
        "drop_isolated": True,
    },
    "lab41": {
        "vertex_property": ("uuid:uuid", "name:string", *_LAB41_FILLER),
        "edge_property": _LAB41_FILLER,
    },
    # Seshadhri, Pinar and Kolda, 2011
    "ca-hepph": {"initiator": "0.42 0.19; 0.19 0.20", "scale": 14, "edges": 237_010},
    "web-notredame": {"initiator": "0.48 0.20; 0.21 0.11", "scale": 18, "edges": 1_497_134},
    # Anand et al., 2020
    "cit-hepth": {"initiator": "0.4307 0.23808; 0.1859 0.14532", "scale": 12, "smooth": "3,3"},
}

SCHEMAS = ("shop", "payments", "social-network")  # typed graphs, whose files are in this folder

# Each group has the ways to say one thing. Giving one flag sets aside its group in the flags below.
RIVALS = (("edges", "edge_factor", "out_degree"), ("scale", "vertices", "stars", "factors"))


def overlay(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    """The flags of `upper`, and those of `lower` that it leaves open. None means not given."""
    given = {name: value for name, value in upper.items() if value is not None}
    hidden = {name for rivals in RIVALS if given.keys() & rivals for name in rivals}
    return {name: value for name, value in lower.items() if name not in hidden} | given
