"""The types that a column can have. Arrow and each export format map them to their own."""

from dataclasses import dataclass
from enum import Enum


class TypeId(Enum):
    """A logical type without its parameters."""

    DOUBLE = "double"
    LONG = "long"
    STRING = "string"
    TIMESTAMP = "timestamp"
    BOOLEAN = "boolean"
    DATE = "date"
    VECTOR = "vector"  # a list of 32-bit floats


@dataclass(frozen=True)
class LogicalType:
    """The type of a column's values, with any parameters."""

    id: TypeId
    dimensions: int = 0  # the length of a vector

    @property
    def is_numeric(self) -> bool:
        return self.id in (TypeId.DOUBLE, TypeId.LONG)


LONG = LogicalType(TypeId.LONG)
TIMESTAMP = LogicalType(TypeId.TIMESTAMP)
