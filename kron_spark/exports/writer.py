"""The ways in which a format gets its files written, on either engine.

A format supplies functions from batches to bytes. Which rows go into which file, and in what
order, depends on the dataset alone.
"""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import TypeVar

import pyarrow as pa

from kron_spark.arrow.arrays import Batches
from kron_spark.arrow.schemas import schema_of
from kron_spark.core.jit import Bytes
from kron_spark.engines.base import Engine, Stage, run_shuffle
from kron_spark.engines.local import LocalEngine, cores
from kron_spark.engines.progress import showing
from kron_spark.exports.parts import Parts
from kron_spark.exports.projection import Projection
from kron_spark.exports.source import Columns, ExportedVertices, ExportSource
from kron_spark.jobs.tasks import Tasks, in_turn
from kron_spark.shuffle.entries import Entries, ShufflePartition, Side, edge_entries, vertex_entries
from kron_spark.shuffle.partitioners import RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer
from kron_spark.shuffle.two_level import TwoLevelShuffle
from kron_spark.storage.outputs.staged import StagedOutput

T = TypeVar("T")
Render = Callable[[pa.RecordBatch], Bytes]

# One thread reads and one writes, and they cannot keep more than this many busy between them.
MAX_RENDERERS = 8


@dataclass(frozen=True)
class Writer:
    """What a format calls to read the dataset and to write its files."""

    source: ExportSource
    engine: Engine
    output: StagedOutput

    def creating(self, name: str = "") -> AbstractContextManager[pa.NativeFile]:
        """A new file of the export. For a lone file, `name` is a suffix to the output's name."""
        return self.output.creating(name)

    def parts(self, pattern: str) -> Parts:
        """Numbered files in the scratch folder. Those not drained end up in an exported folder."""
        return Parts(self.output.scratch, pattern)

    def write_each(self, rows: Projection, work: Callable[[int], T]) -> list[T]:
        """Runs `work(task)` for each file of a table."""
        return self.engine.map(Stage("export", rows.tasks, work, rows.table.rows, "rows"))

    def write_parts(self, pattern: str, rows: Projection, render: Render, head: str = "") -> Parts:
        """Writes one file for each file of a table, each starting with `head`."""
        parts = self.parts(pattern)
        self.write_each(rows, partial(_write_part, parts, rows, render, head.encode()))
        parts.check(len(rows.tasks))
        return parts

    def write_file(self, name: str, rows: Projection, render: Render, head: str = "") -> None:
        """Writes one file, in the table's order."""
        with self.creating(name) as sink:
            sink.write(head.encode())
            if isinstance(self.engine, LocalEngine):
                _stream(self.engine, rows, render, sink)
            else:
                self.write_parts("text-{}", rows, render).drain(len(rows.tasks), sink)

    def shuffle_edges(
        self,
        ranges: RangePartitioner,
        carried: Columns,
        work: Callable[[int, ShufflePartition], T],
        reverse: bool = False,
    ) -> list[T]:
        """Shuffles the only edge type into neighbour lists. Returns each range's `work`, in order.

        The lists carry some columns of the edges. With `reverse`, each edge's ends are swapped.
        """
        edges = self.source.edges
        ends = ["dst", "src"] if reverse else ["src", "dst"]
        rows = Projection(edges.table, [*ends, *(column.name for column in carried)])
        shuffle = TwoLevelShuffle(ranges, ShuffleSerializer({Side.OUT: schema_of(carried)}))
        at_ends = partial(
            edge_entries, undirected=edges.type.undirected, incoming=edges.type.source.drop_isolated
        )
        map_side = with_stored_vertices(read_entries(rows, at_ends), self.source.vertices)
        return self.shuffle(shuffle, map_side, work, edges.count)

    def shuffle(
        self,
        shuffle: TwoLevelShuffle,
        map_side: Tasks[Entries],
        work: Callable[[int, ShufflePartition], T],
        edge_count: int,
    ) -> list[T]:
        """Shuffles some entries, and returns `work(task, lists)` for each partition in order.

        The edge count serves the progress bar.
        """
        partitions = range(shuffle.partitioner.count)
        return run_shuffle(
            self.engine,
            shuffle,
            Stage("read edges", map_side.numbers, map_side.work, edge_count, "edges"),
            Stage("export", partitions, partial(_reduce, shuffle, work), edge_count, "edges"),
        )


def read_entries(
    rows: Projection, entries_of: Callable[[Batches], Iterable[Entries]]
) -> Tasks[Entries]:
    """The map side of a shuffle, with a task that gives the entries of each file of a table."""
    return Tasks(rows.tasks, partial(_read_entries, rows, entries_of))


def with_stored_vertices(map_side: Tasks[Entries], vertices: ExportedVertices) -> Tasks[Entries]:
    """A map side that also sends the stored vertices, if the edges alone cannot tell them."""
    if vertices.stored is None:
        return map_side
    return in_turn([map_side, read_entries(vertices.ids(), vertex_entries)])


def _write_part(parts: Parts, rows: Projection, render: Render, head: bytes, task: int) -> None:
    parts.write(task, chain([head], map(render, rows.read(task))))


def _read_entries(
    rows: Projection, entries_of: Callable[[Batches], Iterable[Entries]], task: int
) -> Iterable[Entries]:
    return entries_of(rows.read(task))


def _reduce(
    shuffle: TwoLevelShuffle,
    work: Callable[[int, ShufflePartition], T],
    task: int,
    arrived: Iterable[Entries],
) -> T:
    return work(task, shuffle.collect(task, arrived))


def _stream(engine: LocalEngine, rows: Projection, render: Render, sink: pa.NativeFile) -> None:
    """Renders on threads straight into one file, which saves writing every byte twice."""
    threads = min(engine.workers or cores(), MAX_RENDERERS)
    rows_read = 0
    pending: deque[Future[None]] = deque()

    def write(text: Future[Bytes]) -> None:
        sink.write(text.result())

    stage = Stage("export", rows.tasks, render, rows.table.rows, "rows")
    with (
        showing(stage, lambda: rows_read / max(1, rows.table.rows), engine.progress),
        ThreadPoolExecutor(threads) as renderers,
        ThreadPoolExecutor(1) as in_order,
    ):
        for batch in chain.from_iterable(map(rows.read, rows.tasks)):
            pending.append(in_order.submit(write, renderers.submit(render, batch)))
            rows_read += len(batch)
            if len(pending) > threads + 1:
                pending.popleft().result()
        for written in pending:
            written.result()
