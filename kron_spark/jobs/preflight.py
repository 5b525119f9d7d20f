"""Checks free disk space, the number of files and Spark's 2 GB record limit before a run."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace

from kron_spark.core.errors import BadInput
from kron_spark.core.spec import Spec
from kron_spark.engines.choice import nearest_folder, spill_folder
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.payloads import WORD_BYTES
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.write_plan import WritePlan
from kron_spark.theory import sizes
from kron_spark.theory.plan import predict
from kron_spark.theory.sizes import format_bytes

MAX_FILES = 10**7


def check_disk_space(plan: WritePlan, partitioning: Partitioning, on_spark: bool) -> None:
    """Raises `BadInput` if the output or a record will not fit, and says what would."""
    options, free, spills_here = plan.options, math.inf, False
    if plan.root.is_local:
        folder = nearest_folder(plan.root.path)
        free = shutil.disk_usage(folder).free + plan.replaced_bytes()
        spill = spill_folder(options.output) or tempfile.gettempdir()
        spills_here = not on_spark and os.stat(spill).st_dev == os.stat(folder).st_dev
    _check(options, free, partitioning if spills_here else None)


def check_file_count(options: WriteOptions, partitioning: Partitioning) -> None:
    if options.files.file_size and (count := partitioning.edge_tasks) > MAX_FILES:
        raise BadInput(
            f"--file-size would cut this graph's edges into {count:,} files, and the limit is "
            f"{MAX_FILES:,}; give a larger size"
        )


def check_record_size(options: WriteOptions) -> None:
    """Raises `BadInput` if a record will not fit, for an output whose free space is unknown."""
    _check(options, math.inf, None)


def _check(options: WriteOptions, free: float, spilling: Partitioning | None) -> None:
    parts = options.part[1] if options.part else 1

    def obstacle(options: WriteOptions) -> str | None:
        spec = options.spec
        records_fit = sizes.record_ceiling(spec) <= sizes.MAX_RECORD_BYTES
        if sizes.ceiling(spec) <= free * parts and (
            records_fit or "adjacency" not in options.tables
        ):
            return None  # No prediction is needed.
        prediction = predict(spec)
        tables = sizes.table_bytes(spec, prediction, options.in_neighbors)
        vertices, edges = spec.vertex_count * (not spec.drop_isolated), prediction.edges
        ids = {"vertices": vertices, "edges": 2 * edges, "adjacency": vertices + edges}
        extra = options.files.extra_id_bytes
        needed = sum(tables[table] + ids[table] * extra for table in options.tables) // parts
        if spilling and spilling.shuffled(options.tables):
            needed += round(prediction.edges) * WORD_BYTES
        if needed > free:
            available = f"{options.output} has {format_bytes(free)} free"
            return f"needs about {format_bytes(needed)}, and {available}"
        record = sizes.largest_record(spec, prediction, options.in_neighbors)
        if "adjacency" in options.tables and record > sizes.MAX_RECORD_BYTES:
            return f"has an adjacency record of about {format_bytes(record)}; Spark's limit is 2 GB"
        return None

    if problem := obstacle(options):
        fits = " or ".join(_what_fits(options, obstacle))
        advice = f"{fits} would fit" if fits else "Ask for a smaller graph, or another --output"
        raise BadInput(f"this graph {problem}. {advice}")


def _what_fits(
    options: WriteOptions, obstacle: Callable[[WriteOptions], str | None]
) -> Iterator[str]:
    for tables in (("vertices", "edges"), ("edges",)):
        fewer = replace(options, tables=tables, in_neighbors=False)
        if set(tables) < set(options.tables) and not obstacle(fewer):
            yield f"--tables {','.join(tables)}"
            break
    for flags, spec in _smaller(options.spec):
        if not obstacle(replace(options, spec=spec)):
            yield flags
            return


def _smaller(spec: Spec) -> Iterator[tuple[str, Spec]]:
    for count in range(len(spec.stars) - 1, 0, -1):
        stars = spec.stars[:count]
        yield f"--stars {','.join(map(str, stars))}", replace(spec, stars=stars)
    # The advice need not be exact, and the plain model is quick to predict.
    plain = replace(spec, noise=0, duplicates="keep" if spec.duplicates == "keep" else "drop")
    for scale in range(spec.levels - 1, 0, -1):
        flags, edges = f"--scale {scale}", spec.edges
        if edges is not None:
            edges = edges * spec.side(scale) // spec.vertex_count
            flags += f" --edges {edges}"
        yield flags, replace(plain, scale=scale, vertices=None, edges=edges)
