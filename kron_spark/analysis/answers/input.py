"""The graph to be answered: its edges with their weights, and all its vertices."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kron_spark.analysis.answers.weights import check_weight, no_such_weight, other_fields
from kron_spark.analysis.source import GraphSource
from kron_spark.arrow.arrays import Batches, to_numpy
from kron_spark.arrow.text import TEXT
from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.properties.column import ID
from kron_spark.engines.base import Engine
from kron_spark.jobs.vertices import vertex_partition
from kron_spark.readers.edge_list import EdgeList
from kron_spark.readers.format import Layout, Part, Piece
from kron_spark.readers.graphalytics import Description, description_beside, vertices_beside
from kron_spark.readers.ids import in_spaces, pieces_of, spelled
from kron_spark.readers.options import FullReading, ReadOptions
from kron_spark.storage.dataset import Dataset, StoredTable

IDS_PER_PART = 2**22


class Survey(NamedTuple):
    """What must be known of a graph before it is loaded."""

    rows: int
    has_text_ids: bool
    least_weight: float  # NaN if an edge has none
    skipped_lines: int = 0


@dataclass(frozen=True)
class Input:
    """A graph's edges, and the vertices that are listed apart from them."""

    edges: GraphSource
    vertices: GraphSource
    read: dict[str, Any]  # what was read, as the JSON has it
    known: Survey | None = None  # a dataset's, with a lower bound for its least weight
    lists_all: bool = False  # Every end is among the listed vertices.
    is_simple: bool = False
    ids: range | None = None  # that a dataset's one vertex type has
    description: Description = field(default_factory=Description)
    fields: Sequence[str] = ()  # that the edges have, and that `--weight` could name
    counts_from_one: bool = False  # The format numbers its vertices, and has no ids of its own.
    guesses_weight: bool = False  # Nothing says that the third column is the weight.

    @staticmethod
    def open(
        given: Any, undirected: bool, options: ReadOptions, type: str | None, weight: str | None
    ) -> "Input":
        def opened(weight: str | None) -> GraphSource:
            in_full = replace(options, in_full=FullReading(weight))
            return GraphSource.open(given, undirected, in_full, type)

        source = opened(weight)
        if isinstance(given, Dataset):
            return Input.of_dataset(given, given.graph.edge_type(type), source, weight=weight)
        assert isinstance(source.edges, EdgeList)
        description = description_beside(source.edges.layouts[0].file)
        if column := description.weight_column(weight):
            weight = str(column)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The first opening gave them.
                source = opened(weight)
        source = replace(source, undirected=source.undirected or description.undirected)
        return Input.of_edge_list(source, description, weight)

    @staticmethod
    def of_edge_list(source: GraphSource, description: Description, weight: str | None) -> "Input":
        """A user's graph, with the vertices that its format or a file beside it lists."""
        edges = source.edges
        assert isinstance(edges, EdgeList)
        first = edges.layouts[0]
        source.warn_of_direction()
        if weight is not None:
            check_weight(source.name, edges.layouts, weight)
        listed = vertices_beside(first.file, description)
        for layout in edges.layouts[1:]:
            listed += vertices_beside(layout.file, Description())
        if first.vertices is not None:  # These formats count from 1, and are read from 0.
            parts = [Part(partial(_from_one, read), rows) for read, rows in edges.parts]
            edges, listed = replace(edges, parts=parts), _id_parts(range(1, first.vertices + 1))
        has_no_names = first.format == "delimited" and not (first.names or first.attributes)
        return Input(
            replace(source, edges=edges),
            _source(source, listed),
            source.summary(),
            description=description,
            fields=[*other_fields(first), *description.edge_properties],
            counts_from_one=first.vertices is not None,
            guesses_weight=has_no_names and not FullReading(weight).column_number,
        )

    @staticmethod
    def of_dataset(
        dataset: Dataset,
        edge_type: EdgeType,
        source: GraphSource,
        listed: bool = True,
        weight: str | None = None,
    ) -> "Input":
        """One edge type of a dataset. Unless `listed`, its vertices are the ends of its edges."""
        numeric = {prop.name: prop for prop in edge_type.properties if prop.type.is_numeric}
        if weight is not None and weight not in numeric:
            raise no_such_weight(source.name, weight, list(numeric))
        weight_property = numeric.get(weight or "weight")
        columns = ["src", "dst"]
        least_weight = np.nan
        if weight_property is not None:
            columns.append(weight_property.name)
            if not weight_property.nulls:
                least_weight = weight_property.bounds[0]

        stored = dataset.table(edge_type.table)
        edges = _stored_parts(stored, columns, _edges)
        if edge_type.is_bipartite:
            edges = _in_spaces(edges, (edge_type.source.name, edge_type.target.name))
        vertices = _vertex_parts_of_ends(dataset, edge_type) if listed else []
        return Input(
            _source(source, edges),
            _source(source, vertices),
            source.summary(),
            known=Survey(stored.rows, edge_type.is_bipartite, least_weight),
            lists_all=bool(vertices),
            is_simple=edge_type.duplicates != "keep" and edge_type.undirected == source.undirected,
            ids=None if edge_type.is_bipartite else edge_type.source.ids,
            fields=list(numeric),
        )

    def survey(self, engine: Engine, weighs: bool) -> Survey:
        """It takes a pass, unless a dataset's spec tells all that is needed."""
        if self.known and not (weighs and self.known.least_weight < 0):
            return self.known
        stages = (each.stage("survey", _survey) for each in (self.edges, self.vertices))
        return _merged(
            [part for stage in stages for part in engine.map(replace(stage, merge=_merged))]
        )


def _source(like: GraphSource, parts: Sequence[Part]) -> GraphSource:
    return GraphSource(like.name, EdgeList(parts, [Layout("")], len(parts)), like.undirected)


def _edges(read: Callable[[], Batches]) -> Iterator[Piece]:
    return pieces_of("", read())


def _vertices(read: Callable[[], Batches]) -> Iterator[Piece]:
    return (Piece(vertices=to_numpy(batch.column(0))) for batch in read())


def _stored_parts(
    stored: StoredTable,
    columns: Sequence[str],
    as_pieces: Callable[[Callable[[], Batches]], Iterator[Piece]],
) -> list[Part]:
    """A part for each file of a stored table."""
    return [
        Part(partial(as_pieces, partial(stored.read, task, columns)), file.rows)
        for task, file in enumerate(stored.files)
    ]


def _vertex_parts_of_ends(dataset: Dataset, edge_type: EdgeType) -> list[Part]:
    """The vertices at both ends of an edge type. Those of two types get an id space each."""
    if not edge_type.is_bipartite:
        return _vertex_parts(dataset, edge_type.source)
    parts = []
    for end in (edge_type.source, edge_type.target):
        spaces = (end.name, end.name, end.name)  # of a piece's sources, targets and vertices
        parts += _in_spaces(_vertex_parts(dataset, end), spaces)
    return parts


def _vertex_parts(dataset: Dataset, vertex_type: VertexType) -> list[Part]:
    """A type's vertices; none if they are not stored and it would take the edges to find them."""
    if not vertex_type.has_gaps:
        return _id_parts(vertex_type.ids)
    if vertex_type.table in dataset.manifest.tables:
        return _stored_parts(dataset.table(vertex_type.table), [ID.name], _vertices)
    if vertex_type.drop_isolated:
        return []
    count = (vertex_type.count + IDS_PER_PART - 1) // IDS_PER_PART
    reads = [partial(vertex_partition, vertex_type, task, count, [ID]) for task in range(count)]
    return [Part(partial(_vertices, read), vertex_type.count // count) for read in reads]


def _id_parts(ids: range) -> list[Part]:
    size = max(IDS_PER_PART, len(ids) // IDS_PER_PART * 64)
    parts = (ids[start : start + size] for start in range(0, len(ids), size))
    return [Part(partial(_range, part), len(part)) for part in parts]


def _range(ids: range) -> Iterator[Piece]:
    for start in ids[::IDS_PER_PART]:
        yield Piece(vertices=np.arange(start, min(start + IDS_PER_PART, ids.stop)))


def _from_one(read: Callable[[], Iterator[Piece]]) -> Iterator[Piece]:
    for piece in read():
        yield Piece(
            Cells(piece.cells.src + 1, piece.cells.dst + 1),
            skipped=piece.skipped,
            weights=piece.weights,
        )


def _in_spaces(parts: list[Part], spaces: Sequence[str]) -> list[Part]:
    return [Part(partial(_spaced, read, spaces), rows) for read, rows in parts]


def _spaced(read: Callable[[], Iterator[Piece]], spaces: Sequence[str]) -> Iterator[Piece]:
    return (in_spaces(piece, spaces, in_full=True) for piece in read())


def _survey(pieces: Iterable[Piece]) -> Survey:
    return _merged(list(map(_of_piece, pieces)))


def _of_piece(piece: Piece) -> Survey:
    columns = zip((*piece.cells, piece.vertices), piece.texts, strict=True)
    has_text = any(
        own is not None
        and (ids.min(initial=0) < 0 or own.type == TEXT)
        and spelled(ids, own) != spelled(ids, None)
        for ids, own in columns
    )
    rows = len(piece.cells.src)
    weights = np.full(min(1, rows), np.nan) if piece.weights is None else piece.weights
    return Survey(rows, has_text, float(weights.min(initial=np.inf)), piece.skipped)


def _merged(parts: Sequence[Survey]) -> Survey:
    least = float(np.min([part.least_weight for part in parts], initial=np.inf))
    rows, skipped = sum(p.rows for p in parts), sum(p.skipped_lines for p in parts)
    return Survey(rows, any(p.has_text_ids for p in parts), least, skipped)
