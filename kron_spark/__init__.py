"""Huge, realistic Kronecker graphs, generated straight into data lakes.

The names below are the whole public interface. Everything else in the package is private.
"""

from kron_spark.api import (
    GraphSpec,
    adjacency,
    answers,
    changes,
    edge_batches,
    edges,
    export,
    fit,
    generate,
    plan,
    replay,
    stats,
    validate,
    vertex_batches,
    vertices,
)
from kron_spark.version import __version__ as __version__

__all__ = [
    "GraphSpec",
    "adjacency",
    "answers",
    "changes",
    "edge_batches",
    "edges",
    "export",
    "fit",
    "generate",
    "plan",
    "replay",
    "stats",
    "validate",
    "vertex_batches",
    "vertices",
]
