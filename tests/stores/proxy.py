"""A proxy in front of an HTTP server, which refuses the requests that a file names.

The file holds `FIRST STEP STATUS`, counted from when it appeared. The proxy has a process of its
own, because PyArrow makes some requests without releasing the GIL.
"""

import asyncio
import re
import sys
from contextlib import suppress
from pathlib import Path

REQUEST = re.compile(rb"(GET|HEAD|PUT|POST|DELETE) /\S* HTTP/1.1\r\n")
ORDERS = Path("failing")
seen = 0


def refusal():
    """The status for the next request, or None to pass it on."""
    global seen
    if not ORDERS.exists():
        seen = 0
        return None
    first, step, status = map(int, ORDERS.read_text().split())
    seen += 1
    return status if seen >= first and (seen - first) % step == 0 else None


async def copy(source, sink, client=None):
    with suppress(ConnectionError):
        while data := await source.read(2**20):
            # fake-gcs-server would take the question how far an upload has come for its end.
            is_question = b"content-range: bytes */*" in data.lower()
            if client and REQUEST.match(data) and (status := 308 if is_question else refusal()):
                print("refused", data.partition(b"\r")[0], flush=True)
                client.write(b"HTTP/1.1 %d No\r\nContent-Length: 0\r\n" % status)
                client.write(b"Connection: close\r\n\r\n")
                while await source.read(2**20):
                    pass
                break
            sink.write(data)
            await sink.drain()
    sink.close()


async def serve(port, server_port):
    async def connect(from_client, to_client):
        from_server, to_server = await asyncio.open_connection("127.0.0.1", server_port)
        await asyncio.gather(copy(from_client, to_server, to_client), copy(from_server, to_client))

    server = await asyncio.start_server(connect, "127.0.0.1", port)
    print("listening", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(serve(*map(int, sys.argv[1:])))
