"""Delta's deletion vectors: the numbers of a data file's deleted rows, as a Roaring bitmap."""

import base64
import string
import struct
import uuid
import zlib
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from pyroaring import BitMap64

from kron_spark.arrow.arrays import to_arrow
from kron_spark.core.jit import Ints
from kron_spark.readers.lakes.delta_log import DeletionVector, resolved
from kron_spark.storage.location import Location

MAGIC = struct.pack("<I", 1681511377)  # before a bitmap in Roaring's portable format
WORD = struct.Struct(">I")  # In a file, a vector's size is before it and its CRC-32 after it.
UUID_CHARACTERS = 20
# Z85 is Base85 with another alphabet. Python has it only from 3.13 on.
Z85_TO_BASE85 = str.maketrans(
    string.digits + string.ascii_lowercase + string.ascii_uppercase + ".-:+=^!/*?&<>()[]{}@%$#",
    string.digits + string.ascii_uppercase + string.ascii_lowercase + "!#$%&()*+-;<=>?@^_`{|}~",
)


def deleted_rows(root: Location, vector: DeletionVector) -> Ints:
    """The numbers of the deleted rows, in order. Raises `ValueError` for a damaged vector."""
    if vector.storage_type == "i":
        content = _from_z85(vector.path_or_inline)[: vector.size]
    else:
        content = _stored(_file_of(root, vector), vector)
    if not content.startswith(MAGIC):
        raise ValueError("a deletion vector is not in Roaring's portable format")
    rows = np.array(BitMap64.deserialize(content[len(MAGIC) :]).to_array(), np.int64)
    if len(rows) != vector.cardinality:
        raise ValueError(f"a deletion vector has {len(rows)} rows, and not {vector.cardinality}")
    return rows


def without(deleted: Ints, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """A file's batches without its deleted rows."""
    start = 0
    for batch in batches:
        first, last = np.searchsorted(deleted, [start, start + len(batch)])
        is_kept = np.ones(len(batch), bool)
        is_kept[deleted[first:last] - start] = False
        start += len(batch)
        if is_kept.any():
            yield batch.filter(to_arrow(is_kept))


def _file_of(root: Location, vector: DeletionVector) -> Location:
    """The file that holds a vector: named by a path (type `p`) or by a UUID (type `u`)."""
    text = vector.path_or_inline
    if vector.storage_type == "p":
        return resolved(root, text)
    if vector.storage_type != "u":
        raise ValueError(f"a deletion vector has the unknown storage type {vector.storage_type}")
    prefix = text[:-UUID_CHARACTERS]
    name = uuid.UUID(bytes=_from_z85(text[-UUID_CHARACTERS:]))
    return root / prefix / f"deletion_vector_{name}.bin"


def _stored(file: Location, vector: DeletionVector) -> bytes:
    """A vector's bytes from its file, checked against their size and CRC-32."""
    with file.open() as source:
        source.seek(vector.offset or 1)  # The first byte is the version of the file's format.
        framed = bytes(source.read(WORD.size + vector.size + WORD.size))
    content = framed[WORD.size : -WORD.size]
    if framed != WORD.pack(vector.size) + content + WORD.pack(zlib.crc32(content)):
        raise ValueError(f"{file} is damaged")
    return content


def _from_z85(text: str) -> bytes:
    return base64.b85decode(text.translate(Z85_TO_BASE85))
