"""The driver of an export: its checks first, then the format's stages."""

import posixpath
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from kron_spark.arrow.schemas import edge_table, vertex_table
from kron_spark.core.errors import BadInput
from kron_spark.core.parsers import within
from kron_spark.core.spec.spec import Spec
from kron_spark.engines.base import Engine
from kron_spark.exports.format import Format
from kron_spark.exports.formats import load
from kron_spark.exports.preflight import check_space
from kron_spark.exports.writer import ExportSource, Writer
from kron_spark.storage.dataset import Dataset, StoredTable
from kron_spark.storage.location import Location
from kron_spark.storage.outputs.file import FileOutput
from kron_spark.storage.outputs.folder import FolderOutput
from kron_spark.storage.outputs.staged import StagedOutput
from kron_spark.storage.outputs.standard_output import StandardOutput

COMPRESSED = (".gz", ".zst", ".bz2", ".xz", ".zip")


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
        form, path = load(to), Location.parse(output)
        form = form.by_suffix.get(posixpath.splitext(path.name)[1], form)
        if escape_formulas and not form.escapes_formulas:
            raise BadInput(f"--escape-formulas does not apply to --to {to}; leave it out")
        if output == "-" and form.folder:
            raise BadInput(f"--to {to} is a folder, which --output - cannot take; give a path")
        if not header and not form.optional_header:
            raise BadInput(f"--no-header does not apply to --to {to}; leave it out")
        name = re.sub(r"[^A-Za-z0-9_-]", "-", path.name)
        with_options = partial(
            ExportSource, name=name, header=header, escape_formulas=escape_formulas
        )
        source = _source(stored, form, type, with_options)
        with within(f"--to {to}"):
            if source.spec.is_bipartite and not form.joins_types:
                raise BadInput("has one set of ids, and so cannot hold edges between two types")
            for each in source.types or [source]:
                form.check(each)

        place: StagedOutput
        if output == "-":
            place = StandardOutput(form.companions(source.spec))
            place.check()
        else:
            place = _output(path, form, source.spec, stored.places(), overwrite)
            place.check()
            check_space(source.types or [source], form, path)
        found = (warning for each in source.types or [source] for warning in _warnings(each, form))
        for warning in dict.fromkeys(found):
            warnings.warn(f"--to {to} {warning}", stacklevel=2)
        return Export(source, form, place)

    def run(self, engine: Engine, more: Callable[[Engine], None] | None = None) -> dict[str, int]:
        """Writes the export, and any `more` files. Returns their names, each with its size."""
        with self.output.writing():
            if more:
                more(engine)
            self.format.write(Writer(self.source, engine, self.output))
            return self.output.commit()


def _output(
    path: Location, form: Format, spec: Spec, inputs: list[Location], overwrite: bool
) -> StagedOutput:
    if form.folder:
        return FolderOutput("--output", path, inputs, overwrite=overwrite)
    if path.name.lower().endswith(COMPRESSED):
        raise BadInput(f"--output {path} would not be compressed; remove that suffix from its name")
    companions = form.companions(spec)
    return FileOutput("--output", path, inputs, overwrite=overwrite, companions=companions)


def _source(
    stored: Dataset, form: Format, type: str | None, made: Callable[..., ExportSource]
) -> ExportSource:
    """What a format gets: all types, an edge type with its ends, or a single graph."""

    def of_type(spec: Spec, is_of_vertices: bool = False) -> ExportSource:
        table, ids = edge_table(spec), (spec.source.ids, spec.target.ids)
        edges = (
            StoredTable(stored.root, (), table.schema, ids)
            if is_of_vertices
            else stored.table(table.name)
        )
        vertices = stored.table(vertex_table(spec).name) if form.reads_vertices else None
        source = made(spec, edges, vertices, is_of_vertices=is_of_vertices)
        if form.lists_vertices and spec.drop_isolated and spec.is_partial:
            return replace(source, isolated=stored.table(vertex_table(spec).name))
        return source

    whole = stored.spec
    if not (whole.is_typed and form.has_types):
        source = of_type(whole.of_type(type))
        if not form.is_positional:
            return source
        return replace(source, spec=source.spec.from_zero(), edges=source.edges.from_zero())
    edge_types = [*whole.edge_types.values()] if type is None else [whole.of_type(type)]
    ends = {end.name for spec in edge_types for end in (spec.source, spec.target)}
    types = [of_type(s, True) for n, s in whole.vertex_types.items() if type is None or n in ends]
    return replace(types[0], types=(*types, *map(of_type, edge_types)))


def _warnings(source: ExportSource, form: Format) -> Iterator[str]:
    spec = source.spec
    held = set(map(id, form.holds(spec)))  # A vertex property may equal an edge property.
    lost = []
    for owner, columns in {"vertices": spec.vertex_columns, "edges": spec.edge_columns}.items():
        if names := [column.name for column in columns if id(column) not in held]:
            lost.append(f"the {owner}' {', '.join(names)}")
    if lost:
        yield f"cannot hold these properties, and leaves them out: {'; '.join(lost)}"
    if source.spec.is_bipartite and not (form.has_types or form.is_positional):
        yield "writes each end under its own type's ids, so one number may be two vertices"
    yield from form.warnings(source)
