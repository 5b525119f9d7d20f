"""The vertices job: ids in, rows out."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.arrow.columns import property_columns, slices
from kron_spark.arrow.schemas import vertex_schema
from kron_spark.core.jit import Ints
from kron_spark.core.spec import Spec


def vertex_batches(spec: Spec, ids: range | Ints) -> Iterator[pa.RecordBatch]:
    for part in slices(len(ids), spec.vertex_property):
        some = ids[part]
        column = np.arange(some.start, some.stop) if isinstance(some, range) else some
        properties = property_columns(spec.vertex_property, spec.seed, "vertices", [column])
        yield pa.record_batch([to_arrow(column), *properties], schema=vertex_schema(spec))


def vertex_partition(spec: Spec, index: int, count: int) -> Iterator[pa.RecordBatch]:
    total = spec.vertex_count
    return vertex_batches(spec, range(total * index // count, total * (index + 1) // count))
