"""The public calls. Each imports what it needs when it is called, so importing is instant."""

from kron_spark.api.dataframes import adjacency, edges, vertices
from kron_spark.api.measuring import fit, stats, validate
from kron_spark.api.spec import GraphSpec
from kron_spark.api.writing import edge_batches, export, generate, plan, vertex_batches

__all__ = [
    "GraphSpec",
    "adjacency",
    "edge_batches",
    "edges",
    "export",
    "fit",
    "generate",
    "plan",
    "stats",
    "validate",
    "vertex_batches",
    "vertices",
]
