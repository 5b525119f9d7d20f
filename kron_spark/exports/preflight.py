"""Checks that an export will fit where it goes."""

import math
import shutil

import numpy as np

from kron_spark.core.errors import BadInput
from kron_spark.core.models import base_sampler
from kron_spark.core.properties.kinds import OFFSET_BYTES, LogicalType
from kron_spark.core.properties.property import Property
from kron_spark.core.scrambling import relabel
from kron_spark.engines.choice import nearest_folder
from kron_spark.exports.format import Format
from kron_spark.exports.writer import ExportSource
from kron_spark.storage.location import Location
from kron_spark.theory.sizes import format_bytes

MAX_S3_UPLOAD = 10_000 * 10 * 2**20  # S3's most parts, times the size of PyArrow's
SAMPLED_EDGES = 4096


def check_space(source: ExportSource, form: Format, path: Location) -> None:
    """Raises `BadInput` if the export is sure to be larger than its disk or its store allows."""
    space, limit = math.inf, ""
    if path.is_local:
        space = shutil.disk_usage(nearest_folder(path.path)).free
        limit = f"{path} has {format_bytes(space)} free"
    elif path.filesystem.type_name == "s3" and not form.in_parts:
        space, limit = MAX_S3_UPLOAD, f"one upload to S3 holds {format_bytes(MAX_S3_UPLOAD)}"
    spec, rows = source.spec, source.edges.rows
    properties = sum(_least_bytes(p) for p in form.holds(spec) if p in spec.edge_columns)
    if (
        rows
        * (form.edge_bytes(2 * len(f"{spec.source.ids.stop + spec.target.ids.stop} ")) + properties)
        <= space
    ):
        return  # No sample is needed.
    ids = np.concatenate(relabel(spec, base_sampler(spec).sample(SAMPLED_EDGES)))
    line = 2 * (np.floor(np.log10(ids.clip(1))).mean() + 2)
    if (needed := rows * (form.edge_bytes(line) + properties)) > space:
        raise BadInput(
            f"this export needs at least {format_bytes(needed)}, and {limit}; give another --output"
        )


def _least_bytes(prop: Property) -> float:
    """A value's bytes in the most compact of the formats."""
    if prop.nulls or prop.cases:
        return 0
    if prop.type is LogicalType.STRING and not prop.dictionary:
        return prop.memory_bytes - OFFSET_BYTES
    return min(4, prop.file_bytes)
