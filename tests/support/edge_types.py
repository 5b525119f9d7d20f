"""The edge type of a plain graph, for the tests of private code."""

from kron_spark.core.spec.spec import Spec


def plain_edge_type(**flags):
    return Spec(**flags).graph.edge_type(None)
