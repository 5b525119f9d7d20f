"""The edges job: blocks in, rows out. No task needs anything from another."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.columns import property_columns, slices
from kron_spark.arrow.schemas import edge_schema
from kron_spark.core.cells import Cells, copy_numbers
from kron_spark.core.models.sampler import Edges, Sampler
from kron_spark.core.scrambling import relabel
from kron_spark.core.spec import Spec


def edge_batches(spec: Spec, pieces: Iterable[Edges]) -> Iterator[pa.RecordBatch]:
    """Properties follow an edge's name before scrambling, so that it stays the same graph."""
    schema = edge_schema(spec)
    for cells, first_copy in pieces:
        identity = [*cells, copy_numbers(*cells, first_copy)] if spec.edge_property else [*cells]
        for part in slices(len(cells.src), spec.edge_property):
            some = [column[part] for column in identity]
            ends = map(to_arrow, relabel(spec, Cells(*some[:2])))
            properties = property_columns(spec.edge_property, spec.seed, "edges", some)
            yield pa.record_batch([*ends, *properties], schema=schema)


def edge_partition(sampler: Sampler, index: int, count: int) -> Iterator[pa.RecordBatch]:
    return edge_batches(sampler.spec, sampler.partition(index, count))
