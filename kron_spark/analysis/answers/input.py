"""The graph that `answers` works on: its edges with their weights, and all its vertices."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.analysis.answers.weights import check_weight, no_such_weight, other_fields
from kron_spark.analysis.source import GraphSource
from kron_spark.arrow.arrays import Batches, to_numpy
from kron_spark.arrow.text import TEXT
from kron_spark.core.cells import Cells
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.jit import Ints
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
MAX_ID_PARTS = 2**16  # A range of ids that would have more parts gets larger ones.


class InputStats(NamedTuple):
    """The figures of a graph that must be known before the graph is loaded."""

    rows: int
    has_text_ids: bool
    least_weight: float  # NaN if an edge has none
    skipped_lines: int = 0


@dataclass(frozen=True)
class Input:
    """A graph's edges, and the vertices that are listed apart from them."""

    edges: GraphSource
    vertices: GraphSource
    read: dict[str, Any]  # the report of what was read, for the `--json` output
    known_stats: InputStats | None = None  # a dataset's, with a lower bound for its least weight
    lists_all: bool = False  # Every end is among the listed vertices.
    is_simple: bool = False  # No edge is repeated.
    ids: range | None = None  # of a dataset whose edges join one vertex type
    description: Description = field(default_factory=Description)
    fields: Sequence[str] = ()  # the edges' fields that `--weight` could name
    counts_from_one: bool = False  # The format numbers its vertices, and has no ids of its own.
    guesses_weight: bool = False  # Nothing says that the third column is the weight.

    @staticmethod
    def open(
        given: Any, undirected: bool, options: ReadOptions, type: str | None, weight: str | None
    ) -> "Input":
        """A dataset's edge type, or a user's graph with any files that describe it."""

        def opened(weight: str | None) -> GraphSource:
            in_full = replace(options, in_full=FullReading(weight))
            return GraphSource.open(given, undirected, in_full, type)

        source = opened(weight)
        if isinstance(given, Dataset):
            return Input.of_dataset(given, given.graph.edge_type(type), source, weight=weight)
        assert isinstance(source.edges, EdgeList)
        description = description_beside(source.edges.layouts[0].file)
        column = description.weight_column(weight)
        if column:
            weight = str(column)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The first opening gave the warnings.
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
        if first.vertices is not None:
            # The file numbers its vertices from 1 and the reader from 0. Answers follow the file.
            parts = [Part(partial(_from_one, read), rows) for read, rows in edges.parts]
            edges = replace(edges, parts=parts)
            listed = _id_parts(range(1, first.vertices + 1))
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
        """One edge type of a dataset.

        With `listed`, the graph has all the vertices of the types at the edges' ends. Without it,
        the graph has only the vertices that have an edge.
        """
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
            known_stats=InputStats(stored.rows, edge_type.is_bipartite, least_weight),
            lists_all=bool(vertices),
            is_simple=edge_type.duplicates != "keep" and edge_type.undirected == source.undirected,
            ids=None if edge_type.is_bipartite else edge_type.source.ids,
            fields=list(numeric),
        )

    def stats(self, engine: Engine, needs_weights: bool) -> InputStats:
        """The graph's `InputStats`: from a dataset's spec if that is enough, else from a scan."""
        known = self.known_stats
        if known and not (needs_weights and known.least_weight < 0):
            return known
        parts = []
        for source in (self.edges, self.vertices):
            parts += engine.map(replace(source.stage("survey", _stats_of_pieces), merge=_merged))
        return _merged(parts)


def _source(like: GraphSource, parts: Sequence[Part]) -> GraphSource:
    """A source of some parts, with the name and the direction of another source."""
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
    """The parts that list the vertices at both ends of an edge type.

    If the ends are of two types, each id gets its type's name, as in `Person:7`.
    """
    if not edge_type.is_bipartite:
        return _vertex_parts(dataset, edge_type.source)
    parts = []
    for end in (edge_type.source, edge_type.target):
        spaces = (end.name, end.name, end.name)  # of a piece's sources, targets and vertices
        parts += _in_spaces(_vertex_parts(dataset, end), spaces)
    return parts


def _vertex_parts(dataset: Dataset, vertex_type: VertexType) -> list[Part]:
    """The parts that list a type's vertices.

    There are none if isolated vertices are dropped and the vertices table is not stored, since
    only the edges then say which vertices exist.
    """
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
    """The parts that list a range of ids as vertices."""
    size = max(IDS_PER_PART, len(ids) // IDS_PER_PART * (IDS_PER_PART // MAX_ID_PARTS))
    parts = (ids[start : start + size] for start in range(0, len(ids), size))
    return [Part(partial(_range, part), len(part)) for part in parts]


def _range(ids: range) -> Iterator[Piece]:
    for start in ids[::IDS_PER_PART]:
        yield Piece(vertices=np.arange(start, min(start + IDS_PER_PART, ids.stop)))


def _from_one(read: Callable[[], Iterator[Piece]]) -> Iterator[Piece]:
    """The edges of a part, with 1 added to each id."""
    for piece in read():
        yield Piece(
            Cells(piece.cells.src + 1, piece.cells.dst + 1),
            skipped=piece.skipped,
            weights=piece.weights,
        )


def _in_spaces(parts: list[Part], spaces: Sequence[str]) -> list[Part]:
    """The parts with each id qualified by its vertex type's name, as in `Person:7`."""
    return [Part(partial(_spaced, read, spaces), rows) for read, rows in parts]


def _spaced(read: Callable[[], Iterator[Piece]], spaces: Sequence[str]) -> Iterator[Piece]:
    return (in_spaces(piece, spaces, in_full=True) for piece in read())


def _stats_of_pieces(pieces: Iterable[Piece]) -> InputStats:
    return _merged(list(map(_of_piece, pieces)))


def _of_piece(piece: Piece) -> InputStats:
    columns = zip((*piece.cells, piece.vertices), piece.texts, strict=True)
    has_text_ids = any(_has_text(ids, texts) for ids, texts in columns)
    rows = len(piece.cells.src)
    if piece.weights is not None:
        least_weight = float(piece.weights.min(initial=np.inf))
    else:
        least_weight = np.nan if rows else np.inf
    return InputStats(rows, has_text_ids, least_weight, piece.skipped)


def _has_text(ids: Ints, texts: pa.Array | None) -> bool:
    """Whether any id of a column needs its text kept, as `alice` and `007` do and `7` does not."""
    if texts is None:
        return False
    may_differ = ids.min(initial=0) < 0 or texts.type == TEXT
    return bool(may_differ and spelled(ids, texts) != spelled(ids, None))


def _merged(parts: Sequence[InputStats]) -> InputStats:
    return InputStats(
        rows=sum(part.rows for part in parts),
        has_text_ids=any(part.has_text_ids for part in parts),
        least_weight=float(np.min([part.least_weight for part in parts], initial=np.inf)),
        skipped_lines=sum(part.skipped_lines for part in parts),
    )
