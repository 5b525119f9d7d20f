"""GML: nested lists of keys and values. A graph is undirected unless it says `directed 1`."""

import re
from collections.abc import Iterator
from typing import NoReturn

from kron_spark.core.errors import BadInput
from kron_spark.readers.format import MAX_NESTING, InputFormat, Layout, Piece
from kron_spark.readers.ids import piece_of
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.stream import MAX_LINE, SIGNATURE_BYTES, Line, Stream

START = re.compile(rb'^[ \t]*(?:\w+[ \t]+(?:"[^"\n]*"|\d+)[ \t]+){0,3}graph\s*\[', re.I | re.M)
TOKEN = re.compile(rb'"[^"]*"?|#.*|[\[\]]|[^\s\[\]"]+')
PIECE_IDS = 2**17
# The keys of the open lists, from the outermost on
GRAPH = [b"graph"]
NODE = [b"graph", b"node"]
EDGE = [b"graph", b"edge"]

Record = dict[bytes, bytes]


def _first(stream: Stream) -> Line | None:
    """The line that opens the graph."""
    if not START.search(stream.head[:SIGNATURE_BYTES].replace(b"\r", b"\n")):
        return None
    return stream.first(r"(.*\s)?graph\s*(\[|$)", stream.rows)


def _tokens(stream: Stream) -> Iterator[bytes]:
    """The keys, values and brackets from the graph's first line on, without comments."""
    first = _first(stream)
    waiting = b""  # a quoted text that the next chunk may close
    for chunk in stream.chunks(first.number - 1 if first else 0):
        tokens = TOKEN.findall(waiting + chunk)
        waiting = b""
        if tokens and tokens[-1].startswith(b'"') and tokens[-1].count(b'"') == 1:
            waiting = tokens.pop()
        if len(waiting) > MAX_LINE:
            break
        yield from (token for token in tokens if not token.startswith(b"#"))
    if waiting:
        _refuse(stream, "a quote is never closed")


def _records(stream: Stream) -> Iterator[tuple[list[bytes], Record]]:
    """Each node and edge with its plain values, and each plain value of the graph itself."""
    path: list[bytes] = []
    record: Record = {}
    graphs = 0
    tokens = _tokens(stream)
    for key in tokens:
        if key == b"]" and path:
            if path in (NODE, EDGE):
                yield path, record
                record = {}
            path.pop()
            continue
        is_key = key[:1].isalpha() or key[:1] == b"_"
        value = next(tokens, b"]") if is_key else b"]"
        if value == b"]":
            _refuse(stream, f"{key[:40].decode(errors='replace')!r} is not a key with a value")
        if value == b"[":
            path.append(key.lower())
            if path == GRAPH:
                graphs += 1
            if len(path) > MAX_NESTING or graphs > 1:
                _refuse(stream, f"it has two graphs, or nests over {MAX_NESTING:,} deep, the limit")
        elif path == GRAPH:
            yield path, {key.lower(): value}
        elif len(path) == 2:
            record[key.lower()] = value.strip(b'"')
    if path or not graphs:
        _refuse(stream, "it has no graph, or ends too soon")


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    first = _first(stream)
    skipped = stream.lines_before(first.number) if first else 0
    directed: bytes | None = None
    attributes: tuple[str, ...] | None = None  # of the first edge
    for path, values in _records(stream):
        if path == GRAPH and directed is None:
            directed = values.get(b"directed")
        elif path == EDGE and attributes is None:
            attributes = tuple(_attributes(values))
        if directed is not None and (attributes is not None or not options.in_full):
            break
    undirected = (directed or b"0").strip(b'"') == b"0"
    return Layout("gml", undirected=undirected, skipped=skipped, attributes=attributes or ())


def _attributes(edge: Record) -> dict[str, bytes]:
    """An edge's values other than its ends."""
    keys = (key for key in edge if key not in (b"source", b"target"))
    return {key.decode(errors="replace"): edge[key] for key in keys}


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    ends: list[bytes] = []
    vertices: list[bytes] = []
    weights: list[bytes | None] = []
    for path, values in _records(stream):
        try:
            if path == NODE:
                vertices.append(values[b"id"])
            elif path == EDGE:
                ends += values[b"source"], values[b"target"]
                if layout.in_full:
                    weights.append(layout.in_full.weight_in(_attributes(values)))
        except KeyError as missing:
            _refuse(stream, f"a list '{path[1].decode()}' has no {missing.args[0].decode()}")
        if len(ends) + len(vertices) >= PIECE_IDS:
            yield piece_of(ends, vertices, weights)
            ends = []
            vertices = []
            weights = []
    yield piece_of(ends, vertices, weights)


def _refuse(stream: Stream, cause: str) -> NoReturn:
    raise BadInput(f"{stream.name} is not valid GML: {cause}")


FORMAT = InputFormat(lambda stream: bool(_first(stream)), _describe, _read)
