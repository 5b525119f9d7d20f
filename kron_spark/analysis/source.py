"""A graph to be measured: a dataset's edges, or anyone's edge list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from kron_spark.arrow.arrays import to_numpy
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.core.models import base_sampler
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.spec import Spec
from kron_spark.jobs.edges import edge_partition
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.readers.edge_list import EdgeList
from kron_spark.storage.dataset import Dataset, StoredTable
from kron_spark.storage.location import Location

MIN_BYTES_PER_EDGE = 3  # in a compressed file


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
    """A graph's name and edges, readable file by file, and its spec if it has one."""

    name: str
    edges: StoredTable | Drawn | EdgeList
    undirected: bool
    spec: Spec | None = None

    @staticmethod
    def open(path: str, undirected: bool = False) -> "GraphSource":
        root = Location.parse(path)
        if Dataset.is_at(root):
            return GraphSource.of(Dataset.open(root), undirected)
        if not root.is_file() and not root.listing():
            raise BadInput(f"there is no graph at {root}")
        edges = EdgeList.open(root)
        return GraphSource(root.name, edges, undirected or edges.symmetric)

    @staticmethod
    def of(dataset: Dataset, undirected: bool = False) -> "GraphSource":
        undirected = undirected or dataset.spec.undirected
        edges = dataset.table("edges").with_edits()
        return GraphSource(dataset.root.name, edges, undirected, dataset.spec)

    @staticmethod
    def drawn(name: str, spec: Spec) -> "GraphSource":
        partitioning = Partitioning(base_sampler(spec))
        edges = Drawn(partitioning.sampler, range(partitioning.edge_tasks), spec.draws)
        return GraphSource(name, edges, spec.undirected, spec)

    @property
    def files(self) -> range:
        return (
            range(len(self.edges.files)) if isinstance(self.edges, EdgeList) else self.edges.tasks
        )

    @property
    def max_rows(self) -> int:
        """An upper bound on the number of edges; exact for a dataset."""
        if isinstance(self.edges, EdgeList):
            return self.edges.bytes // MIN_BYTES_PER_EDGE
        return self.edges.rows

    @property
    def id_count(self) -> int | None:
        """The size of the id space, if the ids are known to start from 0."""
        if isinstance(self.edges, EdgeList):
            return self.edges.vertices
        return self.spec.vertex_count if self.spec else None

    def read(self, file: int) -> Iterator[Cells]:
        if isinstance(self.edges, EdgeList):
            return self.edges.read(file)
        return (Cells(*map(to_numpy, b.columns)) for b in self.edges.read(file, ["src", "dst"]))
