"""Files that are recognised only to be refused by name."""

import re
import struct

from kron_spark.core.errors import BadInput
from kron_spark.readers.text.stream import SIGNATURE_BYTES, Stream

START_LENGTH = 999  # of the text in which a first line or the first tags are looked for
GAP_HEADER = struct.Struct("<Bqqq")
CONVERT = "save its edges as CSV or Parquet"
DOWNLOAD = "the download went wrong; fetch the file itself"
BINARY = {
    rb"\x93NUMPY": "a NumPy array (npy)",
    rb"ARROW1": "an Arrow (Feather) file",
    rb"ORC[\0-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"\x89HDF|MATLAB \d": "a MATLAB or HDF5 file",
    rb"SQLite format|.{8}DUCK": "a database",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"%PDF-": "a PDF document",
}
TEXT = {
    r"<!doctype html|<(html|head|body|title|script|h1)\b": ("an HTML page", DOWNLOAD),
    r"version https?://(git-lfs|hawser)": ("a Git LFS pointer", "run git lfs pull"),
    r"(\.\./)*(\.git)?/annex/objects/": ("a git-annex pointer", "run git annex get"),
    r"(outs:|md5: \w+)\s*$": ("a DVC placeholder", "run dvc pull"),
    r"<error>|(error )?([45]\d\d\W+)?(\w+ )?(not found|forbidden|access denied|unauthorized)\W*$": (
        "a server's error message",
        DOWNLOAD,
    ),
    r"(strict\s+)?(di)?graph\b[^\[]{0,99}\{\s*(\w.*;.*)?$": ("Graphviz's DOT", CONVERT),
    r"<(gxl|graph\b.*xgmml)": ("GXL or XGMML", "save it as GraphML"),
    r"@(prefix|base)\s|prefix \w*: <": ("Turtle", "convert it to N-Triples"),
    r">>((di)?graph|sparse)6<<": ("graph6", CONVERT),
    r"graph\.[\w-]+\.(vertex|edge)-file\s*=": ("a graphalytics description", "give its folder"),
    r"create (node|rel) table\b": ("the statements of a ladybug export", "give its folder"),
}
# Formats that have a section of vertices and one of edges, by a line that only they have
SECTIONED = {
    r"\W?(node|edge)def>": "GDF",
    r"\*(node|tie) (data|properties)\W*$": "VNA",
    r"\*(nodes|(un)?directededges)\b\W*\d*$": "NWB",
    r"\(tlp\b": "Tulip's TLP",
    r"@(nodes|arcs|edges)\W*$": "LEMON's LGF",
    r"leda\.graph\W*$": "LEDA",
    r"dl$|dl\W+n[rcm]?\s*=": "UCINET's DL",
    r"(strict\s+)?digraph(\s+G)?$": "Graphviz's DOT",
    r"(graph|flowchart)\s+(TB|TD|BT|LR|RL);?$": "Mermaid",
}
SUFFIXES = {
    ".gdf": "GDF",
    ".tgf": "TGF",
    ".vna": "VNA",
    ".lgl": "LGL",
    ".dot": "Graphviz's DOT",
    ".gv": "Graphviz's DOT",
    ".g6": "graph6",
    ".s6": "sparse6",
    ".d6": "digraph6",
}


def refuse_binary(stream: Stream, remedy: str = CONVERT) -> None:
    """Raises `BadInput` for a binary file, with the name of its format if that is known."""
    for mark, what in BINARY.items():
        if re.match(mark, stream.start, re.S):
            raise BadInput(f"{stream.name} is {what}, which cannot be read; {remedy}")
    if b"\0" in stream.head[:SIGNATURE_BYTES]:
        what = "GAP's binary graph (gap)" if _is_gap(stream.start) else "binary, as graph500 is"
        raise BadInput(f"{stream.name} is not text or Parquet, but {what}; {remedy}")


def refuse_other_text(stream: Stream) -> None:
    """Raises `BadInput` for text that is known to be no graph, or of an unread format."""
    first = stream.lines[0].text.strip()[:START_LENGTH] if stream.lines else ""
    starts = [first]
    if first.startswith("<"):
        head = stream.head[:START_LENGTH].decode(errors="replace")
        tags = re.findall(r"<[^?>][^>]{0,99}>?", head)
        starts += tags[:3]
    for pattern, (what, remedy) in TEXT.items():
        if any(re.match(pattern, text, re.I) for text in starts):
            raise BadInput(f"{stream.name} is {what}, and no graph that can be read; {remedy}")
    if other := _other_graph_format(stream):
        raise BadInput(
            f"{stream.name} is {other}, which cannot be read; save it as GraphML, or {CONVERT}"
        )
    if b"gar/v1" in stream.head[:SIGNATURE_BYTES] and stream.suffix in (".yml", ".yaml"):
        raise BadInput(f"{stream.name} describes GraphAr (graphar); {CONVERT}")
    if first.lower().startswith("<?xml"):
        raise BadInput(
            f"{stream.name} is XML, but not GraphML or GEXF; save it as GraphML, or {CONVERT}"
        )
    if re.search(r"_inc\.(tsv|mmio)", stream.name.rpartition("/")[2]):
        raise BadInput(
            f"{stream.name} is named as graphchallenge names an incidence matrix; give its _adj "
            "file, or --input-format delimited"
        )


def _other_graph_format(stream: Stream) -> str | None:
    """The name of a graph format whose lines could be mistaken for an edge list's."""
    for pattern, name in SECTIONED.items():
        if stream.first(pattern, stream.rows):
            return name
    return "TGF" if _is_tgf(stream) else SUFFIXES.get(stream.suffix)


def _is_tgf(stream: Stream) -> bool:
    """Whether a lone `#` parts lines that each list a vertex from lines that join two of those."""
    marks = [line.number for line in stream.lines if line.text.strip() == "#"]
    if len(marks) != 1:
        return False
    before = [line.text.split() for line in stream.rows if line.number < marks[0]]
    after = [line.text.split() for line in stream.rows if line.number > marks[0]]
    vertices = {words[0] for words in before if words}
    are_labels = not any(vertices.intersection(words[1:2]) for words in before)
    are_edges = bool(after) and all(set(words[:2]) <= vertices for words in after)
    return len(vertices) == len(before) and are_labels and are_edges


def _is_gap(start: bytes) -> bool:
    """Whether a file starts as the GAP Benchmark Suite's serialized graphs do."""
    if len(start) < GAP_HEADER.size:
        return False
    directed, edges, vertices, first_offset = GAP_HEADER.unpack_from(start)
    return bool(directed < 2 and first_offset == 0 and 0 < vertices < 2**31 and edges >= 0)
