"""The expected outputs of a Graphalytics export, as that benchmark's driver looks for them."""

import pyarrow as pa

from kron_spark.analysis.answers.input import Input
from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.analysis.answers.solver import Solver
from kron_spark.analysis.source import GraphSource
from kron_spark.arrow.text import TEXT, compute, lines
from kron_spark.engines.base import Engine
from kron_spark.exports.driver import Export
from kron_spark.exports.formats import graphalytics
from kron_spark.storage.dataset import Dataset

LINES_AT_ONCE = 2**20


def input_of(dataset: Dataset, export: Export) -> tuple[Input, Parameters]:
    """The exported graph, with the algorithms and the parameters that its description names."""
    spec, edges = export.source.spec, export.source.edges
    listed = spec.is_partial or not spec.drop_isolated
    given = Input.of_dataset(dataset, spec, GraphSource.of(dataset.name, spec, edges), listed)
    rounds, damping = graphalytics.ITERATIONS, graphalytics.DAMPING_FACTOR
    return given, Parameters(graphalytics.algorithms(spec), None, rounds, damping)


def write(given: Input, asked: Parameters, export: Export, engine: Engine) -> None:
    solver = Solver.of(given, asked, engine)
    for algorithm in asked.algorithms:
        with export.output.creating(f"{export.source.name}-{algorithm.upper()}") as sink:
            for batch in solver.table(algorithm).sort_by("id").to_batches(LINES_AT_ONCE):
                ids, values = batch.columns
                if values.type == pa.float64():  # as Java spells it
                    values = compute("replace_substring", values.cast(TEXT), "inf", "Infinity")
                sink.write(lines(ids, values, separator=" "))
