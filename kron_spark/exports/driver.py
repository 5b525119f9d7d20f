"""The driver of an export: its checks first, then the format's stages."""

import posixpath
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from kron_spark.core.errors import BadInput
from kron_spark.core.tables import TABLES
from kron_spark.engines.base import Engine
from kron_spark.exports.format import Format, every_property
from kron_spark.exports.formats import load
from kron_spark.exports.output import FileOutput, FolderOutput, Output, StandardOutput
from kron_spark.exports.preflight import check_space
from kron_spark.exports.writer import ExportSource, Writer
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.location import Location
from kron_spark.storage.manifest import MANIFEST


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
        for own in (str(stored.root / name) for name in (MANIFEST, *TABLES)):
            if output != "-" and f"{path}/".startswith(f"{own}/"):
                raise BadInput(f"--output {path} is part of the dataset; give another path")
        vertices = stored.table("vertices") if form.reads_vertices else None
        name = re.sub(r"[^A-Za-z0-9_-]", "-", path.name)
        source = ExportSource(
            stored.spec, stored.table("edges"), vertices, name, header, escape_formulas
        )
        try:
            form.check(source)
        except BadInput as problem:
            raise BadInput(f"--to {to} {problem}") from None

        companions = form.companions(source.spec)
        place: Output = FolderOutput(path) if form.folder else FileOutput(path, companions)
        if output == "-":
            place = StandardOutput(companions)
        place.check(overwrite)
        if output != "-":
            check_space(source, form, path)
        for warning in _warnings(source, form):
            warnings.warn(f"--to {to} {warning}", stacklevel=2)
        return Export(source, form, place)

    def run(self, engine: Engine) -> dict[str, int]:
        """Writes the export. Returns the names of its files, each with its size."""
        try:
            self.format.write(Writer(self.source, engine, self.output))
            return self.output.publish()
        finally:
            self.output.clean_up()


def _warnings(source: ExportSource, form: Format) -> Iterator[str]:
    held = set(map(id, form.holds(source.spec)))  # A vertex property may equal an edge property.
    if lost := [prop.name for prop in every_property(source.spec) if id(prop) not in held]:
        yield f"cannot hold these properties, and leaves them out: {', '.join(lost)}"
    yield from form.warnings(source)
