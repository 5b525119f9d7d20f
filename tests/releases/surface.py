"""The public surface of the importable kron-spark, as one flat dict of facts.

It uses public names only, and only grows. To record a release:

    python tests/releases/surface.py > tests/releases/NAME.json
"""

import argparse
import dataclasses
import inspect
import io
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from http.client import HTTPConnection
from pathlib import Path
from unittest import mock

import kron_spark as ks
from kron_spark.cli.main import main

KINDS = "double long:1,9 string uuid choice:a,b timestamp:2020-01-01,2021-01-01"
PRESETS = "graph500 graphalytics lab41 ca-hepph web-notredame cit-hepth"
EXPORTS = "snap csv mtx metis graphalytics graph500 graphchallenge neo4j neptune graphson"
LATER_KINDS = (
    "normal:0,1 lognormal:0,1 exponential:1 zipf:1,9 bool date:2020-01-01,2021-01-01 "
    "weighted:a=1 pattern:# vector:2"
)
LATER_EXPORTS = "ladybug graphar gap npy"
TIME = "--time 2024-01-01,2024-02-01 --as-of 2024-01-20"

# They run in this order, in one folder that has `edges.txt` and `broken.txt`.
COMMAND_LINES = [
    "generate --scale 4 --output plain",
    "generate --scale 5 --output plain",
    "generate --scale 4 --output plain --resume",
    "generate --scale 4 --output plain --overwrite --in-neighbors --engine local --workers 1",
    "generate --scale 4 --output parts --part 1/2 --tables edges --writer arrow",
    "generate --scale 9 --preset graphalytics --output simple",
    "generate --scale 4 --noise 0.1 --output noisy --format delta",
    "generate --stars 3,4 --output stars --format iceberg",
    "generate --scale 4 --edge-property a:uuid --vertex-property b:double --output properties",
    "generate --scale 4",
    "vertices --scale 4 --output jobs",
    "edges --scale 4 --output jobs",
    "adjacency jobs",
    "adjacency nowhere",
    "plan --scale 10",
    "plan --scale 14 --smooth 3 --duplicates redraw",
    "plan --scale 8 --model bernoulli --initiator 0.9,0.6,0.6,0.2",
    "plan --stars 3,4 --star-loops leaf",
    "plan --factors edges.txt,edges.txt",
    "plan --connected-vertices 1000",
    "plan --design-edges 1000",
    "plan --no-such-flag",
    "stats plain",
    "stats edges.txt --triangles --cores",
    "stats plain edges.txt --undirected",
    "stats broken.txt",
    "validate simple",
    "validate parts",
    "validate nowhere",
    "fit simple --output twin.toml",
    "plan --config twin.toml",
    *(f"export simple --to {to} --output {to}" for to in EXPORTS.split()),
    "export plain --to csv --no-header --output csv --overwrite",
    "export plain --to metis --output refused",
    "no-such-command",
    *(f"export simple --to {to} --output {to}" for to in LATER_EXPORTS.split()),
    "export simple --to graphalytics --answers --output expected",
    "generate --preset shop --scale-factor 0.001 --output shop",
    "plan --preset shop --scale-factor 0.001",
    "stats shop",
    f"generate --scale 5 {TIME} --updates 1 --edge-property w:double --output early",
    f"plan --scale 5 {TIME} --every 10d",
    "changes early --every 10d --output changes",
    "changes plain --output refused",
    "validate changes",
    "validate early --against early/edges --table edges",
    "validate early --against early/edges --table edges --as-of 2024-02-01",
    "generate --scale 6 --communities auto:0.5 --reciprocity 0.5 --output grouped",
    "stats grouped --triangles",
    "fit simple --plain --output plain.toml",
    "answers edges.txt --output answers",
    "answers edges.txt --algorithms pr --against answers/bfs",
    "answers edges.txt --algorithms sssp --output refused",
]
# Their manifests show each graph flag's default, each preset, and each kind's default arguments.
SPECS = [
    {"scale": 2},
    {"scale": 2, "edge_property": [f"{kind[:2]}:{kind}" for kind in KINDS.split()]},
    *({"preset": name, "scale": 2} for name in PRESETS.split()),
    {"scale": 2, "edge_property": [f"{kind[:2]}:{kind}" for kind in LATER_KINDS.split()]},
    {"scale": 2, "time": "2024-01-01,2025-01-01", "communities": "2:0.5", "reciprocity": 0.5},
]


def run(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
        return main(words), out.getvalue()


def keys(value, path):
    """The path and the JSON type of everything in a value. A list's members share one path."""
    yield path, "number" if type(value) in (int, float) else type(value).__name__
    if isinstance(value, dict):
        for key, member in value.items():
            yield from keys(member, f"{path}.{key}")
    elif isinstance(value, list):
        for member in value:
            yield from keys(member, f"{path}[]")


def flags():
    for command in re.findall(r"^  (\w+)", run("--help")[1], re.M):
        spy = mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True)
        with spy as print_help, suppress(SystemExit):
            run(command, "--help")
        parser = print_help.call_args.args[0]
        yield f"{command}: operands", [a.dest for a in parser._actions if not a.option_strings]
        for action in parser._actions:
            for name in action.option_strings:
                takes = "no value" if action.nargs == 0 else "a value"
                yield f"{command} {name}", f"takes {takes}; default {action.default}"
    for job in Path(ks.__file__).parents[1].glob("jobs/*.py"):
        yield f"jobs/{job.name}", "exists"


def commands():
    Path("edges.txt").write_text("1 2\n2 3\n3 1\n")
    Path("broken.txt").write_text("1 2\n3\n")
    for line in COMMAND_LINES:
        status, out = run(*shlex.split(line), "--json")
        yield f"{line}: exit status", status
        yield from keys(json.loads(out or "{}"), f"{line}: prints ")
    for envelope in ("", "--envelope=debezium"):
        first = next(ks.replay("changes", envelope=envelope.partition("=")[2] or None))
        yield from ((f"replay {envelope}: prints {key}", "exists") for key in first)
    for error in (KeyboardInterrupt, OSError):
        with mock.patch("json.dumps", side_effect=error):
            yield f"exit status after {error.__name__}", run("plan", "--scale=2", "--json")[0]
    yield "exit status of --version", run("--version")[0]


def routes():
    command = [sys.executable, "-m", "kron_spark", "explore", "--port=0", "--json"]
    variables = os.environ | {"PYTHONPATH": str(Path(ks.__file__).parents[1])}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=variables) as server:
        try:
            address = json.loads(server.stdout.readline())["url"].split("/")[2]
            for path in ("/", "/explorer.js", "/graph?scale=3", "/graph?scale=x"):
                connection = HTTPConnection(address)
                connection.request("GET", path)
                response = connection.getresponse()
                yield f"GET {path}", response.status
                if "json" in response.headers["Content-Type"]:
                    yield from keys(json.load(response), f"GET {path} gives ")
                connection.close()
        finally:
            server.kill()


def python():
    for name in ks.__all__:
        parameters = inspect.signature(getattr(ks, name)).parameters.values()
        required = (p for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD)
        yield f"ks.{name} requires", [p.name for p in required]
        for place, p in enumerate(parameters):
            where = f"at {place}" if p.kind == p.POSITIONAL_OR_KEYWORD else p.kind.description
            default = "" if p.default is p.empty else f"; default {p.default!r}"
            yield f"ks.{name}({p.name})", where + default
    for field in dataclasses.fields(ks.GraphSpec):
        yield f"ks.GraphSpec({field.name})", f"default {field.default!r}"
    spec = ks.GraphSpec(scale=2)
    for value in (spec, ks.plan(spec)):
        for name in (name for name in dir(value) if not name.startswith("_")):
            yield f"{type(value).__name__}.{name}", "exists"
    for number, given in enumerate(SPECS):
        manifest = ks.generate(ks.GraphSpec(**given), f"spec-{number}", tables="vertices")
        yield from ((f"{given} has {name}", value) for name, value in manifest["spec"].items())
    yield from keys(ks.generate(ks.GraphSpec(scale=2, noise=0.1), "all"), "ks.generate gives ")


def surface():
    """Writes into the working folder."""
    return dict([*flags(), *commands(), *routes(), *python()])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(json.dumps(surface(), indent=0))
