"""The explorer's server: one page, and one route that draws a small graph with the real sampler."""

import json
import re
import shlex
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from kron_spark.analysis.stats.density import density
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.parsers import dashed
from kron_spark.core.spec.communities import COMMUNITY_FLAGS
from kron_spark.core.spec.spec import Spec
from kron_spark.core.spec.warnings import spec_warnings, spelling_warnings
from kron_spark.jobs.preflight import check_graph

LOOPBACK = "127.0.0.1"
CONTROLS = ("initiator", "scale", "edge_factor", "noise", "smooth", "seed", *COMMUNITY_FLAGS)
# The controls that may not be empty, since an empty field would hide their default
REQUIRED_EXAMPLES = {"initiator": "0.57 0.19; 0.19 0.05", "seed": "0"}
MAX_EXPLORED_VERTICES = 2**18
MAX_EXPLORED_DRAWS = 2**22
MAX_DRAWN_VERTICES = 256
MAX_MATRIX_SIDE = 16
POLICY = "default-src 'none'; connect-src 'self'; script-src 'self'; style-src 'unsafe-inline'"
FILES = {"/": ("explorer.html", "text/html"), "/explorer.js": ("explorer.js", "text/javascript")}

_one_at_a_time = threading.Lock()


def picture(query: dict[str, str]) -> dict[str, Any]:
    """The counts, density grid, degrees and drawing of the graph that a query describes."""
    flags = _flags_of(query)
    spec = Spec(**flags)
    edge_type = spec.graph.edge_type(None)
    _check_size(edge_type)
    check_graph(spec.graph)
    edges = _all_edges(edge_type)
    vertex_count = edge_type.source.count
    connected = int(np.count_nonzero(np.bincount(np.concatenate(edges))))
    degrees, counts = np.unique(np.bincount(edges.src), return_counts=True)
    return {
        "vertices": vertex_count,
        "edges": len(edges.src),
        "isolated": vertex_count - connected,
        "density": density([edges], vertex_count, undirected=False).tolist(),
        "degrees": np.stack([degrees, counts], axis=1)[degrees > 0].tolist(),
        "drawing": _drawing(edges) if vertex_count <= MAX_DRAWN_VERTICES else None,
        "command": _command(flags, spec),
        "cautions": [*spelling_warnings(flags), *spec_warnings(spec)],
    }


def _flags_of(query: dict[str, str]) -> dict[str, Any]:
    """The texts of the controls that are filled in."""
    for name, example in REQUIRED_EXAMPLES.items():
        if name in query and not query[name].strip():
            raise BadInput(f"{dashed(name)} is empty; give one, such as {example}")
    return {name: query[name].strip() for name in CONTROLS if query.get(name, "").strip()}


def _check_size(edge_type: EdgeType) -> None:
    """Raises `BadInput` for a graph that is too large to draw while a slider moves."""
    if edge_type.source.count > MAX_EXPLORED_VERTICES or edge_type.draws > MAX_EXPLORED_DRAWS:
        raise BadInput(
            f"the explorer draws up to {MAX_EXPLORED_VERTICES:,} vertices and "
            f"{MAX_EXPLORED_DRAWS:,} draws; lower --scale here, and raise it again in the command"
        )
    sides = {"initiator": len(edge_type.initiator), "smooth": max(edge_type.smooth, default=0)}
    for name, side in sides.items():
        if side > MAX_MATRIX_SIDE:
            raise BadInput(
                f"{dashed(name)} has a level of {side}×{side}; the explorer takes up to "
                f"{MAX_MATRIX_SIDE}×{MAX_MATRIX_SIDE}"
            )


def _all_edges(edge_type: EdgeType) -> Cells:
    pieces = [np.stack(piece.cells) for piece in base_sampler(edge_type).partition(0, 1)]
    no_edges = np.empty((2, 0), np.int64)  # NumPy cannot concatenate an empty list.
    return Cells(*np.concatenate([no_edges, *pieces], axis=1))


def _command(flags: dict[str, str], spec: Spec) -> str:
    """The command that writes the graph. It has the flags as typed, less those at their default."""
    words = ["kron-spark", "generate"]
    changed = spec.flags()
    for name, text in flags.items():
        if name in changed:
            words += [dashed(name), text]
    return shlex.join([*words, "--output", "out/graph"])


def _drawing(edges: Cells) -> dict[str, Any]:
    """A force-directed layout of the vertices that have an edge, and the links between them."""
    structure = Structure([edges])
    start = np.random.default_rng(0).normal(size=(len(structure.ids), 2)).tolist()
    points = structure.graph.layout_fruchterman_reingold(seed=start).coords if start else []
    return {"points": points, "links": np.stack(structure.simple, axis=1).tolist()}


def _refusal(problem: BadInput) -> dict[str, Any]:
    """An error's message, and the first control that the message names, for the page to mark."""
    message = str(problem)
    for flag in re.findall(r"--([a-z-]+)", message):
        name = flag.replace("-", "_")
        if name in CONTROLS:
            return {"error": message, "field": name}
    return {"error": message, "field": None}


class _Handler(BaseHTTPRequestHandler):
    """Serves the page, its script and `/graph`."""

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        host, _, _ = self.headers.get("Host", "").partition(":")
        # Another name for this address would be a web page's trick (DNS rebinding).
        if host not in (LOOPBACK, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif address.path in FILES:
            name, media_type = FILES[address.path]
            text = (resources.files(__package__) / name).read_text("utf-8")
            self._send(HTTPStatus.OK, media_type, text)
        elif address.path == "/graph":
            self._send_picture(dict(parse_qsl(address.query, keep_blank_values=True)))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send_picture(self, query: dict[str, str]) -> None:
        try:
            with _one_at_a_time:
                answer = picture(query)
        except BadInput as problem:
            self._send(HTTPStatus.BAD_REQUEST, "application/json", json.dumps(_refusal(problem)))
        else:
            self._send(HTTPStatus.OK, "application/json", json.dumps(answer))

    def _send(self, status: HTTPStatus, media_type: str, text: str) -> None:
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", POLICY)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Logs nothing: a moving slider would fill the terminal."""


def server(port: int) -> ThreadingHTTPServer:
    """An HTTP server bound to loopback, with its kernels loaded."""
    try:
        listening = ThreadingHTTPServer((LOOPBACK, port), _Handler)
    except OSError as error:
        raise BadInput(f"--port {port} cannot be used: {error.strerror}; try --port 0") from None
    picture({"scale": "3"})
    return listening
