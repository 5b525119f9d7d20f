"""Reading a user's graph in the tests."""

import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from kron_spark.readers.edge_list import EdgeList
from kron_spark.readers.options import ReadOptions
from kron_spark.storage.location import Location

INPUTS = Path(__file__).with_name("inputs")
# The files in `INPUTS` that are refused, with the cause that is named and the flag that settles it
REFUSED = {
    "triples-bare.tsv": ("column", "--columns 1,3"),
    "nx-spaces-in-ids.txt": ("column", "--columns 2,4"),
    "size-line.txt": ("size", "--header"),
    "count-line.txt": ("count", "--header"),
    "dense-matrix.txt": ("matrix", None),
    "edges-on-one-line.txt": ("one line", None),
}


def read(path, **flags):
    """The edges, as pairs of ids."""
    source = EdgeList.open(Location.parse(path), ReadOptions.of(**flags))
    batches = (piece.cells for index in source.tasks for piece in source.read(index))
    return [tuple(edge) for cells in batches for edge in np.transpose(cells).tolist()]


def read_or_refusal(path):
    """The edges, or the message with which the file is refused."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(path)
    except ValueError as refusal:
        assert type(refusal).__module__.startswith("kron_spark")  # noqa: PT017
        return str(refusal)


def fingerprint(edges, directed=True):
    """What no renaming of the vertices changes: the degrees at both ends of each edge."""
    edges = list(edges)
    if not directed:
        edges += [(dst, src) for src, dst in edges]
    outs, ins = Counter(src for src, _ in edges), Counter(dst for _, dst in edges)
    return sorted((outs[src], ins[src], outs[dst], ins[dst], src == dst) for src, dst in edges)


def saved(folder, content, name="graph"):
    """The path of a new file with this content."""
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name
