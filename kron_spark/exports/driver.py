"""The driver of an export: its checks first, then the format's stages."""

import re
import warnings
from dataclasses import dataclass

from kron_spark.core.errors import BadInput
from kron_spark.core.tables import TABLES
from kron_spark.engines.base import Engine
from kron_spark.exports.format import Format, every_property
from kron_spark.exports.formats import load
from kron_spark.exports.output import FileOutput, FolderOutput, Output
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
    def checked(dataset: str, to: str, output: str, header: bool, overwrite: bool) -> "Export":
        """The export, after every check that needs no engine. Changes nothing."""
        stored, form, path = Dataset.open(Location.parse(dataset)), load(to), Location.parse(output)
        if not header and not form.optional_header:
            raise BadInput(f"--no-header does not apply to --to {to}; leave it out")
        for own in (str(stored.root / name) for name in (MANIFEST, *TABLES)):
            if f"{path}/".startswith(f"{own}/"):
                raise BadInput(f"--output {path} is part of the dataset; give another path")
        vertices = stored.table("vertices") if form.reads_vertices else None
        name = re.sub(r"[^A-Za-z0-9_-]", "-", path.name)
        source = ExportSource(stored.spec, stored.table("edges"), vertices, name, header)
        try:
            form.check(source)
        except BadInput as problem:
            raise BadInput(f"--to {to} {problem}") from None

        place: Output = FolderOutput(path)
        if not form.folder:
            place = FileOutput(path, form.companions(source.spec))
        place.check(overwrite)
        # By identity, since a vertex property may equal an edge property.
        held = set(map(id, form.holds(source.spec)))
        if lost := [prop.name for prop in every_property(source.spec) if id(prop) not in held]:
            warnings.warn(
                f"--to {to} cannot hold these properties, and leaves them out: {', '.join(lost)}",
                stacklevel=2,
            )
        return Export(source, form, place)

    def run(self, engine: Engine) -> dict[str, int]:
        """Writes the export. Returns the names of its files, each with its size."""
        try:
            self.format.write(Writer(self.source, engine, self.output))
            return self.output.publish()
        finally:
            self.output.clean_up()
