"""A real HDFS and YARN on loopback, from the jars of the Hadoop that PySpark has."""

import os
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

import psutil
import pytest

from tests.clusters.daemons import LOOPBACK, SPARK_HOME, free_port, started
from tests.support.jars import jars

[_CLIENT] = SPARK_HOME.glob("jars/hadoop-client-api-*.jar")
JARS = (
    f"org.apache.hadoop:hadoop-client-minicluster:{_CLIENT.stem.rpartition('-')[2]}",
    "org.junit.jupiter:junit-jupiter-api:5.14.5",
    "org.mockito:mockito-core:5.24.0",
    "org.bouncycastle:bcpkix-jdk18on:1.78.1",
)
YARN_ADDRESSES = {
    "resourcemanager": ["", "scheduler.", "resource-tracker.", "admin.", "webapp."],
    "nodemanager": ["", "localizer.", "webapp."],
}
ONE_NODE = {
    "dfs.replication": 1,
    "yarn.resourcemanager.scheduler.class": (
        "org.apache.hadoop.yarn.server.resourcemanager.scheduler.fifo.FifoScheduler"
    ),
    "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": 100,
    "yarn.nodemanager.vmem-check-enabled": "false",
    "yarn.nodemanager.disk-health-checker.enable": "false",
    "yarn.nodemanager.delete.debug-delay-sec": 3600,
}


@dataclass(frozen=True)
class Hadoop:
    folder: Path
    settings: dict
    process: psutil.Process

    @property
    def uri(self):
        return self.settings["fs.defaultFS"]

    @property
    def variables(self):
        return {"HADOOP_CONF_DIR": str(self.folder / "conf")}

    def container(self, name):
        """The first process of one of YARN's containers."""
        family = self.process.children(recursive=True)
        return next(member for member in family if name in " ".join(member.cmdline()))

    def logs(self, application):
        """The text of each container's output, by the container's name and the file's."""
        files = (self.folder / "logs" / application).glob("*/std*")
        return {f"{file.parent.name}/{file.name}": file.read_text() for file in sorted(files)}


@pytest.fixture(scope="module")
def hadoop(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("hadoop"), free_port()
    settings = ONE_NODE | {
        "fs.defaultFS": f"hdfs://{LOOPBACK}:{port}",
        "hadoop.tmp.dir": folder / "tmp",
        "hdfs.minidfs.basedir": folder / "dfs",
        "yarn.nodemanager.log-dirs": folder / "logs",
    }
    for daemon, services in YARN_ADDRESSES.items():
        settings[f"yarn.{daemon}.hostname"] = LOOPBACK
        settings |= {f"yarn.{daemon}.{s}address": f"{LOOPBACK}:{free_port()}" for s in services}
    (folder / "conf").mkdir()
    for name in ("core", "yarn"):
        (folder / f"conf/{name}-site.xml").write_text(_xml(settings))
    class_path = os.pathsep.join(map(str, [folder / "conf", *jars(*JARS), SPARK_HOME / "jars/*"]))
    words = ["--add-opens=java.base/java.lang=ALL-UNNAMED", "-cp", class_path]
    source = Path(__file__).with_name("MiniHadoop.java")
    with started(folder / "hadoop.log", "java", *words, source, port) as daemon:
        daemon.wait_for_line("Hadoop is up")
        assert daemon.addresses() == {LOOPBACK}
        yield Hadoop(folder, settings, psutil.Process(daemon.process.pid))


def _xml(settings):
    each = "<property><name>{}</name><value>{}</value></property>\n"
    properties = (each.format(name, escape(str(value))) for name, value in settings.items())
    return f"<configuration>\n{''.join(properties)}</configuration>\n"
