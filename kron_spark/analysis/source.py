"""A graph to be measured: a dataset's edges, or anyone's own."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa

from kron_spark.arrow.arrays import Batches, to_numpy
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.spec.flags import TIME_FLAGS, Flags
from kron_spark.core.spec.resolution import flags_of_edge_type
from kron_spark.core.spec.spec import Spec, resolved_flags
from kron_spark.core.tables import Role, with_role
from kron_spark.engines.base import Engine, Stage
from kron_spark.engines.local import LocalEngine
from kron_spark.jobs.edges import edge_partition
from kron_spark.jobs.partitioning import edge_task_count
from kron_spark.jobs.table_groups import sampler_for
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
        batches = edge_partition(self.sampler, index, len(self.tasks))
        return (batch.select(columns) for batch in batches)


@dataclass(frozen=True)
class GraphSource:
    """A graph's name, and its edges, which can be read part by part."""

    name: str
    edges: StoredTable | Drawn | EdgeList
    undirected: bool
    edge_type: EdgeType | None = None  # None for a user's graph. A dataset's has ids from 0.
    flags: Mapping[str, Any] | None = None  # the edge type's resolved flags, for the report
    vertex_rows: int | None = None  # the number of a snapshot's vertices, if they are stored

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
            options.refuse(f"{given}, which is a dataset", *FLAGS)
            return _open_dataset(given, given.graph.edge_type(type), undirected)
        if type is not None:
            raise BadInput("--type is for a typed dataset; leave it out")
        if isinstance(given, str | os.PathLike):
            root = Location.parse(given)
            name = root.name
            edges = EdgeList.open(root, options)
        else:
            name = given.__class__.__name__
            edges = open_object(given, options)
        return GraphSource(name, edges, undirected or edges.undirected)

    @staticmethod
    def of(
        name: str, edge_type: EdgeType, stored: StoredTable, undirected: bool = False
    ) -> "GraphSource":
        """A stored table of edges. Its ids count from 0, and a second type's follow the first's."""
        return GraphSource(
            f"{name} {edge_type.name}".strip(),
            stored.from_zero(gap=target_offset(edge_type)),
            undirected or edge_type.undirected,
            edge_type.from_zero(),
        )

    @staticmethod
    def drawn(name: str, spec: Spec, engine: Engine) -> "GraphSource":
        """The edges of an untyped graph's spec, which are drawn as they are read."""
        source = GraphSource.drawn_from(name, spec.graph.edge_type(None), engine)
        return replace(source, flags=spec.resolved())

    @staticmethod
    def drawn_from(name: str, edge_type: EdgeType, engine: Engine) -> "GraphSource":
        """The edges of an edge type, which are drawn as they are read."""
        sampler = sampler_for(edge_type, engine)
        edges = Drawn(sampler, range(edge_task_count(sampler)), edge_type.draws)
        return GraphSource(name, edges, edge_type.undirected, edge_type)

    @property
    def max_rows(self) -> int:
        """The number of edges; for a user's files, an estimate on the high side."""
        return self.edges.rows

    @property
    def id_count(self) -> int | None:
        """The size of the id space, if the ids are known to start from 0."""
        if isinstance(self.edges, EdgeList):
            return self.edges.vertices
        if self.edge_type is None:
            return None
        return target_offset(self.edge_type) + self.edge_type.target.count

    @property
    def files(self) -> range:
        """The numbers of the parts that are read one by one."""
        return self.edges.tasks

    def pieces(self, file: int) -> Iterator[Piece]:
        """One file's edges, with any vertices and skipped lines."""
        if isinstance(self.edges, EdgeList):
            return self.edges.read(file)
        batches = self.edges.read(file, ["src", "dst"])
        return (Piece(Cells(*map(to_numpy, batch.columns))) for batch in batches)

    def read(self, file: int) -> Iterator[Cells]:
        """One file's edges."""
        return (piece.cells for piece in self.pieces(file))

    def stage(self, name: str, work: Callable[[Iterable[Piece]], T]) -> Stage[T]:
        """A pass over the edges, in which each task gets one file or one Spark partition."""
        if isinstance(self.edges, SparkFrame):
            return Stage.on_frame(name, self.edges.frame, partial(_on_batches, work))
        return Stage(name, self.files, partial(_on_file, work, self), unit="files")

    def all_cells(self, engine: Engine) -> Iterator[Cells]:
        """Every edge, on the driver."""
        if isinstance(self.edges, SparkFrame):
            partitions = engine.map(self.stage("collect edges", list))
            return (piece.cells for pieces in partitions for piece in pieces)
        return (cells for file in self.files for cells in self.read(file))

    def engine(self, chosen: Engine) -> Engine:
        """The engine to measure on. A graph in this process's memory is not sent to Spark."""
        is_in_memory = type(self.edges) is EdgeList and not self.edges.files
        if is_in_memory and not isinstance(chosen, LocalEngine):
            return LocalEngine()
        return chosen

    def summary(self) -> dict[str, Any]:
        """A description of the input, for a command's JSON."""
        if isinstance(self.edges, EdgeList):
            read = self.edges.summary()
        else:
            layout = Layout("dataset", ("src", "dst"), ("src", "dst"))
            read = EdgeList((), [layout], len(self.files)).summary()
        return {"input": self.name} | read | {"undirected": self.undirected}

    def warn_of_direction(self) -> None:
        """Warns if a file calls its edges undirected, and they are read as directed."""
        if self.undirected or not isinstance(self.edges, EdgeList):
            return
        if any(layout.says_undirected for layout in self.edges.layouts):
            warnings.warn(
                f"{self.name} says that its edges are undirected, and is read as directed; "
                "give --undirected to heed that",
                stacklevel=3,
            )


def target_offset(edge_type: EdgeType) -> int:
    """The first target's id, where the vertices of both ends are numbered together from 0."""
    return edge_type.source.count if edge_type.is_bipartite else 0


def opened_if_dataset(given: Any) -> Any:
    """The dataset at a path, if the path holds one; anything else as it was given."""
    if isinstance(given, str | os.PathLike):
        root = Location.parse(given)
        if Dataset.is_at(root):
            return Dataset.open(root)
    return given


def types_to_measure(given: Any, type: str | None) -> list[str | None]:
    """The type that is asked for, or else each stored edge type of a typed dataset."""
    if type is not None or not isinstance(given, Dataset):
        return [type]
    tables = with_role(Role.EDGES, given.manifest.tables)
    if not tables:
        return [None]
    return [table.partition("/")[2] or None for table in tables]


def _open_dataset(dataset: Dataset, edge_type: EdgeType, undirected: bool) -> GraphSource:
    stored = dataset.table(edge_type.table).with_edits()
    source = GraphSource.of(dataset.name, edge_type, stored, undirected)
    source = replace(source, flags=_flags_from_zero(dataset.spec, edge_type))
    tables = dataset.manifest.tables
    vertex_tables = {edge_type.source.table, edge_type.target.table}
    if edge_type.is_partial and vertex_tables <= tables.keys():
        return replace(source, vertex_rows=sum(tables[name].rows for name in vertex_tables))
    return source


def _flags_from_zero(spec: Spec, edge_type: EdgeType) -> dict[str, Any]:
    """One edge type's resolved flags, spelt as those of an untyped graph whose ids start from 0."""
    if not spec.is_typed:
        values = spec.values()
        values["first_id"] = 0
        return resolved_flags(Flags(**values), edge_type.draws)
    [schema] = [schema for schema in spec.edge if schema.name == edge_type.name]
    own = flags_of_edge_type(spec, schema, (edge_type.source.count, edge_type.target.count))
    values = own.values()
    for name in ("scramble", "drop_isolated", *TIME_FLAGS):
        values[name] = getattr(spec, name)
    if edge_type.history:
        values["densification"] = edge_type.history.densification
    values["seed"] = edge_type.seed
    values["vertex_property"] = edge_type.source.properties
    flags = resolved_flags(Flags(**values), edge_type.draws)
    if edge_type.source.count != edge_type.side:  # The sources take only part of the matrix.
        flags["vertices"] = own.vertices
    return flags


def _on_file(work: Callable[[Iterable[Piece]], T], source: GraphSource, file: int) -> T:
    return work(source.pieces(file))


def _on_batches(work: Callable[[Iterable[Piece]], T], batches: Batches) -> T:
    return work(pieces_of(NAME, batches))
