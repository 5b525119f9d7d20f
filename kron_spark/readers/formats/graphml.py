"""GraphML. A graph that has edges of both kinds is directed; each undirected one goes both ways."""

import re
from collections.abc import Iterator

from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text import xml
from kron_spark.readers.text.stream import Stream

SAYS_DIRECTED = re.compile(
    rb"""edgedefault\s*=\s*["']directed|\sdirected\s*=\s*["'](true|1)""", re.I
)


def _edge_attribute(key: xml.Attributes) -> str | None:
    """The name that a <key> declares, if it is for edges."""
    if key.get("for", "all").lower() not in ("edge", "all"):
        return None
    return key.get("attr.name", key.get("id"))


class _Document(xml.GraphDocument):
    """The state of reading GraphML."""

    format_name = "GraphML"

    def __init__(self, stream: Stream, layout: Layout) -> None:
        super().__init__(stream, layout)
        self.directed_by_default: list[bool] = []  # for each open graph
        self.open_edges: list[tuple[str, str, bool]] = []
        self.key: str | None = None  # of the last <key> or <data>, if it is a weight's
        # NetworkX declares a key for each type of value that an attribute has.
        self.weight_keys: set[str] = set()
        self.default_weight: str | None = None
        self.weight: str | None = None
        self.text: list[str] = []

    def start(self, parent: str, tag: str, attributes: xml.Attributes) -> None:
        if tag == "graph":
            self.directed_by_default.append(attributes.get("edgedefault", "").lower() == "directed")
            if parent == "graphml":
                self.graphs += 1
        if self.graphs > 1 or (parent, tag) == ("graph", "hyperedge"):
            self.refuse("it has a hyperedge or a second graph")
        if (parent, tag) == ("graph", "node"):
            self.vertices.append(attributes["id"])
        elif (parent, tag) == ("graph", "edge"):
            is_directed = self.directed_by_default[-1]
            if attributes.get("directed"):
                is_directed = attributes["directed"].lower() in ("true", "1")
            self.open_edges.append((attributes["source"], attributes["target"], is_directed))
            self.weight = self.default_weight
        elif tag == "key":
            self._declare(attributes)
        elif (parent, tag) == ("edge", "data"):
            self.key = attributes.get("key")
        if (parent, tag) in (("edge", "data"), ("key", "default")) and self.key in self.weight_keys:
            self.text = []
            self.parser.CharacterDataHandler = self.text.append

    def _declare(self, key: xml.Attributes) -> None:
        """Notes a <key> if it declares the edges' weight."""
        name = _edge_attribute(key)
        self.key = None
        if name and self.layout.in_full and self.layout.in_full.is_weight(name):
            self.key = key["id"]
            self.weight_keys.add(self.key)

    def end(self, parent: str, tag: str) -> None:
        if self.parser.CharacterDataHandler:
            self.parser.CharacterDataHandler = None
            if tag == "default":
                self.default_weight = "".join(self.text)
            else:
                self.weight = "".join(self.text)
        if tag == "graph":
            self.directed_by_default.pop()
        elif (parent, tag) == ("graph", "edge"):
            self.add_edge(*self.open_edges.pop(), self.weight)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    keys = (attributes for tag, attributes in xml.declared_in_head(stream) if tag == "key")
    names = tuple(dict.fromkeys(filter(None, map(_edge_attribute, keys))))
    return Layout("graphml", undirected=not xml.contains(stream, SAYS_DIRECTED), attributes=names)


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    return _Document(stream, layout).pieces()


FORMAT = InputFormat(lambda stream: xml.has_root(stream, "graphml"), _describe, _read)
