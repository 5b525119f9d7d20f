"""The public calls. Each imports what it needs when it is called, so importing is instant."""

from kron_spark.api.answering import answers
from kron_spark.api.changing import changes, replay
from kron_spark.api.checking import validate
from kron_spark.api.dataframes import adjacency, edges, vertices
from kron_spark.api.measuring import fit, stats
from kron_spark.api.spec import GraphSpec
from kron_spark.api.writing import edge_batches, export, generate, plan, vertex_batches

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
