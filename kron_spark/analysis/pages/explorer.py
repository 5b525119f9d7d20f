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
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.parsers import dashed
from kron_spark.core.spec.communities import COMMUNITY_FLAGS
from kron_spark.core.spec.spec import Spec
from kron_spark.core.spec.warnings import spec_warnings, spelling_warnings
from kron_spark.jobs.preflight import check_graph

LOOPBACK = "127.0.0.1"
CONTROLS = ("initiator", "scale", "edge_factor", "noise", "smooth", "seed", *COMMUNITY_FLAGS)
# An empty one of these would hide a default behind a field that shows nothing.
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
    for name, example in REQUIRED_EXAMPLES.items():
        if name in query and not query[name].strip():
            raise BadInput(f"{dashed(name)} is empty; give one, such as {example}")
    flags = {name: query[name].strip() for name in CONTROLS if query.get(name, "").strip()}
    spec = Spec(**flags)
    edge_type = spec.graph.edge_type(None)
    vertex_count = edge_type.source.count
    if vertex_count > MAX_EXPLORED_VERTICES or edge_type.draws > MAX_EXPLORED_DRAWS:
        raise BadInput(
            f"the explorer draws up to {MAX_EXPLORED_VERTICES:,} vertices and "
            f"{MAX_EXPLORED_DRAWS:,} draws; lower --scale here, and raise it again in the command"
        )
    sides = {"initiator": len(spec.initiator), "smooth": max(spec.smooth, default=0)}
    for name, side in sides.items():
        if side > MAX_MATRIX_SIDE:
            raise BadInput(
                f"{dashed(name)} has a level of {side}×{side}; the explorer takes up to "
                f"{MAX_MATRIX_SIDE}×{MAX_MATRIX_SIDE}"
            )
    check_graph(spec.graph)
    blocks = [np.stack(piece.cells) for piece in base_sampler(edge_type).partition(0, 1)]
    edges = Cells(*np.concatenate([np.empty((2, 0), np.int64), *blocks], axis=1))
    degrees, counts = np.unique(np.bincount(edges.src), return_counts=True)
    words = [word for name in flags if name in spec.flags() for word in (dashed(name), flags[name])]
    return {
        "vertices": vertex_count,
        "edges": len(edges.src),
        "isolated": vertex_count - int(np.count_nonzero(np.bincount(np.concatenate(edges)))),
        "density": density([edges], vertex_count, undirected=False).tolist(),
        "degrees": np.stack([degrees, counts], axis=1)[degrees > 0].tolist(),
        "drawing": _drawing(edges) if vertex_count <= MAX_DRAWN_VERTICES else None,
        "command": shlex.join(["kron-spark", "generate", *words, "--output", "out/graph"]),
        "cautions": [*spelling_warnings(flags), *spec_warnings(spec)],
    }


def _drawing(edges: Cells) -> dict[str, Any]:
    structure = Structure([edges])
    start = np.random.default_rng(0).normal(size=(len(structure.ids), 2)).tolist()
    points = structure.graph.layout_fruchterman_reingold(seed=start).coords if start else []
    return {"points": points, "links": np.stack(structure.simple, axis=1).tolist()}


def _refusal(problem: BadInput) -> dict[str, Any]:
    """The message, and the first control that it names as a flag, for the page to mark."""
    names = (flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", str(problem)))
    return {"error": str(problem), "field": next((n for n in names if n in CONTROLS), None)}


class _Handler(BaseHTTPRequestHandler):
    """Serves the page, its script and `/graph`."""

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        # Another name for this address would be a web page's trick (DNS rebinding).
        if self.headers.get("Host", "").partition(":")[0] not in (LOOPBACK, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif address.path in FILES:
            name, kind = FILES[address.path]
            self._send(
                HTTPStatus.OK, kind, (resources.files(__package__) / name).read_text("utf-8")
            )
        elif address.path == "/graph":
            query = dict(parse_qsl(address.query, keep_blank_values=True))
            try:
                with _one_at_a_time:
                    status, answer = HTTPStatus.OK, picture(query)
            except BadInput as problem:
                status, answer = HTTPStatus.BAD_REQUEST, _refusal(problem)
            self._send(status, "application/json", json.dumps(answer))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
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
