"""Real servers for S3, Cloud Storage and Azure, each on loopback behind a proxy."""

import base64
import hmac
import json
import socket
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from tests.clusters.daemons import LOOPBACK, free_port, started
from tests.stores import programs
from tests.support.s3 import KEY, SECRET

BUCKET, ACCOUNT = "lake", "account"
AZURE_KEY = b"a dummy key"
SEAWEED_PORTS = ["master.port", "volume.port", "filer.port", "s3.port"]


@dataclass(frozen=True)
class Store:
    template: str
    folder: Path
    secret: str = SECRET

    def uri(self, path):
        return self.template.replace("PATH", path)

    @contextmanager
    def failing(self, first, step, status):
        (self.folder / "failing").write_text(f"{first} {step} {status}")
        try:
            yield
        finally:
            (self.folder / "failing").unlink()

    def refused(self):
        return (self.folder / "proxy.log").read_text().count("refused")


@contextmanager
def _behind_proxy(folder, public, port, *command, **variables):
    proxy = [sys.executable, Path(__file__).with_name("proxy.py"), public, port]
    with (
        started(folder / "server.log", *command, **variables) as server,
        started(folder / "proxy.log", *proxy) as front,
    ):
        front.wait_for_line("listening")
        server.wait_until(lambda: _is_open(port))
        assert server.addresses() == {LOOPBACK}
        yield server


def _is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _send(method, url, body=b""):
    request = Request(url, body, {"Content-Type": "application/json"}, method=method)
    build_opener(ProxyHandler({})).open(request).close()


@contextmanager
def fake_gcs_server(folder):
    public, port = free_port(), free_port()
    host = f"{LOOPBACK}:{public}"
    words = ["-scheme=http", f"-host={LOOPBACK}", f"-port={port}", "-backend=memory"]
    words += [f"-external-url=http://{host}", f"-public-host={host}"]
    with _behind_proxy(folder, public, port, programs.fake_gcs_server(), *words):
        _send("POST", f"http://{host}/storage/v1/b", json.dumps({"name": BUCKET}).encode())
        options = f"scheme=http&endpoint_override={host}&retry_limit_seconds=30"
        yield Store(f"gs://anonymous@{BUCKET}/PATH?{options}", folder)


@contextmanager
def azurite(folder):
    public, port = free_port(), free_port()
    words = ["--blobHost", LOOPBACK, "--blobPort", port, "--inMemoryPersistence", "--silent"]
    words += ["--disableTelemetry", "--skipApiVersionCheck", "--loose"]
    accounts = f"{ACCOUNT}:{base64.b64encode(AZURE_KEY).decode()}"
    with _behind_proxy(folder, public, port, programs.azurite(), *words, AZURITE_ACCOUNTS=accounts):
        host, token = f"{LOOPBACK}:{public}", _account_sas()
        _send("PUT", f"http://{host}/{ACCOUNT}/{BUCKET}?restype=container&{token}")
        uri = f"abfs://{ACCOUNT}@{host}/{BUCKET}/PATH?enable_tls=false&{token}"
        yield Store(uri, folder, token.rpartition("=")[2][:8])


def _account_sas():
    fields = {"sp": "rwdlac", "ss": "b", "srt": "sco", "se": "2099-01-01T00:00:00Z"}
    fields["sv"] = "2019-12-12"
    lines = [
        ACCOUNT,
        *(fields.get(key, "") for key in ["sp", "ss", "srt", "st", "se", "sip", "spr", "sv"]),
        "",
    ]
    signature = hmac.digest(AZURE_KEY, "\n".join(lines).encode(), "sha256")
    return urlencode(fields | {"sig": base64.b64encode(signature)})


@contextmanager
def seaweedfs(folder):
    import boto3

    public = free_port()
    ports = {name + grpc: free_port() for name in SEAWEED_PORTS for grpc in ("", ".grpc")}
    keys = [{"accessKey": KEY, "secretKey": SECRET}]
    user = {"name": "tests", "credentials": keys, "actions": ["Admin", "Read", "List", "Write"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [user]}))
    words = ["server", f"-ip={LOOPBACK}", f"-ip.bind={LOOPBACK}", "-dir=.", "-s3"]
    words += ["-s3.config=s3.json", "-s3.port.iceberg=0", "-master.telemetry=false"]
    words += ["-volume.max=32", "-master.volumeSizeLimitMB=64"]
    words += [f"-{name}={port}" for name, port in ports.items()]
    with _behind_proxy(folder, public, ports["s3.port"], programs.seaweedfs(), *words):
        endpoint = f"http://{LOOPBACK}:{public}"
        login = {"aws_access_key_id": KEY, "aws_secret_access_key": SECRET}
        client = boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1", **login)
        client.create_bucket(Bucket=BUCKET)
        yield Store(f"s3://{KEY}:{SECRET}@{BUCKET}/PATH?endpoint_override={endpoint}", folder)
