"""A small Iceberg REST catalog on loopback: the routes of the REST spec that a writer needs."""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from pyiceberg.exceptions import CommitFailedException
from pyiceberg.partitioning import UNPARTITIONED_PARTITION_SPEC as UNPARTITIONED
from pyiceberg.schema import Schema
from pyiceberg.table import CommitTableRequest
from pyiceberg.table.metadata import TableMetadataV2, new_table_metadata
from pyiceberg.table.sorting import UNSORTED_SORT_ORDER
from pyiceberg.table.update import update_table_metadata

TABLE = re.compile(r"/v1/namespaces/(\w+)/tables/?(\w*)")


def error(code, kind):
    return code, {"error": {"message": kind, "type": kind, "code": code}}


class Catalog:
    def __init__(self, warehouse):
        self.warehouse, self.namespaces, self.tables = warehouse, set(), {}

    def answer(self, method, path, body):
        if path == "/v1/config":
            return 200, {"defaults": {}, "overrides": {}}
        if (method, path) == ("POST", "/v1/namespaces"):
            if body["namespace"][0] in self.namespaces:
                return error(409, "AlreadyExistsException")
            self.namespaces.add(body["namespace"][0])
            return 200, body
        namespace, name = key = TABLE.fullmatch(path).groups()
        if namespace not in self.namespaces:
            return error(404, "NoSuchNamespaceException")
        if method == "POST":
            return self.commit(key, body) if name else self.stage(namespace, body)
        if not name:
            names = (table for space, table in self.tables if space == namespace)
            return 200, {"identifiers": [{"namespace": [namespace], "name": n} for n in names]}
        if key not in self.tables:
            return error(404, "NoSuchTableException")
        if method == "DELETE":
            del self.tables[key]
            return 204, None
        return self.result(self.tables[key])

    def stage(self, namespace, body):
        assert body["stage-create"]
        schema, place = Schema(**body["schema"]), f"{self.warehouse}/{namespace}/{body['name']}"
        metadata = new_table_metadata(schema, UNPARTITIONED, UNSORTED_SORT_ORDER, place)
        return 200, {"metadata": json.loads(metadata.model_dump_json())}

    def commit(self, key, body):
        request, old = CommitTableRequest(**body), self.tables.get(key)
        try:
            for requirement in request.requirements:
                requirement.validate(old)
        except CommitFailedException:
            return error(409, "CommitFailedException")
        empty = TableMetadataV2.model_construct(location="", last_column_id=-1, schemas=[])
        self.tables[key] = update_table_metadata(old or empty, request.updates, True)
        return self.result(self.tables[key])

    def result(self, metadata):
        place = f"{metadata.location}/metadata/{metadata.last_updated_ms}.metadata.json"
        return 200, {"metadata-location": place, "metadata": json.loads(metadata.model_dump_json())}


@contextmanager
def serving(warehouse):
    """The URL of a new, empty catalog."""
    catalog = Catalog(warehouse)

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "null")
            status, answer = catalog.answer(self.command, self.path.partition("?")[0], body)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode() if answer else b"")

        do_GET = do_POST = do_DELETE = respond

        def log_message(self, *arguments):
            """Keeps the requests out of the command's standard error."""

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
