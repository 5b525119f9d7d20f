"""The checks of `validate`: a dataset is whole, keeps its spec's promises, and is as planned."""

import posixpath
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial

from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.validation import file_sums
from kron_spark.analysis.validation.against_plan import Check, against_plan
from kron_spark.analysis.validation.against_table import generated_vertices
from kron_spark.analysis.validation.file_sums import Sums
from kron_spark.arrow.checksums import MODULUS
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.properties.column import ID
from kron_spark.core.tables import Role, role_of, with_role
from kron_spark.engines.base import Engine, Stage
from kron_spark.jobs.partitioning import edge_task_count, vertex_task_count
from kron_spark.jobs.table_groups import sampler_for
from kron_spark.storage.changes.stored import stored_changes
from kron_spark.storage.dataset import Dataset, StoredTable
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.lakes.catalog_dataset import CatalogDataset
from kron_spark.storage.table_files import table_listing
from kron_spark.storage.table_writer import is_hidden, is_ours

MAX_NAMED = 3  # the faults that one check spells out


def validate(dataset: Dataset, engine: Engine) -> Iterator[Check]:
    """Every check of a dataset. It stops early after a failure that the rest depends on."""
    if not isinstance(dataset, CatalogDataset):  # A catalog keeps its own list of files.
        files = _files(dataset)
        yield files
        if not files.passed:
            return
    if not dataset.manifest.spec_is_intact:
        yield Check("manifest", False, "its spec has changed since it was written")
    sums: dict[str, Sums] = {}
    for table in dataset.manifest.tables:
        check, found = _contents(dataset, table, engine)
        yield check
        if found is None:
            return
        sums[table] = found
    outside = sum(found["outside"] for found in sums.values())
    if dataset.graph.is_typed:
        limit = "their type's ids"
    else:
        ids = dataset.graph.vertex_type(None).ids
        limit = f"{ids[0]:,} to {ids[-1]:,}"
    yield Check("ids in range", not outside, f"{outside:,} are outside {limit}")
    if outside:
        return
    graphs = {}
    for name in with_role(Role.EDGES, sums):
        edge_type = dataset.graph.edge_type_of(name)
        edges = dataset.table(name).without_checks()
        graphs[name] = GraphStats(GraphSource.of(dataset.name, edge_type, edges), engine)
    yield from _vertices_agree(dataset, sums, graphs, engine)
    for name, edge_type in dataset.graph.edge_types.items():
        checks = _edges_agree(dataset, edge_type, sums, graphs.get(edge_type.table), engine)
        for check in checks:
            yield check._replace(name=f"{name} {check.name}".strip())


def validate_changes(changes: Dataset, engine: Engine) -> Iterator[Check]:
    """The checks of a folder of changes: that it has the manifest's files, and their checksums."""
    files = _files(changes)
    yield files
    if not files.passed:
        return
    for name, table in changes.manifest.tables.items():
        stored = stored_changes(changes, name)
        work = partial(_damage, stored)
        results = engine.map(Stage(f"read {name}", stored.tasks, work, table.rows, "rows"))
        faults = [fault for fault in results if fault]
        yield _verdict(f"{name} checksum", faults, f"{table.rows:,} rows, {table.checksum}")


def _damage(table: StoredTable, file: int) -> str:
    """What is wrong with a file; empty if nothing is."""
    try:
        for _ in table.read(file):  # Reading checks the rows.
            pass
    except RunFailed as fault:
        return str(fault)
    return ""


def _files(dataset: Dataset) -> Check:
    """The check that a dataset's folders hold the manifest's files, and no others."""
    tables = dataset.manifest.tables
    faults = [fault for name in tables for fault in _file_faults(dataset, name)]
    count = sum(len(table.files) for table in tables.values())
    return _verdict("files", faults, f"the {count:,} in the manifest are there, and no others")


def _file_faults(dataset: Dataset, name: str) -> Iterator[str]:
    """The ways in which one table's folder differs from the manifest."""
    folder = dataset.root / name
    has_batches = dataset.manifest.batches is not None
    sizes = table_listing(folder, has_batches)
    for file in dataset.manifest.tables[name].files:
        size = sizes.pop(file.name, None)
        if size is None:
            yield f"{name}/{file.name} is missing"
        elif size != file.bytes:
            fault = "truncated" if size < file.bytes else "changed"
            yield f"{name}/{file.name} is {fault}: {size:,} bytes, not {file.bytes:,}"
    others = sizes.keys() - lake_logs.LOG_FOLDERS
    strays = {other for other in others if not is_hidden(posixpath.basename(other))}
    if not has_batches and lake_logs.has_history(folder, dataset.manifest.format):
        strays = {stray for stray in strays if not is_ours(stray)}  # Earlier versions stay.
    for stray in sorted(strays):
        yield f"{name}/{stray} is an extra file, not in the manifest"
    try:
        lake_logs.check_committed(folder, dataset.manifest.format)
    except BadInput as problem:
        yield str(problem)


def _contents(dataset: Dataset, name: str, engine: Engine) -> tuple[Check, Sums | None]:
    """The check of a table's checksums, and the table's sums, or None if a file is unreadable."""
    table = dataset.manifest.tables[name]
    stored = dataset.table(name).without_checks()
    work = partial(file_sums.sum_file, dataset.graph.tables[name], dataset.table_spec(name), stored)
    results = engine.map(Stage(f"read {name}", range(len(table.files)), work, table.rows, "rows"))
    faults = []
    sums: Sums = Counter()
    is_readable = True
    for file, found in zip(table.files, results, strict=True):
        if isinstance(found, str):
            faults.append(f"{name}/{file.name} {found}")
            is_readable = False
            continue
        sums.update(found)
        if found["rows"] != file.rows:
            faults.append(f"{name}/{file.name} has {found['rows']:,} rows, not {file.rows:,}")
        elif found["checksum"] % MODULUS != file.checksum:
            faults.append(f"{name}/{file.name} has another checksum: a row has changed")
    check = _verdict(f"{name} checksum", faults, f"{table.rows:,} rows, {table.checksum}")
    return check, sums if is_readable else None


def _vertices_agree(
    dataset: Dataset, sums: Mapping[str, Sums], graphs: Mapping[str, GraphStats], engine: Engine
) -> Iterator[Check]:
    """The checks of the ids and the values in each table of vertices or of adjacency lists."""
    id_checksums: dict[str, int | None] = {}
    for table, found in sums.items():
        if role_of(table) is Role.EDGES:
            continue
        vertex_type = dataset.graph.vertex_type_of(table)
        if vertex_type.name not in id_checksums:
            id_checksums[vertex_type.name] = _expected_ids(dataset, vertex_type, graphs, engine)
        expected = id_checksums[vertex_type.name]
        if expected is not None:
            wanted = f"{_which_ids(vertex_type)}, once each"
            yield _equal(f"{table} ids", expected, found["ids"], "the ids", wanted)
        if vertex_type.value_columns:
            yield _equal(
                f"{table} properties",
                found["regenerated"],
                found["vertices"],
                "the values",
                "those that the spec gives",
            )


def _which_ids(vertex_type: VertexType) -> str:
    """The ids that a type's table should have, in words."""
    if vertex_type.is_partial:
        return "those of the snapshot"
    if vertex_type.drop_isolated:
        return "those with an edge"
    return "the whole range"


def _expected_ids(
    dataset: Dataset, vertex_type: VertexType, graphs: Mapping[str, GraphStats], engine: Engine
) -> int | None:
    """The checksum of the ids that a type should have; None if that needs unstored edges."""
    if not vertex_type.drop_isolated:
        count = vertex_task_count(vertex_type)
        work = partial(file_sums.all_ids, vertex_type, count)
        return sum(engine.map(Stage("list ids", range(count), work)))
    if vertex_type.is_partial:  # A vertex stays for edges that the snapshot lacks.
        rows = generated_vertices(dataset.graph, vertex_type, engine, [ID])
        return file_sums.different_ids(rows, engine)
    ends = dataset.graph.ends_at(vertex_type)
    if any(end.edge_type.table not in graphs for end in ends):
        return None
    if not dataset.graph.is_typed and vertex_type.first_id == 0:
        # The degrees were counted under these very ids.
        return graphs[ends[0].edge_type.table].counts.id_checksum
    columns = [
        (dataset.table(edge_type.table).without_checks(), edge_type.columns[side].name)
        for edge_type, side in ends
    ]
    return file_sums.ids_at_ends(columns, engine)


def _edges_agree(
    dataset: Dataset,
    edge_type: EdgeType,
    sums: Mapping[str, Sums],
    graph: GraphStats | None,
    engine: Engine,
) -> Iterator[Check]:
    """The checks of one edge type's two tables."""
    edges, adjacency = edge_type.table, edge_type.adjacency_table
    lists = sums.get(adjacency)
    if lists:
        disorder = lists["disorder"]
        yield Check("neighbors ascend", not disorder, f"{disorder:,} are out of order")
    if graph is None:  # The edges table is not stored.
        return
    if lists:
        for column, key in {"neighbors": "entries", "in_neighbors": "in_entries"}.items():
            if column in dataset.manifest.tables[adjacency].columns:
                expected, found = sums[edges][key], lists[key]
                yield _equal(f"{column} agree", expected, found, "the lists", "the edges")
    yield from _promises(edge_type, graph)
    yield from against_plan(edge_type, graph)
    yield _seed(edge_type, sums[edges]["checksum"], engine)


def _seed(edge_type: EdgeType, stored_checksum: int, engine: Engine) -> Check:
    """The check that drawing the edges again gives the stored ones."""
    sampler = sampler_for(edge_type, engine)
    count = edge_task_count(sampler)
    work = partial(file_sums.regenerated, sampler, count)
    expected = sum(engine.map(Stage("draw again", range(count), work)))
    return _equal("seed", expected, stored_checksum, "the edges", "those that the spec gives")


def _promises(edge_type: EdgeType, graph: GraphStats) -> Iterator[Check]:
    """The checks of what the flags rule out: duplicates, self-loops and reversed edges."""
    repeats = graph.figures["repeated_edges"]
    loops = graph.figures["self_loops"]
    if edge_type.duplicates != "keep":
        yield Check("no duplicates", not repeats, f"{repeats:,} found")
    if edge_type.self_loops == "drop":
        yield Check("no self-loops", not loops, f"{loops:,} found")
    if edge_type.undirected:
        downward = graph.counts.total(Degree.DOWNWARD)
        yield Check("src <= dst", not downward, f"{downward:,} edges are the other way round")


def _equal(name: str, expected: int, found: int, what: str, wanted: str) -> Check:
    """The check that two checksums agree. Its detail says whether `what` are `wanted`."""
    if (expected - found) % MODULUS == 0:
        return Check(name, True, f"{what} are {wanted}")
    return Check(name, False, f"{what} are not {wanted}")


def _verdict(name: str, faults: list[str], otherwise: str) -> Check:
    """A check that fails with the first few of some faults, or else passes with `otherwise`."""
    if not faults:
        return Check(name, True, otherwise)
    named = faults[:MAX_NAMED]
    if len(faults) > MAX_NAMED:
        named.append(f"and {len(faults) - MAX_NAMED:,} more")
    return Check(name, False, "; ".join(named))
