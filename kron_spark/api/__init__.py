"""The public calls. Each imports what it needs when it is called, so importing is instant."""

from kron_spark.api.answers import answers
from kron_spark.api.changes import changes, replay
from kron_spark.api.dataframes import adjacency, edges, vertices
from kron_spark.api.generate import edge_batches, export, generate, plan, vertex_batches
from kron_spark.api.graph_spec import GraphSpec
from kron_spark.api.stats import fit, stats
from kron_spark.api.validate import validate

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
