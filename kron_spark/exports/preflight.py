"""Checks that an export will fit where it goes."""

import shutil
from collections.abc import Sequence

import numpy as np

from kron_spark.core.errors import BadInput
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.properties.logical_types import LogicalType, TypeId
from kron_spark.core.properties.kinds import OFFSET_BYTES
from kron_spark.core.properties.property import Property
from kron_spark.core.scrambling import relabel
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.choice import nearest_folder
from kron_spark.exports.format import Format
from kron_spark.exports.writer import ExportSource
from kron_spark.storage.location import Location
from kron_spark.core.units import format_bytes

MAX_S3_UPLOAD = 10_000 * 10 * 2**20  # S3's most parts, times the size of PyArrow's
SAMPLED_EDGES = 4096


def check_space(sources: Sequence[ExportSource], form: Format, path: Location) -> None:
    """Raises `BadInput` if the export is sure to be larger than its disk or its store allows."""
    if path.is_local:
        space = shutil.disk_usage(nearest_folder(path.path)).free
        limit = f"{path} has {format_bytes(space)} free"
    elif path.filesystem.type_name == "s3" and not form.in_parts:
        space, limit = MAX_S3_UPLOAD, f"one upload to S3 holds {format_bytes(MAX_S3_UPLOAD)}"
    else:
        return
    if sum(_size(source, form, _longest_line(source.spec)) for source in sources) <= space:
        return  # No sample is needed.
    needed = sum(_size(source, form, _mean_line(source)) for source in sources)
    if needed > space:
        raise BadInput(
            f"this export needs at least {format_bytes(needed)}, and {limit}; give another --output"
        )


def _size(source: ExportSource, form: Format, line: float) -> float:
    """The least bytes of one type, if an edge's two ids take `line` bytes as text."""
    spec = source.spec
    properties = sum(_least_bytes(p) for p in form.holds(spec) if p in spec.edge_columns)
    size = source.edges.rows * (form.edge_bytes(line) + properties)
    if source.is_of_vertices or not (form.has_types and spec.type_name):
        size += form.vertex_bytes(spec)
    return size


def _longest_line(spec: Spec) -> float:
    return 2 * len(f"{spec.source.ids.stop + spec.target.ids.stop} ")


def _mean_line(source: ExportSource) -> float:
    if source.edges.rows == 0:
        return 0
    ids = np.concatenate(relabel(source.spec, base_sampler(source.spec).sample(SAMPLED_EDGES)))
    return float(2 * (np.floor(np.log10(ids.clip(1))).mean() + 2))


def _least_bytes(prop: Property) -> float:
    """A value's bytes in the most compact of the formats."""
    if prop.nulls or prop.cases:
        return 0
    if prop.type.id is TypeId.STRING and not prop.dictionary:
        return prop.memory_bytes - OFFSET_BYTES
    return min(4, prop.file_bytes)
