"""Thrift's compact protocol, in which Parquet stores its page headers and its footer.

A struct is a dict from field ids to typed values. It needs no schema, so whatever PyArrow has put
in a footer is written back unchanged. Maps and sets, which Parquet does not use, are left out.
"""

from enum import IntEnum
from io import BytesIO
from typing import Any, NamedTuple

STOP = 0
MAX_NIBBLE = 15
VARINT_BITS = 7
MORE = 1 << VARINT_BITS  # set in every byte of a varint but its last


class Type(IntEnum):
    """The type of a field, or of a list's members. A boolean field's type is its value."""

    TRUE = 1
    FALSE = 2
    BYTE = 3
    I16 = 4
    I32 = 5
    I64 = 6
    DOUBLE = 7
    BINARY = 8
    LIST = 9
    STRUCT = 12


class Field(NamedTuple):
    """A typed value. A LIST's value is a `Field` too, of the members' type and the members."""

    type: Type
    value: Any = None


Struct = dict[int, Field]
FIXED_BYTES = {Type.TRUE: 1, Type.FALSE: 1, Type.BYTE: 1, Type.DOUBLE: 8}


def list_of(kind: Type, members: list[Any]) -> Field:
    return Field(Type.LIST, Field(kind, members))


def encode(struct: Struct) -> bytes:
    """A struct's bytes."""
    parts = []
    previous = 0
    for number, (kind, value) in sorted(struct.items()):
        if number - previous <= MAX_NIBBLE:
            parts.append(bytes([(number - previous) << 4 | kind]))
        else:
            parts.append(bytes([kind]) + _encode(Type.I16, number))
        if kind not in (Type.TRUE, Type.FALSE):
            parts.append(_encode(kind, value))
        previous = number
    return b"".join([*parts, bytes([STOP])])


def decode(source: BytesIO) -> Struct:
    """The struct that starts at the source's position."""
    struct = {}
    number = 0
    while (header := source.read(1)[0]) != STOP:
        step = header >> 4
        kind = Type(header & MAX_NIBBLE)
        number = number + step if step else _decode(Type.I16, source)
        has_value = kind not in (Type.TRUE, Type.FALSE)
        struct[number] = Field(kind, _decode(kind, source) if has_value else None)
    return struct


def _encode(kind: Type, value: Any) -> bytes:
    if kind in FIXED_BYTES:
        return bytes(value)
    if kind is Type.BINARY:
        return _varint(len(value)) + bytes(value)
    if kind is Type.STRUCT:
        return encode(value)
    if kind is Type.LIST:
        member_type, members = value
        header = bytes([min(len(members), MAX_NIBBLE) << 4 | member_type])
        count = _varint(len(members)) if len(members) >= MAX_NIBBLE else b""
        return b"".join([header, count, *(_encode(member_type, member) for member in members)])
    return _varint((value << 1) ^ (value >> 63))  # zigzag


def _decode(kind: Type, source: BytesIO) -> Any:
    if kind in FIXED_BYTES:
        return source.read(FIXED_BYTES[kind])
    if kind is Type.BINARY:
        return source.read(_read_varint(source))
    if kind is Type.STRUCT:
        return decode(source)
    if kind is Type.LIST:
        header = source.read(1)[0]
        count = header >> 4
        member_type = Type(header & MAX_NIBBLE)
        if count == MAX_NIBBLE:
            count = _read_varint(source)
        return Field(member_type, [_decode(member_type, source) for _ in range(count)])
    zigzag = _read_varint(source)
    return (zigzag >> 1) ^ -(zigzag & 1)


def _varint(number: int) -> bytes:
    digits = bytearray()
    while number >= MORE:
        digits.append(number % MORE | MORE)
        number >>= VARINT_BITS
    return bytes([*digits, number])


def _read_varint(source: BytesIO) -> int:
    number = shift = 0
    while (byte := source.read(1)[0]) >= MORE:
        number |= (byte - MORE) << shift
        shift += VARINT_BITS
    return number | (byte << shift)
