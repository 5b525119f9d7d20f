"""TinkerPop and Neo4j load their formats. A Java program prints what each of them then holds."""

import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from kron_spark.core.properties.kinds import EPOCH
from tests import jars as maven
from tests.exports.graphs import WITH_COMMA
from tests.tables import process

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
    """As text, so that 1 and 1.0 differ."""
    return json.dumps([ends, properties], sort_keys=True)


def stored(folder, tick):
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
    folder, whole, result = dataset(WITH_COMMA), tmp_path / "whole.json", tmp_path / "result.json"
    parts = sorted(export(folder, "graphson").glob("part-*"))
    whole.write_bytes(b"".join(part.read_bytes() for part in parts))
    jars = ":".join(map(str, maven.jars("org.apache.tinkerpop:tinkergraph-gremlin:3.7.3")))
    process(*JAVA, jars, HERE / "ReadGraphson.java", whole, result)
    assert loaded(result) == stored(folder, timedelta(milliseconds=1))


def test_neo4j_imports_its_csv(dataset, export, tmp_path):
    folder, home, result = dataset(WITH_COMMA), tmp_path / "home", tmp_path / "result.json"
    output, jars = (
        export(folder, "neo4j"),
        ":".join(map(str, maven.jars("org.neo4j:neo4j:5.26.30"))),
    )
    (home / "conf").mkdir(parents=True)
    (home / "conf/neo4j.conf").write_text(NEO4J_SETTINGS)
    process(
        *JAVA,
        jars,
        "org.neo4j.cli.AdminTool",
        *("database", "import", "full", "--id-type=integer", "--multiline-fields=true"),
        "--nodes=vertices-header.csv,vertices-[0-9]+.csv",
        "--relationships=edges-header.csv,edges-[0-9]+.csv",
        f"--report-file={tmp_path / 'report'}",
        cwd=output,
        NEO4J_HOME=str(home),
        NEO4J_CONF=str(home / "conf"),
    )
    process(*JAVA, jars, HERE / "ReadNeo4j.java", home, result)
    assert loaded(result) == stored(folder, timedelta(microseconds=1))
