"""Refusing at once a run that could only fail after hours."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace

from kron_spark.core.errors import BadInput
from kron_spark.core.spec import Spec
from kron_spark.engines.choice import nearest_folder, spill_folder
from kron_spark.jobs.partitioning import Layout
from kron_spark.storage.options import Request
from kron_spark.storage.transaction import Outset
from kron_spark.theory import sizes
from kron_spark.theory.plan import figures_of
from kron_spark.theory.sizes import readable


def check_room(outset: Outset, layout: Layout, on_spark: bool) -> None:
    request, free, spills_here = outset.request, math.inf, False
    if outset.root.is_local:
        folder = nearest_folder(outset.root.path)
        free = shutil.disk_usage(folder).free + outset.replaced_bytes()
        spill = spill_folder(request.output) or tempfile.gettempdir()
        spills_here = not on_spark and os.stat(spill).st_dev == os.stat(folder).st_dev
    _check(request, free, layout if spills_here else None)


def check_record(request: Request) -> None:
    _check(request, math.inf, None)


def _check(request: Request, free: float, spilling: Layout | None) -> None:
    parts = request.part[1] if request.part else 1

    def obstacle(request: Request) -> str | None:
        spec = request.spec
        records_fit = sizes.record_ceiling(spec) <= sizes.MOST_RECORD_BYTES
        if sizes.ceiling(spec) <= free * parts and (
            records_fit or "adjacency" not in request.tables
        ):
            return None  # No prediction is needed.
        figures = figures_of(spec)
        tables = sizes.table_bytes(spec, figures, request.in_neighbors)
        needed = sum(tables[table] for table in request.tables) // parts
        if spilling and spilling.exchanged(request.tables):
            needed += spilling.sides * round(figures.edges * sizes.entry_memory(spec))
        if needed > free:
            return f"needs about {readable(needed)}, and {request.output} has {readable(free)} free"
        record = sizes.largest_record(spec, figures, request.in_neighbors)
        if "adjacency" in request.tables and record > sizes.MOST_RECORD_BYTES:
            return f"has an adjacency record of about {readable(record)}; Spark's limit is 2 GB"
        return None

    if problem := obstacle(request):
        fits = " or ".join(_what_fits(request, obstacle))
        advice = f"{fits} would fit" if fits else "Ask for a smaller graph, or another --output"
        raise BadInput(f"this graph {problem}. {advice}")


def _what_fits(request: Request, obstacle: Callable[[Request], str | None]) -> Iterator[str]:
    for tables in (("vertices", "edges"), ("edges",)):
        fewer = replace(request, tables=tables, in_neighbors=False)
        if set(tables) < set(request.tables) and not obstacle(fewer):
            yield f"--tables {','.join(tables)}"
            break
    for flags, spec in _smaller(request.spec):
        if not obstacle(replace(request, spec=spec)):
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
