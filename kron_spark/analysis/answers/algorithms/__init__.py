"""The algorithms, one to a module.

Each has `in_memory(graph, parameters)`, which gives a table of `id` and `value`, and
`on_spark(frames, parameters)`, which gives a DataFrame of the same.
"""

from importlib import import_module
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray

from kron_spark.analysis.answers.csr_graph import Graph
from kron_spark.arrow.arrays import to_arrow


def load(name: str) -> Any:
    return import_module(f"{__name__}.{name}")


def result(graph: Graph, values: NDArray[Any]) -> pa.Table:
    return pa.table({"id": graph.ids, "value": to_arrow(values)})


def labelled(graph: Graph, numbers: NDArray[Any]) -> pa.Table:
    """The result whose values are the ids of some vertices."""
    return pa.table({"id": graph.ids, "value": graph.ids.take(to_arrow(numbers))})
