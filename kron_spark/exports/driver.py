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
from kron_spark.core.spec import Spec
from kron_spark.engines.base import Engine
from kron_spark.exports.format import Format, every_property
from kron_spark.exports.formats import load
from kron_spark.exports.output import FileOutput, FolderOutput, Output, StandardOutput
from kron_spark.exports.preflight import check_space
from kron_spark.exports.writer import ExportSource, Writer
from kron_spark.storage.dataset import Dataset, StoredTable
from kron_spark.storage.location import Location


@dataclass(frozen=True)
class Export:
    """A dataset, a format and an output, checked and ready to run."""

    source: ExportSource
    format: Format
    output: Output

    @staticmethod
    def checked(
        dataset: str,
        to: str,
        output: str,
        header: bool,
        overwrite: bool,
        escape_formulas: bool = False,
        type: str | None = None,
    ) -> "Export":
        """The export, after every check that needs no engine. Changes nothing."""
        stored, form, path = Dataset.open(Location.parse(dataset)), load(to), Location.parse(output)
        form = form.by_suffix.get(posixpath.splitext(path.name)[1], form)
        if escape_formulas and not form.escapes_formulas:
            raise BadInput(f"--escape-formulas does not apply to --to {to}; leave it out")
        if output == "-" and form.folder:
            raise BadInput(f"--to {to} is a folder, which --output - cannot take; give a path")
        if not header and not form.optional_header:
            raise BadInput(f"--no-header does not apply to --to {to}; leave it out")
        if output != "-":
            stored.refuse_inside(path)
        name = re.sub(r"[^A-Za-z0-9_-]", "-", path.name)
        source = _source(
            stored,
            form,
            type,
            partial(ExportSource, name=name, header=header, escape_formulas=escape_formulas),
        )
        with within(f"--to {to}"):
            if source.spec.is_bipartite and not form.joins_types:
                raise BadInput("has one set of ids, and so cannot hold edges between two types")
            for each in source.types or [source]:
                form.check(each)

        companions = form.companions(source.spec)
        place: Output = FolderOutput(path) if form.folder else FileOutput(path, companions)
        if output == "-":
            place = StandardOutput(companions)
        place.check(overwrite)
        for each in (source.types or [source]) if output != "-" else ():
            check_space(each, form, path)
        found = (warning for each in source.types or [source] for warning in _warnings(each, form))
        for warning in dict.fromkeys(found):
            warnings.warn(f"--to {to} {warning}", stacklevel=2)
        return Export(source, form, place)

    def run(self, engine: Engine, more: Callable[[Engine], None] | None = None) -> dict[str, int]:
        """Writes the export, and any `more` files. Returns their names, each with its size."""
        try:
            if more:
                more(engine)
            self.format.write(Writer(self.source, engine, self.output))
            return self.output.publish()
        finally:
            self.output.clean_up()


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
    held = set(map(id, form.holds(source.spec)))  # A vertex property may equal an edge property.
    if lost := [prop.name for prop in every_property(source.spec) if id(prop) not in held]:
        yield f"cannot hold these properties, and leaves them out: {', '.join(dict.fromkeys(lost))}"
    if source.spec.is_bipartite and not (form.has_types or form.is_positional):
        yield "writes each end under its own type's ids, so one number may be two vertices"
    yield from form.warnings(source)
