"""An S3 server on loopback, which can be told to fail some requests."""

import threading
import uuid
from dataclasses import dataclass, field

import pytest

KEY, SECRET = "dummy-key", "dummy-secret"


@dataclass
class Store:
    endpoint: str = ""
    bucket: str = field(default_factory=lambda: f"lake-{uuid.uuid4().hex[:8]}")
    requests: int = 0
    failing: range = range(0)  # the numbers of the requests that are refused
    client: object = None

    @property
    def variables(self):
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def download(self, prefix, folder):
        """By boto3, which shares no code with PyArrow."""
        for item in self.client.list_objects_v2(Bucket=self.bucket, Prefix=prefix).get(
            "Contents", []
        ):
            if not item["Key"].endswith("/"):
                (folder / item["Key"]).parent.mkdir(parents=True, exist_ok=True)
                body = self.client.get_object(Bucket=self.bucket, Key=item["Key"])["Body"]
                (folder / item["Key"]).write_bytes(body.read())
        return folder / prefix


@pytest.fixture
def s3(monkeypatch):
    import boto3
    from moto.server import DomainDispatcherApplication, create_backend_app
    from werkzeug.serving import WSGIRequestHandler, make_server

    class Quiet(WSGIRequestHandler):
        def log(self, *_):
            pass

    store = Store()
    moto = DomainDispatcherApplication(create_backend_app)

    def application(environ, start_response):
        store.requests += 1
        if store.requests not in store.failing:
            return moto(environ, start_response)
        start_response("403 Forbidden", [("Content-Length", "0"), ("Connection", "close")])
        return []

    server = make_server("127.0.0.1", 0, application, threaded=True, request_handler=Quiet)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    store.endpoint = f"http://127.0.0.1:{server.server_port}"
    for name, value in store.variables.items():
        monkeypatch.setenv(name, value)
    store.client = boto3.client("s3", endpoint_url=store.endpoint, region_name="us-east-1")
    store.client.create_bucket(Bucket=store.bucket)
    yield store
    server.shutdown()
