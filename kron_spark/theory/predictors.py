"""The predictor of each model, and the prediction for an edge type."""

from collections.abc import Callable

from kron_spark.core.graph import model
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.theory.expectations import predict_random, predict_reciprocal
from kron_spark.theory.out_degree import predict_out_degree
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.products import predict_exact

PREDICTORS: dict[str, Callable[[EdgeType], Prediction]] = {
    model.DESCENT.name: predict_random,
    model.BERNOULLI.name: predict_random,
    model.EXACT.name: predict_exact,
    model.OUT_DEGREE.name: predict_out_degree,
}


def predict(edge_type: EdgeType) -> Prediction:
    """The counts and degrees of all the edges that an edge type ever has."""
    if edge_type.reciprocity is not None:
        return predict_reciprocal(edge_type)
    return PREDICTORS[edge_type.model.name](edge_type)
