"""Checks free disk space, the number of files and Spark's 2 GB record limit before a run."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import BadInput
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role, role_of, with_role
from kron_spark.core.time.timeline import born_share
from kron_spark.core.units import format_bytes
from kron_spark.engines.choice import nearest_folder, spill_folder
from kron_spark.jobs.edges import partitionings
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.payloads import WORD_BYTES
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.write_plan import WritePlan
from kron_spark.theory import sizes
from kron_spark.theory.plan import predict
from kron_spark.theory.timed_plan import edge_share

MAX_FILES = 10**7


def check_disk_space(plan: WritePlan, on_spark: bool) -> None:
    """Raises `BadInput` if the output or a record will not fit, and says what would."""
    options, free, spills_here = plan.options, math.inf, False
    if plan.root.is_local:
        folder = nearest_folder(plan.root.path)
        free = shutil.disk_usage(folder).free + plan.replaced_bytes
        spill = spill_folder(options.output) or tempfile.gettempdir()
        spills_here = not on_spark and os.stat(spill).st_dev == os.stat(folder).st_dev
    _check(options, free, spills_here)


def check_file_count(options: WriteOptions, partitioning: Partitioning) -> None:
    if options.files.file_size and (count := partitioning.edge_tasks) > MAX_FILES:
        raise BadInput(
            f"--file-size would cut this graph's edges into {count:,} files, and the limit is "
            f"{MAX_FILES:,}; give a larger size"
        )


def check_record_size(options: WriteOptions) -> None:
    """Raises `BadInput` if a record will not fit, for an output whose free space is unknown."""
    _check(options, math.inf, False)


def _check(options: WriteOptions, free: float, spills: bool) -> None:
    parts = options.part[1] if options.part else 1

    def obstacle(options: WriteOptions) -> str | None:
        types = {options.spec.tables[name] for name in options.tables}
        with_records = (options.spec.tables[n] for n in with_role(Role.ADJACENCY, options.tables))
        records_fit = all(sizes.record_ceiling(s) <= sizes.MAX_RECORD_BYTES for s in with_records)
        if sum(map(sizes.ceiling, types)) <= free * parts and records_fit:
            return None  # No prediction is needed.
        needs = partitionings(options.spec, options.table_specs, in_neighbors=options.in_neighbors)
        tables, shuffles, records = zip(*(_needs(options, *each) for each in needs), strict=True)
        if (needed := sum(tables) // parts + max(shuffles) * spills) > free:
            available = f"{options.output} has {format_bytes(free)} free"
            return f"needs about {format_bytes(needed)}, and {available}"
        if (record := max(records)) > sizes.MAX_RECORD_BYTES:
            return f"has an adjacency record of about {format_bytes(record)}; Spark's limit is 2 GB"
        return None

    if problem := obstacle(options):
        fits = " or ".join(_what_fits(options, obstacle))
        advice = f"{fits} would fit" if fits else "Ask for a smaller graph, or another --output"
        raise BadInput(f"this graph {problem}. {advice[0].upper()}{advice[1:]}")


def _needs(
    options: WriteOptions, partitioning: Partitioning, tables: Sequence[TableSpec]
) -> tuple[float, float, float]:
    """The bytes of one type's tables, of its shuffle and of its largest record."""
    spec, roles = partitioning.sampler.spec, [table.role.value for table in tables]
    prediction, extra = predict(spec), options.files.extra_id_bytes
    on_disk = sizes.table_bytes(spec, prediction, partitioning.in_neighbors)
    vertices, edges = spec.vertex_count * (not spec.drop_isolated), prediction.edges
    ids = {"vertices": vertices, "edges": 2 * edges, "adjacency": vertices + edges}
    kept = [edge_share(spec), born_share(spec)] if spec.is_partial else [1, 1]
    return (
        sum((on_disk[role] + ids[role] * extra) * kept[role == "vertices"] for role in roles),
        round(edges) * WORD_BYTES * bool(partitioning.shuffled(tables)),
        sizes.largest_record(spec, prediction, partitioning.in_neighbors) * ("adjacency" in roles),
    )


def _what_fits(
    options: WriteOptions, obstacle: Callable[[WriteOptions], str | None]
) -> Iterator[str]:
    for tables in (("vertices", "edges"), ("edges",)):
        names = tuple(name for name in options.spec.tables if role_of(name).value in tables)
        fewer = replace(options, tables=names, in_neighbors=False)
        if names and set(names) < set(options.tables) and not obstacle(fewer):
            yield f"--tables {','.join(tables)}"
            break
    for flags, spec in _smaller(options.spec):
        if not obstacle(replace(options, spec=spec)):
            yield flags
            return


def _smaller(spec: Spec) -> Iterator[tuple[str, Spec]]:
    for power in range(1, 13 * spec.is_typed):
        with suppress(BadInput):
            yield (
                f"a --scale-factor {10**power:,} times smaller",
                replace(spec, scale_factor=0.1**power),
            )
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
