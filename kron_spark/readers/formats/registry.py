"""The formats that can be read, and the detection of a file's.

Each is the module of its name. It has a `FORMAT`, or, for a lake's table, `open_table`.
"""

from importlib import import_module

from kron_spark.readers.detection.signatures import refuse_binary, refuse_other_text
from kron_spark.readers.format import Format
from kron_spark.readers.text.stream import Stream

# In the order in which they are tried. What none recognises is taken for delimited text.
TEXT_FORMATS = (
    "mtx",
    "konect",
    "dimacs",
    "pajek",
    "graphml",
    "gexf",
    "gml",
    "ntriples",
    "nodelink",
    "jsonl",
)
SHAPES = ("metis", "adjlist")


def load(name: str) -> Format:
    form: Format = import_module(f"{__package__}.{name}").FORMAT
    return form


def detect(stream: Stream, otherwise: str | None = None) -> str:
    """The name of a file's format. `otherwise` is for one that has no signature."""
    if load("parquet").recognises(stream):
        return "parquet"
    refuse_binary(stream)
    for name in TEXT_FORMATS:
        if load(name).recognises(stream):
            return name
    refuse_other_text(stream)
    return otherwise or next(
        (name for name in SHAPES if load(name).recognises(stream)), "delimited"
    )
