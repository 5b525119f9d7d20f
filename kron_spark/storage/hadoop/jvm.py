"""The JVM that runs Hadoop's client: Spark's own in the driver, and a small one anywhere else.

A Python worker cannot call into its executor. So it starts a JVM, as `libhdfs` would, and gives
it the driver's configuration, user and tokens.
"""

import os
import shutil
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from typing import Any

# A worker's JVM only copies bytes, so it should start soon and stay small.
JVM_OPTIONS = ("-Xmx512m", "-Xms16m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")
_STARTING = threading.Lock()


@dataclass(frozen=True)
class Settings:
    """What a worker needs to reach all that the driver's Hadoop client reaches."""

    state: bytes = field(repr=False)  # the configuration and the tokens, as Hadoop writes them
    user: str
    java_home: str
    class_path: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Hadoop:
    """A JVM, and a Hadoop configuration in it."""

    jvm: Any
    configuration: Any

    @property
    def fs(self) -> Any:
        return self.jvm.org.apache.hadoop.fs

    @property
    def users(self) -> Any:
        return self.jvm.org.apache.hadoop.security.UserGroupInformation

    def has_connector(self, scheme: str) -> bool:
        """Whether the class of the file system for a URI scheme is on the class path."""
        from py4j.protocol import Py4JJavaError

        with suppress(Py4JJavaError):
            return bool(self.fs.FileSystem.getFileSystemClass(scheme, self.configuration))
        return False

    def settings(self) -> Settings:
        """This client's configuration, user, tokens and class path, for a worker."""
        user = self.users.getCurrentUser()
        java = self.jvm.java
        state = java.io.ByteArrayOutputStream()
        for part in (self.configuration, user.getCredentials()):
            part.write(java.io.DataOutputStream(state))
        home = java.lang.System.getProperty("java.home", "")
        path = java.lang.System.getProperty("java.class.path", "")
        added = java.lang.System.getProperty("spark.repl.local.jars", "")
        jars = (jar.removeprefix("file:") for jar in added.split(","))
        class_path = (*path.split(os.pathsep), *jars)
        return Settings(bytes(state.toByteArray()), user.getShortUserName(), home, class_path)


def under_spark_submit() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


@cache
def launcher_jvm() -> Any:
    """The JVM of `spark-submit`, which is there before any session."""
    from pyspark.java_gateway import launch_gateway

    return launch_gateway().jvm


def spark_hadoop() -> Hadoop | None:
    """Hadoop as Spark has it set up, if this process is a Spark driver."""
    context_class = getattr(sys.modules.get("pyspark"), "SparkContext", None)
    context = getattr(context_class, "_active_spark_context", None)
    if context:
        return Hadoop(context._jvm, context._jsc.hadoopConfiguration())
    if not under_spark_submit():
        return None
    jvm = launcher_jvm()
    spark_settings = jvm.org.apache.spark.SparkConf()
    utilities = jvm.org.apache.spark.deploy.SparkHadoopUtil.get()
    return Hadoop(jvm, utilities.newConfiguration(spark_settings))


def can_start_jvm() -> bool:
    """Whether this machine has Py4J, Spark's jars and Java."""
    return bool(find_spec("py4j") and _spark_jars() and _java_program(""))


def own_hadoop(settings: Settings | None) -> Hadoop:
    """Hadoop in a JVM of this process, with the driver's settings or else this machine's."""
    with _STARTING:
        return _configured_hadoop(settings)


@cache
def _configured_hadoop(settings: Settings | None) -> Hadoop:
    if settings is None:
        jvm = _start_jvm("", "", ())
        return Hadoop(jvm, jvm.org.apache.hadoop.conf.Configuration())
    jvm = _start_jvm(settings.user, settings.java_home, settings.class_path)
    state = jvm.java.io.DataInputStream(jvm.java.io.ByteArrayInputStream(settings.state))
    hadoop = Hadoop(jvm, jvm.org.apache.hadoop.conf.Configuration(False))
    tokens = jvm.org.apache.hadoop.security.Credentials()
    for part in (hadoop.configuration, tokens):
        part.readFields(state)
    hadoop.users.setConfiguration(hadoop.configuration)
    hadoop.users.getCurrentUser().addCredentials(tokens)
    return hadoop


@cache
def _start_jvm(user: str, java_home: str, class_path: tuple[str, ...]) -> Any:
    """Starts a JVM that ends with this process. Java skips class path entries that are missing."""
    from py4j.java_gateway import GatewayParameters, JavaGateway, launch_gateway

    variables = ("HADOOP_CONF_DIR", "CLASSPATH", "SPARK_DIST_CLASSPATH")
    entries = [*map(os.environ.get, variables), _spark_jars(), *class_path, _shipped_jars()]
    options = list(JVM_OPTIONS)
    if user:
        options.append(f"-DHADOOP_USER_NAME={user}")
    try:
        port, token, process = launch_gateway(
            jarpath=os.devnull,  # Py4J's jar is among Spark's.
            classpath=os.pathsep.join(filter(None, entries)),
            javaopts=options,
            java_path=_java_program(java_home),
            die_on_exit=True,
            enable_auth=True,
            return_proc=True,
        )
    except (OSError, ValueError):
        raise OSError(
            "Hadoop's client did not start; set JAVA_HOME and SPARK_HOME on every machine"
        ) from None
    address = GatewayParameters(port=port, auth_token=token.decode(), auto_convert=True)
    return JavaGateway(gateway_parameters=address, java_process=process).jvm


def _java_program(other_home: str) -> str | None:
    """The path of `java`: under `other_home`, under `JAVA_HOME`, or else on the `PATH`."""
    for home in (other_home, os.environ.get("JAVA_HOME")):
        program = shutil.which(f"{home}/bin/java") if home else None
        if program:
            return program
    return shutil.which("java")


def _spark_jars() -> str | None:
    """The class path entry for Spark's jars: under `SPARK_HOME`, or else in PySpark."""
    homes = [os.environ.get("SPARK_HOME")]
    package = find_spec("pyspark")
    if package:
        homes.append(os.path.dirname(package.origin or ""))
    for home in homes:
        if home and os.path.isdir(f"{home}/jars"):
            return f"{home}/jars/*"
    return None


def _shipped_jars() -> str | None:
    """Where an executor keeps the jars of `--jars` and `--packages`."""
    files = getattr(sys.modules.get("pyspark"), "SparkFiles", None)
    return f"{files.getRootDirectory()}/*" if files and files._is_running_on_worker else None
