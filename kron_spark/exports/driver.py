"""The driver of an export: its checks first, then the format's stages."""

import posixpath
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.parsers import within
from kron_spark.engines.base import Engine
from kron_spark.exports.format import Format
from kron_spark.exports.preflight import check_space
from kron_spark.exports.registry import load_format
from kron_spark.exports.source import Columns, ExportedEdges, ExportedVertices, ExportSource
from kron_spark.exports.writer import Writer
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.location import Location
from kron_spark.storage.outputs.file import FileOutput
from kron_spark.storage.outputs.folder import FolderOutput
from kron_spark.storage.outputs.staged import StagedOutput
from kron_spark.storage.outputs.standard_output import StandardOutput

COMPRESSED_SUFFIXES = (".gz", ".zst", ".bz2", ".xz", ".zip")

Types = tuple[list[ExportedVertices], list[ExportedEdges]]


@dataclass(frozen=True)
class Export:
    """A dataset, a format and an output, checked and ready to run."""

    source: ExportSource
    format: Format
    output: StagedOutput

    @staticmethod
    def checked(
        stored: Dataset,
        to: str,
        output: str,
        header: bool,
        overwrite: bool,
        escape_formulas: bool = False,
        type: str | None = None,
    ) -> "Export":
        """The export, after every check that needs no engine. Changes nothing."""
        form = load_format(to)
        path = Location.parse(output)
        form = form.by_suffix.get(posixpath.splitext(path.name)[1], form)
        if escape_formulas and not form.escapes_formulas:
            raise BadInput(f"--escape-formulas does not apply to --to {to}; leave it out")
        if output == "-" and form.folder:
            raise BadInput(f"--to {to} is a folder, which --output - cannot take; give a path")
        if not header and not form.optional_header:
            raise BadInput(f"--no-header does not apply to --to {to}; leave it out")

        if form.has_types and stored.graph.is_typed:
            vertex_types, edge_types = _named_types(stored, form, type)
        else:
            vertex_types, edge_types = _one_edge_type(stored, form, type)
        source = ExportSource(
            vertex_types={vertices.type.name: vertices for vertices in vertex_types},
            edge_types={edges.type.name: edges for edges in edge_types},
            name=re.sub(r"[^A-Za-z0-9_-]", "-", path.name),
            header=header,
            escape_formulas=escape_formulas,
        )
        with within(f"--to {to}"):
            if not (form.has_types or form.joins_types) and source.edges.type.is_bipartite:
                raise BadInput("has one set of ids, and so cannot hold edges between two types")
            form.check(source)

        staged: StagedOutput
        if output == "-":
            staged = StandardOutput(form.companions(source.edges.type))
            staged.check()
        else:
            staged = _output(path, form, source, stored.places(), overwrite)
            staged.check()
            check_space(source, form, path)
        for warning in dict.fromkeys(_warnings(source, form)):
            warnings.warn(f"--to {to} {warning}", stacklevel=2)
        return Export(source, form, staged)

    @property
    def edge_count(self) -> int:
        """The number of edges that are exported, of all types together."""
        return sum(edges.count for edges in self.source.edge_types.values())

    def run(self, engine: Engine, more: Callable[[Engine], None] | None = None) -> dict[str, int]:
        """Writes the export, and returns the size of each file by its name.

        `more` writes extra files into the same output, such as Graphalytics' expected outputs.
        """
        with self.output.writing():
            if more:
                more(engine)
            self.format.write(Writer(self.source, engine, self.output))
            return self.output.commit()


def _output(
    path: Location, form: Format, source: ExportSource, inputs: list[Location], overwrite: bool
) -> StagedOutput:
    if form.folder:
        return FolderOutput("--output", path, inputs, overwrite=overwrite)
    if path.name.lower().endswith(COMPRESSED_SUFFIXES):
        raise BadInput(f"--output {path} would not be compressed; remove that suffix from its name")
    companions = form.companions(source.edges.type)
    return FileOutput("--output", path, inputs, overwrite=overwrite, companions=companions)


def _one_edge_type(stored: Dataset, form: Format, type_name: str | None) -> Types:
    """The only edge type, or the one that `--type` names, with the vertex type of its sources."""
    edge_type = stored.graph.edge_type(type_name)
    edges = _edges(stored, edge_type)
    if form.is_positional:
        edges = replace(edges, type=edge_type.from_zero(), table=edges.table.from_zero())
    return [_vertices(stored, form, edges.type.source)], [edges]


def _named_types(stored: Dataset, form: Format, type_name: str | None) -> Types:
    """All the types of a typed graph, or the edge type that `--type` names with its two ends."""
    vertex_types = list(stored.graph.vertex_types.values())
    edge_types = list(stored.graph.edge_types.values())
    if type_name is not None:
        edge_type = stored.graph.edge_type(type_name)
        end_names = {edge_type.source.name, edge_type.target.name}
        vertex_types = [each for each in vertex_types if each.name in end_names]
        edge_types = [edge_type]
    vertices = [_vertices(stored, form, each) for each in vertex_types]
    edges = [_edges(stored, each) for each in edge_types]
    return vertices, edges


def _vertices(stored: Dataset, form: Format, vertex_type: VertexType) -> ExportedVertices:
    """A vertex type to export, with its stored table if the format has to read that."""
    # In a snapshot, a vertex whose edges are not yet created or are deleted is kept all the same.
    may_keep_isolated = vertex_type.drop_isolated and vertex_type.is_partial
    if form.reads_vertices or (form.lists_vertices and may_keep_isolated):
        return ExportedVertices(vertex_type, stored.table(vertex_type.table))
    return ExportedVertices(vertex_type)


def _edges(stored: Dataset, edge_type: EdgeType) -> ExportedEdges:
    return ExportedEdges(edge_type, stored.table(edge_type.table))


def _warnings(source: ExportSource, form: Format) -> Iterator[str]:
    for edges in source.edge_types.values():
        edge_type = edges.type
        lost = []
        if names := _left_out(edge_type.source.value_columns, form.vertex_columns(edge_type)):
            lost.append(f"the vertices' {names}")
        if names := _left_out(edge_type.value_columns, form.edge_columns(edge_type)):
            lost.append(f"the edges' {names}")
        if lost:
            yield f"cannot hold these properties, and leaves them out: {'; '.join(lost)}"
        if edge_type.is_bipartite and not (form.has_types or form.is_positional):
            yield "writes each end under its own type's ids, so one number may be two vertices"
    yield from form.warnings(source)


def _left_out(columns: Columns, held: Columns) -> str:
    """The names of the columns that are not held, with commas between them."""
    held_names = {column.name for column in held}
    return ", ".join(column.name for column in columns if column.name not in held_names)
