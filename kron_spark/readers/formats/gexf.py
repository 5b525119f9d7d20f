"""GEXF, Gephi's format. Edges are undirected and weigh 1, unless the file says otherwise.

A graph that has edges of both kinds is directed, and each undirected or mutual one goes both ways.
A dynamic graph is read with all the nodes and edges that it ever has.
"""

import re
from collections.abc import Iterator

from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text import xml
from kron_spark.readers.text.stream import Stream

SAYS_DIRECTED = re.compile(rb"""\s(defaultedge)?type\s*=\s*["']directed""", re.I)
EDGE_TYPES = ("directed", "undirected", "mutual")
DEFAULT_WEIGHT = "1"


class _Document(xml.GraphDocument):
    """The state of reading GEXF."""

    format_name = "GEXF"

    def __init__(self, stream: Stream, layout: Layout) -> None:
        super().__init__(stream, layout)
        self.default_type = "undirected"
        self.declares_for_edges = False  # Whether the open <attributes> are those of edges.
        self.declares_weight = False  # Whether the open <attribute> is the weight.
        self.weight_ids: set[str] = set()  # of the attributes that hold the weight
        self.default_weight: list[str] = []  # the pieces of that attribute's default
        self.open_edges: list[tuple[str, str, bool, str | None]] = []
        self.weight_values: set[str] = set()  # of the open edge

        # An edge's own `weight` counts, unless another attribute was asked for.
        self.takes_own_weight = bool(layout.in_full and layout.in_full.is_weight("weight"))
        if self.takes_own_weight:
            self.weight_ids.add("weight")  # Gephi does not declare it for dynamic weights.

    def start(self, parent: str, tag: str, attributes: xml.Attributes) -> None:
        if (parent, tag) == ("gexf", "graph"):
            self.graphs += 1
            if self.graphs > 1:
                self.refuse("it has a second graph")
            self.default_type = attributes.get("defaultedgetype", "undirected")
        elif (parent, tag) == ("nodes", "node"):
            self.vertices.append(attributes["id"])
        elif (parent, tag) == ("edges", "edge"):
            self._open_edge(attributes)
        elif tag == "attributes":
            self.declares_for_edges = attributes.get("class", "").lower() == "edge"
        elif tag == "attribute":
            self._declare(attributes)
        elif (parent, tag) == ("attribute", "default") and self.declares_weight:
            self.default_weight = []
            self.parser.CharacterDataHandler = self.default_weight.append
        elif tag == "attvalue" and attributes.get("for", attributes.get("id")) in self.weight_ids:
            self.weight_values.add(attributes["value"])

    def _open_edge(self, attributes: xml.Attributes) -> None:
        kind = attributes.get("type", self.default_type).lower()
        if kind not in EDGE_TYPES:
            self.refuse(f"an edge has the type {kind!r:.40}, and not {' or '.join(EDGE_TYPES)}")
        own_weight = attributes.get("weight") if self.takes_own_weight else None
        ends = attributes["source"], attributes["target"]
        self.open_edges.append((*ends, kind == "directed", own_weight))
        self.weight_values = set()

    def _declare(self, attribute: xml.Attributes) -> None:
        """Notes an <attribute> if it declares the edges' weight."""
        in_full = self.layout.in_full
        name = attribute.get("title", "")
        self.declares_weight = bool(self.declares_for_edges and in_full and in_full.is_weight(name))
        if self.declares_weight:
            self.weight_ids.add(attribute["id"])

    def end(self, parent: str, tag: str) -> None:
        if tag == "default":
            self.parser.CharacterDataHandler = None
        elif (parent, tag) == ("edges", "edge"):
            src, dst, is_directed, own_weight = self.open_edges.pop()
            self.add_edge(src, dst, is_directed, self._weight(own_weight))

    def _weight(self, own_weight: str | None) -> str | None:
        """The weight of the edge that has just ended. None if the weight changes over time."""
        if self.weight_values:
            return self.weight_values.pop() if len(self.weight_values) == 1 else None
        if own_weight is not None:
            return own_weight
        if self.default_weight:
            return "".join(self.default_weight)
        return DEFAULT_WEIGHT if self.takes_own_weight else None


def _edge_attributes(stream: Stream) -> Iterator[str]:
    """The titles of the attributes that the file declares for edges."""
    are_for_edges = False
    for tag, attributes in xml.declared_in_head(stream):
        if tag == "attributes":
            are_for_edges = attributes.get("class") == "edge"
        elif tag == "attribute" and are_for_edges and "title" in attributes:
            yield attributes["title"]


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    names = tuple(dict.fromkeys(_edge_attributes(stream)))
    return Layout("gexf", undirected=not xml.contains(stream, SAYS_DIRECTED), attributes=names)


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    return _Document(stream, layout).pieces()


FORMAT = InputFormat(lambda stream: xml.has_root(stream, "gexf"), _describe, _read)
