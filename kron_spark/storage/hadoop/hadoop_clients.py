"""Reaching HDFS, and any store that only Spark is set up for, through Hadoop's own client.

PyArrow's client for HDFS needs `libhdfs`, which neither PySpark nor most clusters' workers can
find. Hadoop's jars are wherever Spark is.
"""

import os

from kron_spark.storage.hadoop.jvm import can_start_jvm, spark_hadoop
from kron_spark.storage.uris import ARROW_SCHEMES, HDFS_SCHEMES

WEB_SCHEMES = ("http", "https")  # Hadoop's connectors for these cannot list or seek.
DEFAULT_S3_ENDPOINT = "s3.amazonaws.com"
COPIED_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_ENDPOINT_URL")
# Hadoop settings that say where a store is or who we are, and that PyArrow would not know of.
ACCESS_SETTINGS = {
    "s3a": r"fs\.s3a\.(.*\.)?(access\.key|endpoint|assumed\.role\.arn)",
    "gs": r"(fs\.gs|google\.cloud)\.auth\..*(keyfile|private\.key)",
    "abfs": r"fs\.azure\.(account\.(key|oauth2\.client)|sas\.fixed).*",
}


def is_better_client(scheme: str, for_cloud: bool) -> bool:
    """Whether to open a URI through Hadoop and not PyArrow.

    A cloud's store that PyArrow knows is opened through Hadoop only if `for_cloud` is true.
    """
    if scheme in HDFS_SCHEMES:
        return spark_hadoop() is not None or can_start_jvm()
    if scheme in WEB_SCHEMES:
        return False
    hadoop = spark_hadoop()
    if hadoop is None:
        return False
    if scheme in ARROW_SCHEMES:
        return for_cloud and is_set_up_for(scheme) and hadoop.has_connector(scheme)
    return True


def needs_sparks_writer(scheme: str) -> bool:
    """Whether the workers should leave the writing to Spark, which renews Kerberos' tokens."""
    if scheme in HDFS_SCHEMES:
        hadoop = spark_hadoop()
        return hadoop is not None and hadoop.users.isSecurityEnabled()
    return scheme not in ARROW_SCHEMES or is_set_up_for(scheme)


def is_set_up_for(scheme: str) -> bool:
    """Whether Spark's Hadoop settings hold an endpoint or credentials for a cloud's URI scheme.

    Spark adds such settings for S3 by itself, even where Hadoop has no connector to use them.
    """
    pattern = ACCESS_SETTINGS.get(scheme.replace("ss", "s"))  # abfss has the settings of abfs.
    if pattern is None:
        return False
    hadoop = spark_hadoop()
    if hadoop is None:
        return False
    settings = hadoop.configuration.getValByRegex(f"^{pattern}$")
    values = set(settings.values()) - {DEFAULT_S3_ENDPOINT}
    copied = set(map(os.environ.get, COPIED_VARIABLES))
    return bool(values - copied) or (bool(values) and hadoop.has_connector(scheme))
