"""GraphML. A document that declares an entity is refused, so none is ever expanded.

A graph that has edges of both kinds is directed, and each undirected one goes both ways.
"""

import re
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from kron_spark.core.errors import BadInput
from kron_spark.readers.format import MAX_NESTING, Format, Layout, Piece
from kron_spark.readers.ids import WEIGHT, piece_of
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.stream import MAX_LINE, Stream

SAYS_DIRECTED = re.compile(
    rb"""edgedefault\s*=\s*["']directed|\sdirected\s*=\s*["'](true|1)""", re.I
)


class _Document:
    """A parser's state: the open elements, and the ids since they were last taken."""

    def __init__(self, name: str, undirected: bool, in_full: bool) -> None:
        self.name, self.undirected, self.graphs = name, undirected, 0
        self.open: list[str] = [""]
        self.by_default: list[bool] = []  # whether each open graph's edges are directed
        self.ends: list[str] = []
        self.vertices: list[str] = []
        self.weights: list[list[str]] = []  # For each edge, the pieces of its weight's text
        self.weight_key: str | None = None
        self.in_full, self.in_weight = in_full, False
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.characters if in_full else None
        self.parser.EntityDeclHandler = lambda *_: self.refuse("it declares an XML entity")

    def start(self, tag: str, given: dict[str, str]) -> None:
        parent, tag = self.open[-1], tag.rpartition(":")[2].lower()
        self.open.append(tag)
        if len(self.open) > MAX_NESTING:
            self.refuse(f"it nests over {MAX_NESTING:,} deep, the limit")
        if (
            tag == "key"
            and given.get("for") != "node"
            and WEIGHT.fullmatch(given.get("attr.name", ""))
        ):
            self.weight_key = given.get("id")
        self.in_weight = (parent, tag, given.get("key", "")) == ("edge", "data", self.weight_key)
        if tag != "graph" and parent != "graph":
            return
        attributes = {key.lower(): value for key, value in given.items()}
        if tag == "graph":
            self.by_default.append(attributes.get("edgedefault", "").lower() == "directed")
            self.graphs += parent == "graphml"
        if self.graphs > 1 or tag == "hyperedge":
            self.refuse("it has a hyperedge or a second graph")
        try:
            if tag == "node":
                self.vertices.append(attributes["id"])
            elif tag == "edge":
                self._add_edge(
                    attributes["source"], attributes["target"], attributes.get("directed")
                )
        except KeyError as missing:
            self.refuse(f"a <{tag}> has no {missing}")

    def _add_edge(self, src: str, dst: str, directed: str | None) -> None:
        is_directed = directed.lower() in ("true", "1") if directed else self.by_default[-1]
        goes_back = not (is_directed or self.undirected or src == dst)
        self.ends += [src, dst, dst, src] if goes_back else [src, dst]
        self.weights += [[]] * (1 + goes_back)

    def characters(self, text: str) -> None:
        if self.in_weight and self.weights:
            self.weights[-1].append(text)

    def end(self, tag: str) -> None:
        self.in_weight = False
        if self.open.pop() == "graph":
            self.by_default.pop()

    def take(self) -> Piece:
        if "edge" in self.open:  # Its weight may be yet to come.
            return Piece()
        piece = piece_of(self.ends, self.vertices, [*map("".join, self.weights)] * self.in_full)
        self.ends, self.vertices, self.weights = [], [], []
        return piece

    def refuse(self, cause: str) -> NoReturn:
        line = self.parser.CurrentLineNumber
        raise BadInput(f"{self.name}, line {line}: this GraphML cannot be read: {cause}")


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    tail = b""
    for block in stream.blocks():
        if SAYS_DIRECTED.search(tail + block):
            return Layout("graphml")
        tail = block[-99:]
    return Layout("graphml", undirected=True)


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    document, size = _Document(stream.name, layout.undirected, layout.in_full), 0
    try:
        for block in stream.blocks():
            document.parser.Parse(block if size else block.lstrip())
            size += len(block)
            if size - document.parser.CurrentByteIndex > MAX_LINE:
                document.refuse(f"it has a tag of over {MAX_LINE // 10**6} MB, the limit")
            yield document.take()
        document.parser.Parse(b"", True)
    except expat.ExpatError as error:
        document.refuse(f"it is not well-formed XML ({expat.ErrorString(error.code)})")
    if not document.graphs:
        document.refuse("it has no <graph>")
    yield document.take()


def _recognises(stream: Stream) -> bool:
    is_xml = bool(stream.first(r"<(\?xml|!--|!doctype|(\w+:)?graphml)", stream.lines))
    return is_xml and bool(re.search(rb"<(\w+:)?graphml\b", stream.head[: 2**16], re.I))


FORMAT = Format(_recognises, _describe, _read)
