"""A property's values as an Arrow column, and the number of rows that fills a batch."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kron_spark.arrow import arrays
from kron_spark.arrow.schemas import arrow_type
from kron_spark.core.jit import Ints, Words
from kron_spark.core.properties.column import Column
from kron_spark.core.properties.kinds import KINDS
from kron_spark.core.properties.logical_types import TIMESTAMP, TypeId
from kron_spark.core.properties.property import Property
from kron_spark.core.properties.values import Texts, has_value, takes_community_value, values_of

BATCH_BYTES = 2**24
ID_BYTES = 8


def batch_rows(value_columns: Sequence[Column]) -> int:
    """The number of rows that fills about a batch, with an id and these other columns."""
    row_bytes = ID_BYTES + sum(column.memory_bytes for column in value_columns)
    return max(1, int(BATCH_BYTES / row_bytes))


def slices(count: int, value_columns: Sequence[Column]) -> Iterator[slice]:
    """Slices of `count` rows, each of which fills about a batch."""
    step = batch_rows(value_columns)
    return (slice(start, start + step) for start in range(0, count, step))


def timestamps(microseconds: Ints) -> pa.Array:
    return arrays.to_arrow(microseconds, arrow_type(TIMESTAMP))


def property_values(
    prop: Property, keys: Words, by: pa.Array | None, community_keys: Words | None
) -> pa.Array:
    """A property's values, for rows that have these random keys.

    `by` has the rows' values of the property that picks a case. With homophily, `community_keys`
    has the key of each row's community.
    """
    if community_keys is None:
        column = _drawn(prop, keys, by)
    elif prop.type.id is TypeId.VECTOR:
        column = _mixed_vectors(prop, _drawn(prop, community_keys, by), _drawn(prop, keys, by))
    else:
        column = _drawn(prop, np.where(takes_community_value(prop, keys), community_keys, keys), by)
    return arrays.with_nulls(column, has_value(prop, keys)) if prop.nulls else column


def _drawn(prop: Property, keys: Words, by: pa.Array | None) -> pa.Array:
    """A property's values before homophily and nulls."""
    return _of_kind(prop, keys) if by is None else _by_cases(prop, keys, by)


def _mixed_vectors(prop: Property, common: pa.Array, own: pa.Array) -> pa.Array:
    """Vectors that have the share `homophily` of their variance from their communities' vectors."""

    def scaled(vectors: pa.Array, variance: float) -> NDArray[np.float32]:
        values: NDArray[np.float32] = arrays.to_numpy(vectors.values, np.float32)
        return values * np.float32(math.sqrt(variance))

    mixed = scaled(common, prop.homophily) + scaled(own, 1 - prop.homophily)
    return arrays.lists(arrays.offsets_of(own), arrays.to_arrow(mixed), own.type)


def _of_kind(prop: Property, keys: Words) -> pa.Array:
    """The values that a property's kind draws, before its nulls and cases are applied."""
    values = values_of(prop, keys)
    kind = arrow_type(prop.type)
    if isinstance(values, Texts):
        return arrays.texts(*values)
    if texts := KINDS[prop.kind].dictionary(prop.arguments):
        return arrays.words(texts).take(arrays.to_arrow(values))
    if prop.type.id is TypeId.VECTOR:
        offsets = np.arange(len(keys) + 1) * prop.type.dimensions
        return arrays.lists(offsets, arrays.to_arrow(values), kind)
    return arrays.to_arrow(values, kind)


def _by_cases(prop: Property, keys: Words, by: pa.Array) -> pa.Array:
    """Each row's value from the kind of its case. The rows of one case are made together."""
    import pyarrow.compute as pc

    known = arrays.words([value for value, _ in prop.cases]).cast(by.type)
    found = pc.index_in(by, value_set=known)
    cases = np.where(arrays.valid(found), arrays.to_numpy(found, np.int32), len(known))
    ranking = np.argsort(cases.astype(np.min_scalar_type(len(known))), kind="stable")
    case_sizes = np.bincount(cases, minlength=len(known) + 1)
    keys_by_case = np.split(keys[ranking], np.cumsum(case_sizes)[:-1])
    made = pa.concat_arrays(list(map(_of_kind, prop.variants, keys_by_case)))
    places = np.empty_like(ranking)
    places[ranking] = np.arange(len(ranking))
    return made.take(arrays.to_arrow(places))
