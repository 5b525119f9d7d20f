"""A graph to be measured: a dataset's edges, or anyone's own."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa

from kron_spark.arrow.arrays import Batches, to_numpy
from kron_spark.arrow.schemas import edge_table
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role, table_name, with_role
from kron_spark.engines.base import Engine, Stage
from kron_spark.engines.local import LocalEngine
from kron_spark.jobs.edges import edge_partition, sampler_for
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.readers.edge_list import EdgeList
from kron_spark.readers.format import Layout, Piece
from kron_spark.readers.frames import NAME, SparkFrame, open_object
from kron_spark.readers.ids import pieces_of
from kron_spark.readers.options import FLAGS, ReadOptions
from kron_spark.storage.dataset import Dataset, StoredTable
from kron_spark.storage.location import Location

T = TypeVar("T")
DETECTED = ReadOptions()


@dataclass(frozen=True)
class Drawn:
    """Edges that are made as they are read, in place of a stored table."""

    sampler: Sampler
    tasks: range
    rows: int

    def read(self, index: int, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        return (
            batch.select(columns) for batch in edge_partition(self.sampler, index, len(self.tasks))
        )


@dataclass(frozen=True)
class GraphSource:
    """A graph's name and edges, readable part by part, and its spec if it has one."""

    name: str
    edges: StoredTable | Drawn | EdgeList
    undirected: bool
    spec: Spec | None = None
    vertex_rows: int | None = None  # of a snapshot, whose ids do not tell

    @staticmethod
    def open(
        given: Any,
        undirected: bool = False,
        options: ReadOptions = DETECTED,
        type: str | None = None,
    ) -> "GraphSource":
        """The edges of a dataset, of a user's files, or of an object in memory."""
        given = opened_if_dataset(given)
        if isinstance(given, Dataset):
            dataset = given
            options.refuse(f"{dataset}, which is a dataset", *FLAGS)
            spec = dataset.spec.of_type(type)
            stored = dataset.table(edge_table(spec).name).with_edits()
            source, tables = (
                GraphSource.of(dataset.name, spec, stored, undirected),
                dataset.manifest.tables,
            )
            ends = {table_name(Role.VERTICES, end.name) for end in (spec.source, spec.target)}
            if spec.is_partial and ends <= tables.keys():
                return replace(source, vertex_rows=sum(tables[name].rows for name in ends))
            return source
        if type is not None:
            raise BadInput("--type is for a typed dataset; leave it out")
        if isinstance(given, str | os.PathLike):
            root = Location.parse(given)
            name, edges = root.name, EdgeList.open(root, options)
        else:
            name, edges = given.__class__.__name__, open_object(given, options)
        return GraphSource(name, edges, undirected or edges.undirected)

    @staticmethod
    def of(name: str, spec: Spec, edges: StoredTable, undirected: bool = False) -> "GraphSource":
        """One table of a dataset. Its ids count from 0, and another type's come after them."""
        name = f"{name} {spec.type_name}".strip()
        edges = edges.from_zero(gap=spec.src_count * spec.is_bipartite)
        return GraphSource(name, edges, undirected or spec.undirected, spec.from_zero())

    @staticmethod
    def drawn(name: str, spec: Spec, engine: Engine) -> "GraphSource":
        partitioning = Partitioning(sampler_for(spec, engine))
        edges = Drawn(partitioning.sampler, range(partitioning.edge_tasks), spec.draws)
        return GraphSource(name, edges, spec.undirected, spec)

    @property
    def max_rows(self) -> int:
        """The number of edges; for a user's files, an estimate on the high side."""
        return self.edges.rows

    @property
    def id_count(self) -> int | None:
        """The size of the id space, if the ids are known to start from 0."""
        if isinstance(self.edges, EdgeList):
            return self.edges.vertices
        spec = self.spec
        return spec.src_count + spec.dst_count * spec.is_bipartite if spec else None

    @property
    def files(self) -> range:
        return self.edges.tasks

    def pieces(self, file: int) -> Iterator[Piece]:
        if isinstance(self.edges, EdgeList):
            return self.edges.read(file)
        batches = self.edges.read(file, ["src", "dst"])
        return (Piece(Cells(*map(to_numpy, batch.columns))) for batch in batches)

    def read(self, file: int) -> Iterator[Cells]:
        return (piece.cells for piece in self.pieces(file))

    def stage(self, name: str, work: Callable[[Iterable[Piece]], T]) -> Stage[T]:
        """A pass over the edges, in which each task gets its file's or its partition's."""
        if isinstance(self.edges, SparkFrame):
            return Stage.on_frame(name, self.edges.frame, partial(_on_batches, work))
        return Stage(name, self.files, partial(_on_file, work, self), unit="files")

    def all_cells(self, engine: Engine) -> Iterator[Cells]:
        """Every edge, on the driver."""
        if isinstance(self.edges, SparkFrame):
            return (p.cells for some in engine.map(self.stage("collect edges", list)) for p in some)
        return (cells for file in self.files for cells in self.read(file))

    def engine(self, chosen: Engine) -> Engine:
        """The engine to measure it on. A graph in this process's memory is not sent to Spark."""
        is_held = type(self.edges) is EdgeList and not self.edges.files
        return LocalEngine() if is_held and not isinstance(chosen, LocalEngine) else chosen

    def summary(self) -> dict[str, Any]:
        """What is read, as the JSON has it."""
        if isinstance(self.edges, EdgeList):
            read = self.edges.summary()
        else:
            layout = Layout("dataset", ("src", "dst"), ("src", "dst"))
            read = EdgeList((), [layout], len(self.files)).summary()
        return {"input": self.name} | read | {"undirected": self.undirected}

    def warn_of_direction(self) -> None:
        layouts = self.edges.layouts if isinstance(self.edges, EdgeList) else ()
        if not self.undirected and any(layout.says_undirected for layout in layouts):
            warnings.warn(
                f"{self.name} says that its edges are undirected, and is read as directed; "
                "give --undirected to heed that",
                stacklevel=3,
            )


def opened_if_dataset(given: Any) -> Any:
    """The dataset at a path, if it holds one; anything else as it was given."""
    if isinstance(given, str | os.PathLike) and Dataset.is_at(root := Location.parse(given)):
        return Dataset.open(root)
    return given


def types_to_measure(given: Any, type: str | None) -> list[str | None]:
    """The type that is asked for, or else each stored edge type of a typed dataset."""
    if type is not None or not isinstance(given, Dataset):
        return [type]
    tables = with_role(Role.EDGES, given.manifest.tables)
    return [table.partition("/")[2] or None for table in tables] or [None]


def _on_file(work: Callable[[Iterable[Piece]], T], source: GraphSource, file: int) -> T:
    return work(source.pieces(file))


def _on_batches(work: Callable[[Iterable[Piece]], T], batches: Batches) -> T:
    return work(pieces_of(NAME, batches))
