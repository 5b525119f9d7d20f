"""The names of the export formats. Nothing here imports NumPy or PyArrow, so `--help` is quick."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kron_spark.exports.format import Format

FORMATS = (
    "snap",
    "csv",
    "mtx",
    "metis",
    "graphalytics",
    "graph500",
    "graphchallenge",
    "neo4j",
    "neptune",
    "graphson",
    "ladybug",
    "graphar",
    "gap",
    "npy",
)


def load_format(name: str) -> "Format":
    """The format that has one of the names in `FORMATS`. Its module is imported only now."""
    form: Format = import_module(f"kron_spark.exports.formats.{name}").FORMAT
    return form
