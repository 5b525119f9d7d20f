"""KONECT's edge lists, whose first line says whether they are undirected or bipartite."""

import re

from kron_spark.readers.detection.sniffing import separator_of
from kron_spark.readers.format import InputFormat, Layout
from kron_spark.readers.formats import delimited
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.lines import WORDS
from kron_spark.readers.text.stream import Line, Stream

BANNER = r"%[\s,;|]*(sym|asym|bip)([\s,;|]+\w+)?[\s,;|]*$"


def _banner(stream: Stream) -> Line | None:
    return stream.first(BANNER, stream.lines)


def _describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    number, text = _banner(stream) or Line(0, "% asym")
    kind, *weights = re.findall(r"\w+", text.lower())
    removals = f"{stream.name} also lists the removal of edges, and each counts as one more edge"
    return Layout(
        "konect",
        (1, 2),
        undirected=kind == "sym",
        id_spaces=("left", "right") if kind == "bip" else ("", ""),
        dialect=WORDS._replace(separator=ord(separator_of(stream.rows).replace("\t", " "))),
        leading=number,
        skipped=stream.lines_before(number),
        warnings=(removals,) if "dynamic" in weights else (),
    )


FORMAT = InputFormat(lambda stream: bool(_banner(stream)), _describe, delimited.read, in_parts=True)
