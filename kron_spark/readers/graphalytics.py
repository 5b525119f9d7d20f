"""The `.properties` and `.v` files that LDBC Graphalytics keeps beside a graph's `.e` file."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

from kron_spark.core.errors import BadInput
from kron_spark.readers.archives import streams
from kron_spark.readers.format import Part, Piece
from kron_spark.readers.text.lines import WORDS, read_lists
from kron_spark.readers.text.stream import COMPRESSED, Stream
from kron_spark.storage.location import Location

EDGE_FILE = re.compile(r"(?P<stem>.*)\.e(?P<compression>\.\w+)?", re.S)
KEYS = (
    "vertex-file",
    "edge-file",
    "directed",
    "edge-properties.names",
    "bfs.source-vertex",
    "cdlp.max-iterations",
    "pr.damping-factor",
    "pr.num-iterations",
    "sssp.source-vertex",
    "sssp.weight-property",
)
# In Java's properties, `=`, `:` or a space follows the key.
SETTING = re.compile(
    rf"\s*graph\.(?P<graph>[^\s=:]+)\.(?P<key>{'|'.join(map(re.escape, KEYS))})"
    r"(\s*[=:]|\s)(?P<value>.*)",
    re.I,
)
FIRST_PROPERTY_COLUMN = 3


@dataclass(frozen=True)
class Description:
    """What a `.properties` file says of one graph, by the keys that follow `graph.NAME.`."""

    file: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def parse(stream: Stream, edge_file: str) -> "Description":
        """The description of an edge file's graph, out of all those in a `.properties` file."""
        text = re.sub(r"\\\r?\n\s*", "", stream.head.decode(errors="replace"))  # continued lines
        graphs: dict[str, dict[str, str]] = defaultdict(dict)
        for line in text.splitlines():
            if setting := SETTING.fullmatch(line):
                graphs[setting["graph"]][setting["key"].lower()] = setting["value"].strip()
        if len(graphs) < 2:
            return Description(stream.name, next(iter(graphs.values()), {}))
        wanted = posixpath.basename(COMPRESSED.sub("", edge_file))
        for name, settings in graphs.items():
            if posixpath.basename(settings.get("edge-file", f"{name}.e")) == wanted:
                return Description(stream.name, settings)
        raise BadInput(
            f"{stream.name} describes several graphs, and none has the edge-file {wanted}; "
            "keep only that graph's lines"
        )

    @property
    def undirected(self) -> bool:
        return self.settings.get("directed", "").lower() in ("false", "no", "off")

    @property
    def edge_properties(self) -> list[str]:
        """The names of the edge file's columns, from the third on."""
        names = self.settings.get("edge-properties.names", "").split(",")
        return [name.strip() for name in names if name.strip()]

    def weight_column(self, weight: str | None) -> int | None:
        """The number, from 1, of the column with this property; by default, with sssp's weight."""
        name = weight or self.settings.get("sssp.weight-property", "weight")
        if name in self.edge_properties:
            return FIRST_PROPERTY_COLUMN + self.edge_properties.index(name)
        return None


def description_beside(edge_file: str) -> Description:
    """The description of an `.e` file. It is empty for any other file, or if there is none."""
    if named := EDGE_FILE.fullmatch(edge_file):
        # The file is open for as long as this generator lives.
        contents = _opened(f"{named['stem']}.properties")
        if stream := next(contents, None):
            return Description.parse(stream, edge_file)
    return Description()


def vertices_beside(edge_file: str, description: Description) -> list[Part]:
    """The vertices that are listed beside an `.e` file."""
    named = EDGE_FILE.fullmatch(edge_file)
    if not named:
        return []
    names = [f"{named['stem']}.v"]
    if described := description.settings.get("vertex-file"):
        names.insert(0, posixpath.join(posixpath.dirname(edge_file), posixpath.basename(described)))
    if named["compression"]:
        names += [name + named["compression"] for name in names]
    for name in dict.fromkeys(names):
        holder = _holder(name)
        if holder and any(_opened(name)):
            return [Part(partial(_vertices, name), holder.size() // 2)]
    return []


def _holder(name: str) -> Location | None:
    """The file of this name, or else the archive of which it would be a member."""
    place = Location.parse(name)
    while not place.is_file():
        if place.listing() or str(place.parent) == str(place):
            return None
        place = place.parent
    return place


def _opened(name: str) -> Iterator[Stream]:
    """The stream of a file or of an archive's member, if there is one of this name."""
    if holder := _holder(name):
        for stream in streams(holder, "", lambda member: f"{name}/".startswith(f"{member}/")):
            if stream.name == name:
                yield stream


def _vertices(name: str) -> Iterator[Piece]:
    """The vertices in a `.v` file."""
    for stream in _opened(name):
        for lists in read_lists(stream.name, stream.chunks(), WORDS, 1, with_texts=True):
            if lists.lengths.max(initial=0) > 1:
                raise BadInput(f"{name} must have one vertex on each line")
            yield lists.from_first_to_rest()
