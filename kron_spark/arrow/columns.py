"""Properties as Arrow columns, in batches of bounded size."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.schemas import ARROW_TYPES, TableSpec
from kron_spark.core.jit import Ints, Words
from kron_spark.core.properties.kinds import KINDS, LogicalType
from kron_spark.core.properties.property import Property
from kron_spark.core.properties.values import (
    Texts,
    condensed,
    conforms,
    keys_of,
    of_versions,
    present,
    values_of,
)
from kron_spark.core.time.lifetimes import State

BATCH_BYTES = 2**24


def batch_rows(properties: Sequence[Property]) -> int:
    """The number of rows whose ids and properties fill about a batch."""
    return max(1, int(BATCH_BYTES / (8 + sum(prop.memory_bytes for prop in properties))))


def slices(count: int, properties: Sequence[Property]) -> Iterator[slice]:
    """Slices of `count` rows, each of which fills about a batch."""
    step = batch_rows(properties)
    return (slice(start, start + step) for start in range(0, count, step))


def property_columns(
    table: TableSpec,
    identity: Sequence[Ints],
    state: State | None = None,
    communities: Ints | None = None,
) -> list[pa.Array]:
    """The property columns of some rows of a table, whose identity is given as columns.

    Before them come `created`, from the rows' state at some time, and vertices' `community`.
    """
    columns: dict[str, pa.Array] = {}
    if table.properties and table.is_of_a_type and len(identity) > 1:
        identity = condensed(table.seed, identity)
    for prop in table.properties:
        keys = keys_of(prop, table.seed, table.stream, identity)
        keys = of_versions(keys, state.versions) if state and prop.is_updated else keys
        made = partial(_by_cases, prop, by=columns[prop.by]) if prop.by else partial(_of_kind, prop)
        if prop.homophily and communities is not None:
            column = _alike(
                prop, made, keys, keys_of(prop, table.seed, "communities", [communities])
            )
        else:
            column = made(keys)
        columns[prop.name] = (
            arrays.with_nulls(column, present(prop, keys)) if prop.nulls else column
        )
    added = [timestamps(state.created)] if state else []
    added += [] if communities is None else [arrays.to_arrow(communities)]
    return [*added, *columns.values()]


def timestamps(microseconds: Ints) -> pa.Array:
    return arrays.to_arrow(microseconds, ARROW_TYPES[LogicalType.TIMESTAMP])


def _alike(
    prop: Property, made: Callable[[Words], pa.Array], own: Words, shared: Words
) -> pa.Array:
    """The values of a property with homophily, from the vertices' keys and their communities'."""
    if prop.type is not LogicalType.VECTOR:
        return made(np.where(conforms(prop, own), shared, own))
    common, column = made(shared), made(own)
    parts = ((common, prop.homophily), (column, 1 - prop.homophily))
    first, second = (
        arrays.to_numpy(c.values, np.float32) * np.float32(math.sqrt(s)) for c, s in parts
    )
    return arrays.lists(arrays.offsets_of(column), arrays.to_arrow(first + second), column.type)


def _of_kind(prop: Property, keys: Words) -> pa.Array:
    values, kind = values_of(prop, keys), ARROW_TYPES[prop.type]
    if isinstance(values, Texts):
        return arrays.texts(*values)
    if texts := KINDS[prop.kind].dictionary(prop.arguments):
        return arrays.words(texts).take(arrays.to_arrow(values))
    if prop.type is LogicalType.VECTOR:
        offsets = np.arange(len(keys) + 1) * prop.arguments[0]
        return arrays.lists(offsets, arrays.to_arrow(values), kind)
    return arrays.to_arrow(values, kind)


def _by_cases(prop: Property, keys: Words, by: pa.Array) -> pa.Array:
    """Each row's value from the kind of its case. The rows of one case are made together."""
    import pyarrow.compute as pc

    known = arrays.words([value for value, _ in prop.cases]).cast(by.type)
    found = pc.index_in(by, value_set=known)
    cases = np.where(arrays.valid(found), arrays.to_numpy(found, np.int32), len(known))
    ranking = np.argsort(cases.astype(np.min_scalar_type(len(known))), kind="stable")
    groups = np.split(keys[ranking], np.cumsum(np.bincount(cases, minlength=len(known) + 1))[:-1])
    made = pa.concat_arrays(list(map(_of_kind, prop.variants, groups)))
    places = np.empty_like(ranking)
    places[ranking] = np.arange(len(ranking))
    return made.take(arrays.to_arrow(places))
