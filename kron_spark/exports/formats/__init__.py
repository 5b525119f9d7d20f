"""The formats that `export` writes. Each is the module of its name, with a `FORMAT` in it."""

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


def load(name: str) -> "Format":
    """The format of a name, imported on demand so that `--help` need not load Arrow and Numba."""
    form: Format = import_module(f"{__name__}.{name}").FORMAT
    return form
