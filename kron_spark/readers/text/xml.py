"""Reading a graph from XML as a stream. A document that declares an entity is refused."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import NoReturn
from xml.parsers import expat

from kron_spark.core.errors import BadInput
from kron_spark.readers.format import MAX_NESTING, Layout, Piece
from kron_spark.readers.ids import piece_of
from kron_spark.readers.text.stream import MAX_LINE, SIGNATURE_BYTES, Stream

Attributes = dict[str, str]
MAX_MATCH_BYTES = 99  # of a pattern that is searched for across two buffers


class GraphDocument(ABC):
    """A parser's state: the open elements, and the ids since they were last taken.

    Tags and the names of attributes are in lower case, and tags have no namespace prefix.
    """

    format_name: str

    def __init__(self, stream: Stream, layout: Layout) -> None:
        self.stream = stream
        self.layout = layout
        self.graphs = 0
        self.open_tags: list[str] = [""]
        self.ends: list[str] = []
        self.vertices: list[str] = []
        self.weights: list[str | None] = []
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = lambda *_: self.refuse("it declares an XML entity")

    @abstractmethod
    def start(self, parent: str, tag: str, attributes: Attributes) -> None:
        """Handles an opening tag. A `KeyError` stands for an attribute that it must have."""

    @abstractmethod
    def end(self, parent: str, tag: str) -> None:
        """Handles a closing tag."""

    def add_edge(self, src: str, dst: str, is_directed: bool, weight: str | None) -> None:
        """Adds an edge. In a directed graph, an undirected edge goes both ways."""
        self.ends += [src, dst]
        self.weights.append(weight)
        if not (is_directed or self.layout.undirected or src == dst):
            self.ends += [dst, src]
            self.weights.append(weight)

    def pieces(self) -> Iterator[Piece]:
        """Parses the file, and gives the edges and vertices of each buffer."""
        size = 0
        try:
            for buffer in self.stream.buffers():
                self.parser.Parse(buffer if size else buffer.lstrip())
                size += len(buffer)
                if size - self.parser.CurrentByteIndex > MAX_LINE:
                    self.refuse(f"it has a tag of over {MAX_LINE // 10**6} MB, the limit")
                yield self._take()
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            self.refuse(f"it is not well-formed XML ({expat.ErrorString(error.code)})")
        if not self.graphs:
            self.refuse("it has no <graph>")
        yield self._take()

    def refuse(self, cause: str) -> NoReturn:
        place = f"{self.stream.name}, line {self.parser.CurrentLineNumber}"
        raise BadInput(f"{place}: this {self.format_name} cannot be read: {cause}")

    def _start(self, tag: str, attributes: Attributes) -> None:
        parent = self.open_tags[-1]
        tag = _local_name(tag)
        self.open_tags.append(tag)
        if len(self.open_tags) > MAX_NESTING:
            self.refuse(f"it nests over {MAX_NESTING:,} deep, the limit")
        try:
            self.start(parent, tag, {key.lower(): value for key, value in attributes.items()})
        except KeyError as missing:
            self.refuse(f"a <{tag}> has no {missing}")

    def _end(self, _: str) -> None:
        tag = self.open_tags.pop()
        self.end(self.open_tags[-1], tag)

    def _take(self) -> Piece:
        """The edges and vertices since the last call."""
        piece = piece_of(self.ends, self.vertices, self.weights if self.layout.in_full else ())
        self.ends = []
        self.vertices = []
        self.weights = []
        return piece


def has_root(stream: Stream, tag: str) -> bool:
    """Whether a file is XML, and has this element near its start."""
    is_xml = bool(stream.first(rf"<(\?xml|!--|!doctype|(\w+:)?{tag})", stream.lines))
    element = rb"<(\w+:)?%b\b" % tag.encode()
    return is_xml and bool(re.search(element, stream.head[:SIGNATURE_BYTES], re.I))


def contains(stream: Stream, pattern: re.Pattern[bytes]) -> bool:
    """Whether a short pattern occurs anywhere in a file."""
    tail = b""
    for buffer in stream.buffers():
        if pattern.search(tail + buffer):
            return True
        tail = buffer[-MAX_MATCH_BYTES:]
    return False


def declared_in_head(stream: Stream) -> Iterator[tuple[str, Attributes]]:
    """The elements at the start of a file, as far as it is well-formed."""
    elements: list[tuple[str, Attributes]] = []
    head = stream.head[:SIGNATURE_BYTES].lstrip()
    if b"<!ENTITY" not in head:
        parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler = lambda tag, attributes: elements.append((tag, attributes))
        with suppress(expat.ExpatError):  # Reading the file reports the fault, with its line.
            parser.Parse(head)
    return ((_local_name(tag), attributes) for tag, attributes in elements)


def _local_name(tag: str) -> str:
    """A tag in lower case, without its namespace prefix."""
    return tag.rpartition(":")[2].lower()
