"""Checks that an export will fit where it goes."""

import shutil
from collections.abc import Callable

import numpy as np

from kron_spark.core.errors import BadInput
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.properties.column import Column
from kron_spark.core.properties.kinds import OFFSET_BYTES
from kron_spark.core.properties.logical_types import TypeId
from kron_spark.core.scrambling import stored_ends
from kron_spark.core.units import format_bytes
from kron_spark.engines.choice import nearest_folder
from kron_spark.exports.format import Format
from kron_spark.exports.source import ExportedEdges, ExportSource
from kron_spark.storage.location import Location

MAX_S3_UPLOAD = 10_000 * 10 * 2**20  # S3's most parts, times the size of PyArrow's parts
SAMPLED_EDGES = 4096
COMPACT_VALUE_BYTES = 4  # Some formats hold a number in 32 bits.


def check_space(source: ExportSource, form: Format, path: Location) -> None:
    """Raises `BadInput` if the export is sure to be larger than its disk or its store allows."""
    if path.is_local:
        space = shutil.disk_usage(nearest_folder(path.path)).free
        limit = f"{path} has {format_bytes(space)} free"
    elif path.filesystem.type_name == "s3" and not form.in_parts:
        space = MAX_S3_UPLOAD
        limit = f"one upload to S3 holds {format_bytes(MAX_S3_UPLOAD)}"
    else:
        return
    if _least_size(source, form, _longest_line) <= space:
        return  # No sample is needed.
    needed = _least_size(source, form, _mean_line)
    if needed > space:
        raise BadInput(
            f"this export needs at least {format_bytes(needed)}, and {limit}; give another --output"
        )


def _least_size(
    source: ExportSource, form: Format, line_bytes: Callable[[ExportedEdges], float]
) -> float:
    """The least bytes of an export, given the length of an edge's two ids as a line of text."""
    size = form.vertex_bytes(source)
    for edges in source.edge_types.values():
        value_bytes = sum(map(_least_value_bytes, form.edge_columns(edges.type)))
        size += edges.count * (form.edge_bytes(line_bytes(edges)) + value_bytes)
    return size


def _longest_line(edges: ExportedEdges) -> float:
    """An upper bound on the length of an edge's two ids, each with a separator after it."""
    digits = len(str(edges.type.source.ids.stop + edges.type.target.ids.stop))
    return 2 * (digits + 1)


def _mean_line(edges: ExportedEdges) -> float:
    """The mean length of an edge's two ids, each with a separator after it, going by a sample."""
    if edges.count == 0:
        return 0
    sample = base_sampler(edges.type).sample(SAMPLED_EDGES)
    ids = np.concatenate(stored_ends(edges.type, sample))
    digits_after_first = np.floor(np.log10(ids.clip(1))).mean()
    return float(2 * (digits_after_first + 2))


def _least_value_bytes(column: Column) -> float:
    """A value's bytes in the most compact of the formats."""
    has_cases = column.drawn_from is not None and bool(column.drawn_from.cases)
    if column.nullable or has_cases:
        return 0
    if column.type.id is TypeId.STRING and not column.dictionary:
        return column.memory_bytes - OFFSET_BYTES
    return min(COMPACT_VALUE_BYTES, column.file_bytes)
