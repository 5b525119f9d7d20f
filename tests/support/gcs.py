"""A Cloud Storage server on loopback: the part of the JSON API that PyArrow calls.

Each object is a file under the server's working folder. As in the real store, a folder is only a
common prefix, with no marker object. The server has a process of its own, because PyArrow makes
some requests without releasing the GIL.
"""

import json
import re
from datetime import datetime, timezone
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, quote, unquote, urlsplit

BUCKET = "bucket"
UPLOADS = {}


def put(file, content):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)


def resource(name):
    facts = Path(name).stat()
    updated = datetime.fromtimestamp(facts.st_mtime, timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
    return {"name": name, "size": facts.st_size, "bucket": BUCKET, "updated": updated}


def listing(prefix, delimiter):
    """With a delimiter, what lies deeper is summed up under `prefixes`."""
    files = sorted(str(path) for path in Path().rglob("*") if path.is_file())
    names = [name for name in files if name.startswith(prefix)]
    deeper = {name for name in names if delimiter and delimiter in name[len(prefix) :]}
    folders = {name[: name.index(delimiter, len(prefix)) + 1] for name in deeper}
    return {"items": [resource(n) for n in names if n not in deeper], "prefixes": sorted(folders)}


class Handler(BaseHTTPRequestHandler):
    def respond(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        names = list(map(unquote, re.findall(rf"/b/{BUCKET}/o/([^/]+)", address.path)))
        if address.path.startswith("/upload"):
            self.upload(query.get("name") or json.loads(body)["name"], body)
        elif address.path.endswith(f"/b/{BUCKET}"):
            self.send({"name": BUCKET})
        elif not names:
            self.send(listing(query.get("prefix", ""), query.get("delimiter")))
        elif not (file := Path(names[0])).is_file():
            self.send({"error": {"code": 404}}, HTTPStatus.NOT_FOUND)
        elif self.command == "DELETE":
            file.unlink()
            self.send(b"", HTTPStatus.NO_CONTENT)
        elif "/rewriteTo/" in address.path:
            put(Path(names[1]), file.read_bytes())
            self.send({"done": True, "resource": resource(names[1])})
        elif query.get("alt") == "media":
            start = int(re.search(r"\d+", self.headers.get("Range", "0"))[0])
            self.send(file.read_bytes()[start:])
        else:
            self.send(resource(names[0]))

    do_GET = do_POST = do_PUT = do_DELETE = respond

    def upload(self, name, body):
        """A resumable upload: POST opens it, and the PUT that states the total size ends it."""
        if self.command == "POST":
            UPLOADS[name] = b""
            session = f"http://127.0.0.1:{self.server.server_port}/upload?name={quote(name)}"
            return self.send({}, Location=session)
        UPLOADS[name] += body
        if self.headers["Content-Range"].endswith("/*"):
            received = f"bytes=0-{len(UPLOADS[name]) - 1}"
            return self.send(b"", HTTPStatus.PERMANENT_REDIRECT, Range=received)
        put(Path(name), UPLOADS.pop(name))
        return self.send(resource(name))

    def send(self, content, status=HTTPStatus.OK, **headers):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        print(server.server_port, flush=True)
        server.serve_forever()
