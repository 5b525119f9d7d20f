"""Other projects' jars, fetched with Maven. The connectors are for Spark 3.5 and Scala 2.12."""

import fcntl
import os
import tempfile
from functools import cache
from pathlib import Path

from tests.support.tables import process

HADOOP_AWS = "org.apache.hadoop:hadoop-aws:3.3.4"  # Must match the Hadoop inside PySpark 3.5.
DELTA = "io.delta:delta-spark_2.12:3.3.2"
ICEBERG = "org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.12.0"
GRAPHFRAMES = "io.graphframes:graphframes-spark3_2.12:0.11.0"

LIST_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:build-classpath"
PROJECT = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>tests</groupId><artifactId>jars</artifactId><version>0</version>
  <dependencies>{}</dependencies>
</project>"""
DEPENDENCY = (
    "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
)


@cache
def jars(*coordinates: str) -> list[Path]:
    """Each `group:artifact:version` and what it needs to run, in Maven's local repository.

    Spark's own `--packages` would ignore the mirrors and proxies that Maven is set up with.
    """
    dependencies = "".join(DEPENDENCY.format(*each.split(":")) for each in coordinates)
    with tempfile.TemporaryDirectory() as folder, open(__file__) as lock:
        # Suites run side by side, and two Mavens must not fill one repository at once.
        fcntl.flock(lock, fcntl.LOCK_EX)
        Path(folder, "pom.xml").write_text(PROJECT.format(dependencies))
        listing = Path(folder, "classpath")
        options = ["-DincludeScope=runtime", f"-Dmdep.outputFile={listing}"]
        process("mvn", "--batch-mode", "--quiet", LIST_JARS, *options, cwd=folder)
        return [Path(jar) for jar in listing.read_text().split(os.pathsep)]
