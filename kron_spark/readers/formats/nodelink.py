"""Node-link JSON: one object with a list of `nodes`, and one of `links` or `edges`.

NetworkX and D3 write it. The variants of Cytoscape, graphology, vis.js and the JSON Graph Format
differ only in where they keep those lists and their fields. The document is read into memory.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection import names as naming
from kron_spark.readers.format import InputFormat, Layout, Piece
from kron_spark.readers.ids import piece_of
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.stream import Stream

MAX_BYTES = 500 * 10**6
PIECE_EDGES = 2**16
LIST = re.compile(rb'"(nodes|links|edges)"\s*:\s*[\[{]', re.I)
WRAPPERS = ("graph", "elements")  # that may hold the two lists
NESTED_FIELDS = ("attributes", "metadata", "properties", "data")
NODE_KEYS = ("id", "key", "name", "label")  # by which links may name a node, the likeliest first

Fields = dict[str, Any]


@dataclass(frozen=True)
class _Document:
    """The nodes and links of a file."""

    nodes: list[Fields]
    links: list[Fields]
    directed: bool  # unless a link says otherwise

    def is_directed(self, link: Fields) -> bool:
        if isinstance(link.get("undirected"), bool):
            return not link["undirected"]
        if isinstance(link.get("directed"), bool):
            return bool(link["directed"])
        return self.directed


def _refuse(stream: Stream, cause: str) -> NoReturn:
    raise BadInput(f"{stream.name} cannot be read as node-link JSON: {cause}")


def _parsed(stream: Stream) -> Any:
    content = bytearray()
    for buffer in stream.buffers():
        content += buffer
        if len(content) > MAX_BYTES:
            _refuse(stream, f"it has over {MAX_BYTES // 10**6} MB, the limit; save it as CSV")
    try:
        return json.loads(content.decode(errors="replace").rstrip("\x1a \r\n"))
    except (ValueError, RecursionError) as error:
        _refuse(stream, f"it is not valid JSON ({error})")


def _in_lower_case(value: Any) -> Fields:
    """An object's members under keys in lower case; none for any other value."""
    return {key.lower(): member for key, member in value.items()} if type(value) is dict else {}


def _fields(item: Any) -> Fields:
    """A node's or link's fields, with those that it keeps in an inner object."""
    if isinstance(item, list):
        return dict(zip(("source", "target", "weight"), item, strict=False))
    if not isinstance(item, dict):
        return {}
    for key in NESTED_FIELDS:
        if isinstance(item.get(key), dict):
            inner = item.pop(key)
            item = inner | item
    return dict(item)


def _load(stream: Stream) -> _Document:
    """The file's nodes and links, from whichever variant of the format it is."""
    graph = _in_lower_case(_parsed(stream))
    if isinstance(graph.get("graphs"), list):
        if len(graph["graphs"]) != 1:
            _refuse(stream, f"it has {len(graph['graphs'])} graphs; keep one")
        graph = _in_lower_case(graph["graphs"][0])
    for wrapper in WRAPPERS:
        if not graph.keys() & {"links", "edges"}:
            graph |= _in_lower_case(graph.get(wrapper))
    lists = [graph[key] for key in ("links", "edges") if isinstance(graph.get(key), list)]
    if not lists or sum(map(bool, lists)) > 1:
        _refuse(stream, "it must have one list named links or edges, as node_link_data writes")
    nodes = graph.get("nodes") or []
    if not isinstance(nodes, list | dict):
        _refuse(stream, "its nodes are not a list")
    is_undirected = _in_lower_case(graph.get("options")).get("type") == "undirected"
    return _Document(
        [_fields(node) if isinstance(node, dict) else {"id": node} for node in nodes],
        [_fields(link) for links in lists for link in links],
        not is_undirected and str(graph.get("directed")).lower() not in ("false", "0"),
    )


def _text(value: Any) -> str:
    """An id as text. A list, as which NetworkX writes a tuple, stays JSON."""
    if isinstance(value, dict):  # D3's simulation replaces each end by its node.
        keys = [key for key in (*NODE_KEYS, "index") if key in value]
        if keys:
            value = value[keys[0]]
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    document = _load(stream)
    names = list(document.links[0]) if document.links else ["source", "target"]
    ends = options.columns
    if ends is None:
        likeliest = next(naming.opposite_pairs(names), None)
        if likeliest:
            ends = names[likeliest[0]], names[likeliest[1]]
    if ends is None or not set(ends) <= set(names):
        fields = ", ".join(names) or "none"
        _refuse(stream, f"name a link's two ends with --columns, out of its fields: {fields:.200}")
    if document.links:
        is_directed = any(map(document.is_directed, document.links))
    else:
        is_directed = document.directed
    return Layout(
        "nodelink",
        ends,
        undirected=not is_directed,
        attributes=tuple(name for name in names if name not in ends),
    )


def _vertices(stream: Stream, nodes: list[Fields], ends: list[Any]) -> tuple[list[str], bool]:
    """The nodes' ids, and whether the links give a node's place in the list instead of its id."""
    nodes = list(map(_in_lower_case, nodes))
    named = set(map(_text, ends))
    keys = [key for key in NODE_KEYS if all(key in node for node in nodes)]
    for key in keys:
        ids = [_text(node[key]) for node in nodes]
        if named <= set(ids):
            return ids, False
    ids = [_text(node["id"]) for node in nodes] if "id" in keys else []
    are_places = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if are_places and not named & set(ids):
        return ids or [str(place) for place in range(len(nodes))], True
    if not nodes:
        return [], False
    unknown = min(named - set(ids), default="")
    _refuse(stream, f"a link has the end {unknown!r:.60}, which is no node's id; list that node")


def _read(stream: Stream, layout: Layout) -> Iterator[Piece]:
    document = _load(stream)
    src_key, dst_key = map(str, layout.columns or ())
    given = [link.get(key) for link in document.links for key in (src_key, dst_key)]
    if None in given:
        _refuse(stream, f"link {given.index(None) // 2 + 1} lacks {src_key} or {dst_key}")
    vertices, by_place = _vertices(stream, document.nodes, given)
    yield piece_of([], vertices)
    for start in range(0, len(document.links), PIECE_EDGES):
        ends: list[str] = []
        weights: list[Any] = []
        for link in document.links[start : start + PIECE_EDGES]:
            if by_place:
                src, dst = vertices[link[src_key]], vertices[link[dst_key]]
            else:
                src, dst = _text(link[src_key]), _text(link[dst_key])
            weight = layout.in_full.weight_in(link) if layout.in_full else None
            ends += [src, dst]
            weights.append(weight)
            if not (layout.undirected or document.is_directed(link) or src == dst):
                ends += [dst, src]
                weights.append(weight)
        yield piece_of(ends, (), weights if layout.in_full else ())


def _recognises(stream: Stream) -> bool:
    if not stream.head.lstrip().startswith(b"{") or not LIST.search(stream.head):
        return False
    try:
        first_line = json.loads(stream.lines[0].text)
    except (ValueError, RecursionError):
        return True
    # JSON lines may have a field of such a name too.
    is_one_line = not any(line.text.lstrip().startswith("{") for line in stream.lines[1:])
    return is_one_line and not any(naming.opposite_pairs(list(first_line)))


FORMAT = InputFormat(_recognises, _describe, _read, ("columns",))
