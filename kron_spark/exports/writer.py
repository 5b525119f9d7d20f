"""The ways in which a format gets its files written, on either engine.

A format supplies functions from batches to bytes. Which rows go into which file, and in what
order, depends on the dataset alone.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, chain
from typing import TypeVar

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import Batches, to_arrow
from kron_spark.arrow.schemas import edge_table, vertex_table
from kron_spark.core.errors import RunFailed
from kron_spark.core.jit import Bytes
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.properties.property import Property
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.engines.local import LocalEngine, cores
from kron_spark.engines.progress import showing
from kron_spark.jobs.edges import in_turn
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.shuffle.entries import (
    Entries,
    ShufflePartition,
    edge_entries,
    property_schemas,
    vertex_entries,
)
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.dataset import StoredTable
from kron_spark.storage.location import Location
from kron_spark.storage.outputs.staged import StagedOutput

T = TypeVar("T")
EntriesOf = Callable[[Batches], Iterable[Entries]]
Render = Callable[[pa.RecordBatch], Bytes]

# One thread reads and one writes, and they cannot keep more than this many busy between them.
MAX_RENDERERS = 8


@dataclass(frozen=True)
class ExportSource:
    """The graph or the one type that is exported, and the options that affect its text."""

    spec: Spec
    edges: StoredTable
    vertices: StoredTable | None  # for a format that reads them
    name: str  # of the graph, fit for a file's name
    header: bool
    escape_formulas: bool = False
    types: tuple["ExportSource", ...] = ()  # of a typed graph: its vertex types, then its edges'
    is_of_vertices: bool = False
    isolated: StoredTable | None = (
        None  # vertices that stay though a snapshot has no edge of theirs
    )

    @property
    def edge_count(self) -> int:
        return sum(each.edges.rows for each in self.types or [self])


@dataclass(frozen=True)
class Rows:
    """Some columns of a table. With `firsts`, a last column numbers its rows from 0."""

    table: StoredTable
    columns: Sequence[str] | None = None
    firsts: Sequence[int] | None = None

    @property
    def tasks(self) -> range:
        return self.table.tasks

    def read(self, task: int) -> Iterator[pa.RecordBatch]:
        done = 0
        for batch in self.table.read(task, self.columns):
            columns = batch.columns
            if self.firsts is not None:
                columns.append(to_arrow(np.arange(len(batch)) + (self.firsts[task] + done)))
            done += len(batch)
            yield pa.record_batch(columns, names=list(map(str, range(len(columns)))))


@dataclass(frozen=True)
class Parts:
    """Numbered files, one for each task."""

    folder: Location
    pattern: str

    def file(self, task: int) -> Location:
        return self.folder / self.pattern.format(f"{task:05}")

    def write(self, task: int, chunks: Iterable[Bytes | bytes]) -> None:
        with self.file(task).creating() as sink:
            for chunk in chunks:
                sink.write(chunk)

    def check(self, count: int) -> None:
        present = self.folder.listing()
        if any(self.file(task).name not in present for task in range(count)):
            raise RunFailed(
                f"the driver cannot see the files that the workers wrote to {self.folder.parent}; "
                "give an --output that all machines share"
            )

    def drain(self, count: int, sink: pa.NativeFile) -> None:
        """Copies the parts to a sink, deleting each so that the disk holds the text only once."""
        self.check(count)
        for file in map(self.file, range(count)):
            file.copy_into(sink)
            file.delete()


@dataclass(frozen=True)
class Writer:
    """What a format calls to read the dataset and to write its files."""

    source: ExportSource
    engine: Engine
    output: StagedOutput

    def partitioning(self, carried: Sequence[Property], in_neighbors: bool = False) -> Partitioning:
        """The partitioning of this graph with `carried` as its only properties, on its edges."""
        renamed = tuple(replace(prop, name=f"p{index}") for index, prop in enumerate(carried))
        bare = self.source.spec.carrying(renamed)
        return Partitioning(base_sampler(bare), in_neighbors, stored=True)

    def vertex_types(self) -> dict[str, "Writer"]:
        """A writer for each vertex type, by its name. A plain graph's has none."""
        types = [each for each in self.source.types if each.is_of_vertices] or [self.source]
        return {each.spec.type_name: replace(self, source=each) for each in types}

    def edge_types(self) -> dict[str, "Writer"]:
        types = (each for each in self.source.types or [self.source] if not each.is_of_vertices)
        return {each.spec.type_name: replace(self, source=each) for each in types}

    def edges(self, properties: Iterable[Property] = ()) -> Rows:
        return Rows(self.source.edges, ["src", "dst", *(prop.name for prop in properties)])

    def vertices(self) -> Rows:
        assert self.source.vertices is not None, "the format must set reads_vertices"
        return Rows(self.source.vertices)

    def numbered(self, rows: Rows) -> Rows:
        counts = (file.rows for file in rows.table.files)
        return replace(rows, firsts=list(accumulate(counts, initial=0)))

    def creating(self, name: str = "") -> AbstractContextManager[pa.NativeFile]:
        return self.output.creating(name)

    def parts(self, pattern: str) -> Parts:
        """Numbered files in the scratch folder. Those not drained end up in an exported folder."""
        return Parts(self.output.scratch, pattern)

    def write_each(self, rows: Rows, work: Callable[[int], T]) -> list[T]:
        """Runs `work(task)` for each file of a table."""
        return self.engine.map(Stage("export", rows.tasks, work, rows.table.rows, "rows"))

    def write_parts(self, pattern: str, rows: Rows, render: Render, head: str = "") -> Parts:
        """Writes one file for each of the table's, each starting with `head`."""
        parts = self.parts(pattern)
        self.write_each(rows, partial(_write_part, parts, rows, render, head.encode()))
        parts.check(len(rows.tasks))
        return parts

    def write_file(self, name: str, rows: Rows, render: Render, head: str = "") -> None:
        """Writes one file, in the table's order."""
        with self.creating(name) as sink:
            sink.write(head.encode())
            if isinstance(self.engine, LocalEngine):
                _stream(self.engine, rows, render, sink)
            else:
                self.write_parts("text-{}", rows, render).drain(len(rows.tasks), sink)

    def shuffle_edges(
        self,
        rows: Rows,
        partitioning: Partitioning,
        work: Callable[[int, ShufflePartition], T],
        entries_of: EntriesOf | None = None,
    ) -> list[T]:
        """Like `shuffle`, for edges by the ranges of a `partitioning`, as the join has them."""
        spec = partitioning.sampler.spec
        schemas = property_schemas(vertex_table(spec).schema, edge_table(spec).schema)
        shuffle = TwoLevelShuffle(partitioning.ranges, ShuffleSerializer(schemas))
        at_ends = partial(edge_entries, undirected=spec.undirected, incoming=spec.drop_isolated)
        return self.shuffle(rows, shuffle, work, entries_of or at_ends)

    def shuffle(
        self,
        rows: Rows,
        shuffle: TwoLevelShuffle,
        work: Callable[[int, ShufflePartition], T],
        entries_of: EntriesOf,
    ) -> list[T]:
        """Shuffles the rows' entries, and returns `work(task, lists)` for each task in order."""
        map_side, reduce = partial(_map_side, rows, entries_of), partial(_reduce, shuffle, work)
        return run_shuffle(
            self.engine,
            shuffle,
            self.with_isolated(Stage("read edges", rows.tasks, map_side, rows.table.rows, "edges")),
            Stage("export", range(shuffle.partitioner.count), reduce, rows.table.rows, "edges"),
        )

    def with_isolated(self, map_side: Stage[Iterable[Entries]]) -> Stage[Iterable[Entries]]:
        """A map side that also sends the vertices that the edges alone would not tell of."""
        if self.source.isolated is None:
            return map_side
        ids = Rows(self.source.isolated, ["id"])
        works: list[Callable[[int], Iterable[Entries]]] = [
            map_side.work,
            partial(_map_side, ids, vertex_entries),
        ]
        tasks, work = in_turn(works, [len(map_side.tasks), len(ids.tasks)])
        return replace(map_side, tasks=tasks, work=work)


def file_stem(table: str, type_name: str) -> str:
    return f"{table}-{type_name}".rstrip("-")


def _write_part(parts: Parts, rows: Rows, render: Render, head: bytes, task: int) -> None:
    parts.write(task, chain([head], map(render, rows.read(task))))


def _map_side(rows: Rows, entries_of: EntriesOf, task: int) -> Iterable[Entries]:
    return entries_of(rows.read(task))


def _reduce(
    shuffle: TwoLevelShuffle,
    work: Callable[[int, ShufflePartition], T],
    task: int,
    arrived: Iterable[Entries],
) -> T:
    return work(task, shuffle.collect(task, arrived))


def _stream(engine: LocalEngine, rows: Rows, render: Render, sink: pa.NativeFile) -> None:
    """Renders on threads straight into one file, which saves writing every byte twice."""
    threads, done = min(engine.workers or cores(), MAX_RENDERERS), 0
    pending: deque[Future[None]] = deque()

    def write(text: Future[Bytes]) -> None:
        sink.write(text.result())

    stage = Stage("export", rows.tasks, render, rows.table.rows, "rows")
    with (
        showing(stage, lambda: done / max(1, rows.table.rows), engine.progress),
        ThreadPoolExecutor(threads) as renderers,
        ThreadPoolExecutor(1) as in_order,
    ):
        for batch in chain.from_iterable(map(rows.read, rows.tasks)):
            pending.append(in_order.submit(write, renderers.submit(render, batch)))
            done += len(batch)
            if len(pending) > threads + 1:
                pending.popleft().result()
        for written in pending:
            written.result()
