"""The public calls, one to a file. Each imports its libraries only when it is called."""

from kron_spark.api.adjacency import adjacency
from kron_spark.api.answers import answers
from kron_spark.api.changes import changes
from kron_spark.api.edge_batches import edge_batches
from kron_spark.api.edges import edges
from kron_spark.api.export import export
from kron_spark.api.fit import fit
from kron_spark.api.generate import generate
from kron_spark.api.graph_spec import GraphSpec
from kron_spark.api.plan import plan
from kron_spark.api.replay import replay
from kron_spark.api.stats import stats
from kron_spark.api.validate import validate
from kron_spark.api.vertex_batches import vertex_batches
from kron_spark.api.vertices import vertices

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
