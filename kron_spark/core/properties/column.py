"""A column of a table: its name, its type, and the columns that it is worked out from."""

import math
from dataclasses import dataclass
from typing import Any

from kron_spark.core.properties.kinds import long_file_bytes
from kron_spark.core.properties.logical_types import LONG, TIMESTAMP, LogicalType
from kron_spark.core.properties.property import Property

COMMUNITY = "community"


@dataclass(frozen=True)
class Column:
    """One column of a table of vertices, edges or changes."""

    name: str
    type: LogicalType
    inputs: tuple[str, ...] = ()  # the earlier columns of the same row that its values depend on
    drawn_from: Property | None = None  # None for a column that the package adds, such as an id
    nullable: bool = False
    memory_bytes: float = 8  # the mean size of one value in Arrow
    file_bytes: float = 8  # and in Parquet
    bounds: tuple[Any, ...] = (-math.inf, math.inf)  # of a number: its least and greatest value
    dictionary: tuple[str, ...] = ()  # every possible value, if the user listed them all
    user_texts: tuple[str, ...] = ()  # the texts from the spec that may turn up in a value


ID = Column("id", LONG)
SRC = Column("src", LONG)
DST = Column("dst", LONG)
CREATED = Column("created", TIMESTAMP)


def community_column(vertex_count: int) -> Column:
    bounds = (0, vertex_count)
    return Column(COMMUNITY, LONG, file_bytes=long_file_bytes(bounds), bounds=bounds)


def property_column(prop: Property) -> Column:
    """The column that holds a property's values."""
    inputs = []
    if prop.by:
        inputs.append(prop.by)
    if prop.homophily:
        inputs.append(COMMUNITY)
    return Column(
        prop.name,
        prop.type,
        inputs=tuple(inputs),
        drawn_from=prop,
        nullable=prop.nulls > 0,
        memory_bytes=prop.memory_bytes,
        file_bytes=prop.file_bytes,
        bounds=prop.bounds,
        dictionary=prop.dictionary,
        user_texts=tuple(prop.user_texts),
    )
