"""The formats that can be read, and the detection of a file's format.

Each format is the module of its name, which has a `FORMAT`, or `open_table` for a lake's table.
"""

from importlib import import_module

from kron_spark.readers.detection.signatures import refuse_binary, refuse_other_text
from kron_spark.readers.format import InputFormat
from kron_spark.readers.text.stream import Stream

# The text formats that have a signature, in the order in which they are tried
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
# The formats that show only in the shape of their lines. Any other text is taken as delimited.
SHAPES = ("metis", "adjlist")


def load(name: str) -> InputFormat:
    """The format of this name. Its module is imported at the first use."""
    input_format: InputFormat = import_module(f"{__package__}.{name}").FORMAT
    return input_format


def detect(stream: Stream, otherwise: str | None = None) -> str:
    """The name of a file's format. `otherwise` is the answer for a file with no signature."""
    if load("parquet").recognises(stream):
        return "parquet"
    refuse_binary(stream)
    for name in TEXT_FORMATS:
        if load(name).recognises(stream):
            return name
    refuse_other_text(stream)
    if otherwise:
        return otherwise
    for name in SHAPES:
        if load(name).recognises(stream):
            return name
    return "delimited"
