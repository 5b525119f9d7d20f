"""Output URIs: their schemes, and how they are shown without credentials."""

import re

from kron_spark.core.errors import BadInput

HDFS_SCHEMES = ("hdfs", "viewfs")
# What PyArrow reaches by itself, and the scheme under which it knows each.
ARROW_SCHEMES = {"s3": "s3", "s3a": "s3", "gs": "gs", "gcs": "gs"}
ARROW_SCHEMES |= {scheme: scheme for scheme in ("abfs", "abfss", *HDFS_SCHEMES)}
CATALOG_SCHEME = "table"


def scheme_of(text: str) -> str:
    """A URI's scheme in lower case; empty for a path on this machine."""
    match = re.match(r"([a-zA-Z][a-zA-Z0-9+.-]+):/", text)
    return "" if match is None or match[1].lower() == "file" else match[1].lower()


def redacted(text: str) -> str:
    """The text without the user, password and query of any URI in it.

    Azure's `container@account` has no colon, and stays. A secret may hold a slash, and a path a
    space.
    """
    text = re.sub(r"(://)[^\s/@:]*:(?!\d+/)\S*@", r"\1", text)
    return re.sub(r"(://[^\n?]*)\?[^\s'\"]+", r"\1", text)


def is_in_catalog(given: object) -> bool:
    """Whether something that a user gave for a path is `table://DB.NAME`."""
    return isinstance(given, str) and scheme_of(given) == CATALOG_SCHEME


def table_prefix(uri: str) -> str:
    """The DB.NAME of `table://DB.NAME`."""
    prefix = uri[len(CATALOG_SCHEME) :].strip(":/")
    if not re.fullmatch(r"\w+(\.\w+){0,3}", prefix, re.ASCII):
        raise BadInput(f"{uri} is not a valid table name; write it like table://db.graph")
    return prefix
