"""The `explore` command."""

import argparse
import json
from contextlib import suppress

from kron_spark.cli.parser import Command, Parser
from kron_spark.core import parsers

DEFAULT_PORT = 8765


def _add_flags(parser: Parser) -> None:
    meaning = f"on 127.0.0.1; 0 takes any free one (default: {DEFAULT_PORT})"
    parser.add_argument("--port", metavar="N", default=DEFAULT_PORT, help=meaning)


def _run(flags: argparse.Namespace) -> None:
    port = parsers.parsed("port", parsers.whole(0, 2**16 - 1), flags.port)
    from kron_spark.analysis.pages.explorer import LOOPBACK, server
    from kron_spark.analysis.stats.structure import require_libraries

    require_libraries("explore")
    with server(port) as listening, suppress(KeyboardInterrupt):
        url = f"http://{LOOPBACK}:{listening.server_port}/"
        print(json.dumps({"url": url}) if flags.json else f"Open {url} (Ctrl-C stops)", flush=True)
        listening.serve_forever()


EXPLORE = Command("Serve a page with controls for the model and live pictures.", _add_flags, _run)
