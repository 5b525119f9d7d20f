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
    edges = export.source.edges
    edges_tell_vertices = edges.type.source.drop_isolated and not edges.type.is_partial
    source = GraphSource.of(dataset.name, edges.type, edges.table)
    given = Input.of_dataset(dataset, edges.type, source, not edges_tell_vertices)
    algorithms = graphalytics.algorithms(edges.type)
    asked = Parameters(algorithms, None, graphalytics.ITERATIONS, graphalytics.DAMPING_FACTOR)
    return given, asked


def write(given: Input, asked: Parameters, export: Export, engine: Engine) -> None:
    """Writes a file for each algorithm into the export, with each vertex's id and value."""
    solver = Solver.of(given, asked, engine)
    for algorithm in asked.algorithms:
        with export.output.creating(f"{export.source.name}-{algorithm.upper()}") as sink:
            for batch in solver.table(algorithm).sort_by("id").to_batches(LINES_AT_ONCE):
                ids, values = batch.columns
                if values.type == pa.float64():  # Java spells infinity out.
                    values = compute("replace_substring", values.cast(TEXT), "inf", "Infinity")
                sink.write(lines(ids, values, separator=" "))
