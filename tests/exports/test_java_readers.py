"""TinkerPop and Neo4j load their formats. A Java program prints what each of them then holds."""

import json
import re
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.core.timestamps import EPOCH
from tests.exports.graphs import WITH_COMMA
from tests.support import jars as maven
from tests.support.schemas import EDGE, SCHEMA, VERTEX
from tests.support.tables import process

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("mvn"), reason="needs Maven")]

HERE = Path(__file__).parent
JAVA = ["java", "-Xmx1g", "-XX:TieredStopAtLevel=1", "-Dfile.encoding=UTF-8", "-cp"]
NEO4J_SETTINGS = """
dbms.usage_report.enabled=false
server.bolt.enabled=false
server.http.enabled=false
server.https.enabled=false
server.memory.pagecache.size=16m
db.tx_log.preallocate=false
"""


def canonical(ends, properties):
    """A vertex or an edge as text, so that 1 and 1.0 differ."""
    return json.dumps([ends, properties], sort_keys=True)


def stored(folder, tick):
    """A dataset's vertices and edges in canonical form, with each time as a count of ticks."""

    def plain(value):
        return (value - EPOCH) // tick if isinstance(value, datetime) else value

    elements = []
    for table, keys in (("vertices", ["id"]), ("edges", ["src", "dst"])):
        for row in pq.read_table(folder / table).to_pylist():
            ends = [row.pop(key) for key in keys]
            elements.append(canonical(ends, {name: plain(value) for name, value in row.items()}))
    return sorted(elements)


def loaded(file):
    return sorted(canonical(*element) for element in json.loads(file.read_bytes()))


def test_tinkerpop_reads_graphson(dataset, export, tmp_path):
    folder = dataset(WITH_COMMA)
    whole, result = tmp_path / "whole.json", tmp_path / "result.json"
    parts = sorted(export(folder, "graphson").glob("part-*"))
    whole.write_bytes(b"".join(part.read_bytes() for part in parts))
    jars = ":".join(map(str, maven.jars("org.apache.tinkerpop:tinkergraph-gremlin:3.7.3")))
    process(*JAVA, jars, HERE / "ReadGraphson.java", whole, result)
    assert loaded(result) == stored(folder, timedelta(milliseconds=1))


def neo4j_jars():
    return ":".join(map(str, maven.jars("org.neo4j:neo4j:5.26.30")))


def import_into_neo4j(folder, home, *files):
    (home / "conf").mkdir(parents=True)
    (home / "conf/neo4j.conf").write_text(NEO4J_SETTINGS)
    words = ["database", "import", "full", "--id-type=integer", "--multiline-fields=true", *files]
    words.append(f"--report-file={home / 'report'}")
    variables = {"NEO4J_HOME": str(home), "NEO4J_CONF": str(home / "conf")}
    return process(*JAVA, neo4j_jars(), "org.neo4j.cli.AdminTool", *words, cwd=folder, **variables)


def test_neo4j_imports_its_csv(dataset, export, tmp_path):
    folder = dataset(WITH_COMMA)
    home, result = tmp_path / "home", tmp_path / "result.json"
    nodes = "--nodes=vertices-header.csv,vertices-[0-9]+.csv"
    edges = "--relationships=edges-header.csv,edges-[0-9]+.csv"
    import_into_neo4j(export(folder, "neo4j"), home, nodes, edges)
    process(*JAVA, neo4j_jars(), HERE / "ReadNeo4j.java", home, result)
    assert loaded(result) == stored(folder, timedelta(microseconds=1))


def typed_ends(folder):
    """The number of elements, and each edge's ends under their types' names."""
    edges = [
        [f"{table['from']}:{row['src']}", f"{table['to']}:{row['dst']}"]
        for name, table in EDGE.items()
        for row in pq.read_table(folder / "edges" / name).to_pylist()
    ]
    return len(edges) + sum(table["count"] for table in VERTEX.values()), sorted(edges)


def test_tinkerpop_reads_types_and_every_kind(tmp_path):
    ks.generate(ks.GraphSpec(**SCHEMA), tmp_path / "g")
    ks.export(tmp_path / "g", to="graphson", output=tmp_path / "out")
    whole, result = tmp_path / "whole.json", tmp_path / "result.json"
    whole.write_bytes(b"".join(part.read_bytes() for part in tmp_path.glob("out/part-*")))
    jars = ":".join(map(str, maven.jars("org.apache.tinkerpop:tinkergraph-gremlin:3.7.3")))
    process(*JAVA, jars, HERE / "ReadGraphson.java", whole, result)
    elements = [ids for ids, _ in json.loads(result.read_bytes())]
    assert (len(elements), sorted(e for e in elements if len(e) == 2)) == typed_ends(tmp_path / "g")


def test_neo4j_imports_types_and_every_kind(tmp_path):
    ks.generate(ks.GraphSpec(**SCHEMA), tmp_path / "g")
    ks.export(tmp_path / "g", to="neo4j", output=tmp_path / "out")
    files = [
        f"--{flag}={role}-{name}-header.csv,{role}-{name}-[0-9]+.csv"
        for flag, role, types in (("nodes", "vertices", VERTEX), ("relationships", "edges", EDGE))
        for name in types
    ]
    printed = import_into_neo4j(tmp_path / "out", tmp_path / "home", *files).stdout
    total, edges = typed_ends(tmp_path / "g")
    assert re.search(rf"\s{total - len(edges)} nodes\s+{len(edges)} relationships", printed)
