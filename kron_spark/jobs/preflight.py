"""The checks before a run: that the graph can be drawn, and that its files and records fit."""

import math
import os
import shutil
import tempfile

from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.graph import Graph
from kron_spark.core.models.descent import automaton_for
from kron_spark.core.spec.resolution import naming_table
from kron_spark.core.time.timeline import check_growth
from kron_spark.engines.choice import nearest_folder, spill_folder
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.jobs.space import Disk, check_fits
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.write_plan import WritePlan
from kron_spark.theory.redraw_limits import check_redraw

MAX_FILES = 10**7
UNKNOWN_DISK = Disk(free_bytes=math.inf, holds_shuffle=False)


def check_graph(graph: Graph) -> None:
    """Raises `BadInput` if an edge type's model cannot give the edges that are asked for."""
    for name, edge_type in graph.edge_types.items():
        with naming_table("edge", name):
            if edge_type.model.has_draws and edge_type.draws:
                _check_draws(edge_type)
            if edge_type.history:
                check_growth(edge_type)


def check_disk_space(plan: WritePlan, on_spark: bool) -> None:
    """Raises `BadInput` if the output or a record will not fit, and says what would."""
    disk = UNKNOWN_DISK
    if plan.root.is_local:
        folder = nearest_folder(plan.root.path)
        spill = spill_folder(plan.options.output) or tempfile.gettempdir()
        disk = Disk(
            free_bytes=shutil.disk_usage(folder).free + plan.replaced_bytes,
            holds_shuffle=not on_spark and os.stat(spill).st_dev == os.stat(folder).st_dev,
        )
    check_fits(plan.options, disk)


def check_record_size(options: WriteOptions) -> None:
    """Raises `BadInput` if a record will not fit, for an output whose free space is unknown."""
    check_fits(options, UNKNOWN_DISK)


def check_file_count(options: WriteOptions, partitioning: Partitioning) -> None:
    """Raises `BadInput` if `--file-size` would give too many files."""
    if options.files.file_size and partitioning.edge_tasks > MAX_FILES:
        raise BadInput(
            f"--file-size would cut this graph's edges into {partitioning.edge_tasks:,} files, "
            f"and the limit is {MAX_FILES:,}; give a larger size"
        )


def _check_draws(edge_type: EdgeType) -> None:
    # The whole matrix of an initiator alone always has some weight, and needs no automaton here.
    is_corner = min(edge_type.source.count, edge_type.target.count) < edge_type.side
    if (is_corner or edge_type.smooth) and automaton_for(edge_type).mass[0] == 0:
        raise BadInput(
            f"this initiator allows no edge among the first {edge_type.source.count:,} vertices; "
            "give more --vertices"
        )
    if edge_type.duplicates == "redraw":
        check_redraw(edge_type)
