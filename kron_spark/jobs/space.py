"""Whether a run fits a disk and Spark's 2 GB record limit, and if not, which smaller run would."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from kron_spark.core.errors import BadInput
from kron_spark.core.graph.graph import Graph
from kron_spark.core.graph.history import required
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role, role_of, with_role
from kron_spark.core.time.timeline import born_share
from kron_spark.core.units import format_bytes
from kron_spark.jobs.table_groups import TableGroup, table_groups
from kron_spark.shuffle.payloads import WORD_BYTES
from kron_spark.storage.options import WriteOptions
from kron_spark.theory import sizes
from kron_spark.theory.predictors import predict
from kron_spark.theory.snapshot import snapshot_edges

FEWER_ROLES = (("vertices", "edges"), ("edges",))  # to advise, in this order
MAX_SHRINKING_POWER = 12  # of ten, by which a smaller scale factor is looked for


class Disk(NamedTuple):
    """The disk that a run writes to."""

    free_bytes: float
    holds_shuffle: bool  # whether the shuffle spills to this disk too


class Needs(NamedTuple):
    """The bytes that one group of tables takes."""

    tables: float
    shuffle: float = 0
    largest_record: float = 0


def check_fits(options: WriteOptions, disk: Disk) -> None:
    """Raises `BadInput` if the output or a record will not fit, and says what would."""
    problem = _obstacle(options, disk)
    if problem is None:
        return
    remedies = [_fewer_tables(options, disk), _smaller_graph(options, disk)]
    flags = " or ".join(remedy for remedy in remedies if remedy)
    advice = f"{flags} would fit" if flags else "Ask for a smaller graph, or another --output"
    raise BadInput(f"this graph {problem}. {advice[0].upper()}{advice[1:]}")


def _obstacle(options: WriteOptions, disk: Disk) -> str | None:
    """What keeps a run from fitting, as the rest of a sentence about the graph; None if it fits."""
    graph = options.spec.graph
    parts = options.part[1] if options.part else 1
    if _surely_fits(graph, options.tables, disk.free_bytes * parts):
        return None
    groups = table_groups(graph, options.table_specs, in_neighbors=options.in_neighbors)
    needs = [_needs(group, options.files.extra_id_bytes) for group in groups]
    needed = sum(each.tables for each in needs) // parts
    if disk.holds_shuffle:  # The groups are shuffled one after another.
        needed += max(each.shuffle for each in needs)
    if needed > disk.free_bytes:
        available = f"{options.output} has {format_bytes(disk.free_bytes)} free"
        return f"needs about {format_bytes(needed)}, and {available}"
    record = max(each.largest_record for each in needs)
    if record > sizes.MAX_RECORD_BYTES:
        return f"has an adjacency record of about {format_bytes(record)}; Spark's limit is 2 GB"
    return None


def _surely_fits(graph: Graph, tables: tuple[str, ...], free_bytes: float) -> bool:
    """Whether even the upper bounds fit, so that no prediction is needed."""
    for table in with_role(Role.ADJACENCY, tables):
        if sizes.record_ceiling(graph.edge_type_of(table)) > sizes.MAX_RECORD_BYTES:
            return False
    if not graph.is_typed:  # Any of an untyped graph's tables may shuffle its edges.
        return sizes.ceiling(graph.edge_type(None)) <= free_bytes
    types = {graph.tables[table] for table in tables}
    return sum(map(sizes.ceiling, types)) <= free_bytes


def _needs(group: TableGroup, extra_id_bytes: float) -> Needs:
    """The needs of a group of tables, each of whose ids takes `extra_id_bytes` more than usual."""
    partitioning = group.partitioning
    vertex_type = partitioning.vertex_type
    if partitioning.sampler is None:
        # Without the edges it is not known how many vertices are kept, so none is counted.
        rows = 0.0 if vertex_type.drop_isolated else float(vertex_type.count)
        return Needs(_vertex_table_bytes(vertex_type, rows, extra_id_bytes))

    edge_type = partitioning.sampler.edge_type
    prediction = predict(edge_type)
    rows = sizes.vertex_rows(edge_type, prediction, vertex_type.drop_isolated)
    edge_share = 1.0  # that is in the snapshot
    if edge_type.is_partial:
        edge_share = min(1.0, snapshot_edges(edge_type).expected / (prediction.edges or 1.0))

    tables = 0.0
    record = 0
    for table in group.tables:
        if table.role is Role.VERTICES:
            tables += _vertex_table_bytes(vertex_type, rows, extra_id_bytes)
        elif table.role is Role.EDGES:
            size = sizes.edge_table_bytes(edge_type, prediction)
            tables += (size + 2 * prediction.edges * extra_id_bytes) * edge_share
        else:
            in_neighbors = partitioning.in_neighbors
            size = sizes.adjacency_table_bytes(edge_type, prediction, rows, in_neighbors)
            ids = _consecutive_ids(vertex_type) + prediction.edges
            tables += (size + ids * extra_id_bytes) * edge_share
            record = sizes.largest_record(edge_type, prediction, in_neighbors)
    shuffle = round(prediction.edges) * WORD_BYTES if partitioning.shuffled(group.tables) else 0
    return Needs(tables, shuffle, record)


def _vertex_table_bytes(vertex_type: VertexType, rows: float, extra_id_bytes: float) -> float:
    """The bytes at `as_of` of a vertices table that has `rows` rows in the end."""
    size: float = sizes.vertex_table_bytes(vertex_type, rows, is_joined=vertex_type.drop_isolated)
    size += _consecutive_ids(vertex_type) * extra_id_bytes
    if vertex_type.is_partial:
        size *= born_share(required(vertex_type.history))
    return size


def _consecutive_ids(vertex_type: VertexType) -> int:
    """The number of a table's vertex ids, if the table is known to have every id; or else 0."""
    return 0 if vertex_type.drop_isolated else vertex_type.count


def _fewer_tables(options: WriteOptions, disk: Disk) -> str | None:
    """The `--tables` that would fit, if any do."""
    for roles in FEWER_ROLES:
        names = tuple(name for name in options.spec.graph.tables if role_of(name).value in roles)
        if not names or not set(names) < set(options.tables):
            continue
        if _obstacle(replace(options, tables=names, in_neighbors=False), disk) is None:
            return f"--tables {','.join(roles)}"
    return None


def _smaller_graph(options: WriteOptions, disk: Disk) -> str | None:
    """The flags of the largest smaller graph that would fit, if any does."""
    spec = options.spec
    if spec.is_typed:
        candidates = _smaller_scale_factors(spec)
    elif spec.stars:
        candidates = _fewer_stars(spec)
    else:
        candidates = _smaller_scales(spec)
    for flags, smaller in candidates:
        if _obstacle(replace(options, spec=smaller), disk) is None:
            return flags
    return None


def _smaller_scale_factors(spec: Spec) -> Iterator[tuple[str, Spec]]:
    for power in range(1, MAX_SHRINKING_POWER + 1):
        try:
            smaller = replace(spec, scale_factor=0.1**power)
        except BadInput:
            continue
        yield f"a --scale-factor {10**power:,} times smaller", smaller


def _fewer_stars(spec: Spec) -> Iterator[tuple[str, Spec]]:
    for count in range(len(spec.stars) - 1, 0, -1):
        stars = spec.stars[:count]
        yield f"--stars {','.join(map(str, stars))}", replace(spec, stars=stars)


def _smaller_scales(spec: Spec) -> Iterator[tuple[str, Spec]]:
    # The advice need not be exact, and the model without noise or redraws is quick to predict.
    simple = replace(spec, noise=0, duplicates="keep" if spec.duplicates == "keep" else "drop")
    for scale in range(spec.levels - 1, 0, -1):
        flags = f"--scale {scale}"
        edges = None
        if spec.edges is not None:
            edges = spec.edges * spec.side(scale) // spec.vertex_count
            flags += f" --edges {edges}"
        yield flags, replace(simple, scale=scale, vertices=None, edges=edges)
