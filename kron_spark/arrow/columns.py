"""Properties as Arrow columns, in batches of bounded size."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.schemas import ARROW_TYPES, TableSpec
from kron_spark.core.jit import Ints
from kron_spark.core.properties.kinds import Property
from kron_spark.core.properties.values import Texts, values_of

BATCH_BYTES = 2**24


def batch_rows(properties: Sequence[Property]) -> int:
    """The number of rows whose ids and properties fill about a batch."""
    return max(1, int(BATCH_BYTES / (8 + sum(prop.memory_bytes for prop in properties))))


def slices(count: int, properties: Sequence[Property]) -> Iterator[slice]:
    """Slices of `count` rows, each of which fills about a batch."""
    step = batch_rows(properties)
    return (slice(start, start + step) for start in range(0, count, step))


def property_columns(table: TableSpec, seed: int, identity: Sequence[Ints]) -> list[pa.Array]:
    """The property columns of some rows of a table, whose identity is given as columns."""
    columns = []
    for prop in table.properties:
        values = values_of(prop, seed, table.stream, identity)
        if isinstance(values, Texts):
            columns.append(arrays.texts(*values))
        elif prop.dictionary:
            columns.append(arrays.words(prop.dictionary).take(arrays.to_arrow(values)))
        else:
            columns.append(arrays.to_arrow(values, ARROW_TYPES[prop.type]))
    return columns
