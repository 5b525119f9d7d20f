"""The driver: which jobs a request takes, and in what order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from kron_spark.core.errors import BadInput
from kron_spark.core.models.sampler import Sampler
from kron_spark.engines.base import Engine, Job
from kron_spark.jobs import tasks
from kron_spark.jobs.partitioning import Layout
from kron_spark.jobs.preflight import check_room
from kron_spark.jobs.samplers import outline_of, sampler_for
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.draft import Draft
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import Manifest
from kron_spark.storage.options import TABLES, Request
from kron_spark.storage.table_writer import TableFiles
from kron_spark.storage.transaction import Outset
from kron_spark.theory.distinct_edges import check_model

T = TypeVar("T")


def check(request: Request, on_spark: bool) -> None:
    """Everything that can be refused before an engine starts."""
    check_model(request.spec)
    layout = Layout(outline_of(request.spec), request.in_neighbors)
    if request.part and (exchanged := layout.exchanged(request.tables)):
        alone = ",".join(table for table in TABLES if table not in layout.exchanged(TABLES))
        raise BadInput(
            f"with these flags {' and '.join(exchanged)} needs every part's edges; run each "
            f"part as generate --tables {alone}, and the last run, with --resume, adds the rest"
        )
    check_room(Outset.of(request, Location.parse(request.output)), layout, on_spark)


def generate(request: Request, engine: Engine) -> Manifest:
    spec, root = request.spec, Location.parse(request.output)
    tables = Outset.of(request, root).request.tables
    needs_edges = any(table != "vertices" or spec.drop_isolated for table in tables)
    sampler = sampler_for(spec, engine) if needs_edges else outline_of(spec)
    with Draft.begin(request, root) as draft:
        if draft.outset.request.tables != tables:
            raise BadInput(f"another run has just written to {root}; try again")
        layout = Layout(sampler, draft.outset.request.in_neighbors, draft.outset.parts)
        files = {table: draft.files(table, layout.tasks(table)).resumed() for table in tables}
        late = {table: files[table] for table in layout.exchanged(tables)}

        def run(table: str, work: Callable[..., None], *arguments: object) -> None:
            if table not in late and files[table].pending:
                bound = partial(work, *arguments, files[table])
                engine.map(_job(table, bound, files[table].pending, files[table].count, sampler))

        if "vertices" in files:
            run("vertices", tasks.write_vertices, spec)
        if any(table.pending for table in late.values()):
            _exchange(engine, layout, files.get("edges"), late)
        elif "edges" in files:
            run("edges", tasks.write_edges, sampler)
        if "adjacency" in files:
            run("adjacency", tasks.write_adjacency, sampler, layout.ranges)
        return draft.commit({table: its.finished() for table, its in files.items()})


def join_stored(
    vertices: StoredTable, edges: StoredTable, request: Request, engine: Engine
) -> Manifest:
    """Add `adjacency` from the stored tables. The model only helps to balance the ranges."""
    with Draft.begin(request, Location.parse(request.output)) as draft:
        request = draft.outset.request
        if not request.tables:
            return draft.commit({})
        layout = Layout(outline_of(request.spec), request.in_neighbors)
        packing = replace(layout.packing, incoming=request.in_neighbors)
        files = draft.files("adjacency", layout.ranges.count).resumed()
        read = partial(tasks.emit_stored, vertices, edges, packing)
        write = partial(tasks.write_join, files, packing)
        file_count = len(vertices.names) + len(edges.names)
        engine.exchange(
            Job("read tables", range(file_count), read, edges.rows, "edges"),
            packing.schema,
            _job("adjacency", write, files.pending, files.count, layout.sampler),
        )
        return draft.commit({"adjacency": files.finished()})


def _exchange(
    engine: Engine, layout: Layout, edges: TableFiles | None, tables: Mapping[str, TableFiles]
) -> None:
    sampler, packing, count = layout.sampler, layout.packing, layout.edge_tasks
    emit = partial(tasks.emit_edges, sampler, count, packing, edges)
    write = partial(tasks.write_bucket, sampler.spec, layout.ranges, packing, tables)
    buckets = sorted({bucket for files in tables.values() for bucket in files.pending})
    engine.exchange(
        _job("edges", emit, range(count), count, sampler),
        packing.schema,
        _job(" and ".join(tables), write, buckets, layout.ranges.count, sampler),
    )


def _job(
    name: str, work: Callable[..., T], pending: Sequence[int], count: int, sampler: Sampler
) -> Job[T]:
    """Some of a table's `count` tasks."""
    counts_vertices = name == "vertices" and not sampler.spec.drop_isolated
    amount = sampler.spec.vertex_count if counts_vertices else sampler.draws
    return Job(
        name, pending, work, amount * len(pending) // count, name if counts_vertices else "draws"
    )
