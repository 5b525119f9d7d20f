"""Files that are recognised only to be refused by name."""

import re
import struct

from kron_spark.core.errors import BadInput
from kron_spark.readers.text.stream import Stream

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
    r"@(prefix|base)\s|prefix \w*: <": ("Turtle", "convert it to N-Triples"),
    r"dl\s+n\s*=|leda\.graph$|>>(graph|sparse)6<<": ("UCINET, LEDA or graph6", CONVERT),
    r"graph\.[\w-]+\.(vertex|edge)-file\s*=": ("a graphalytics description", "give its folder"),
    r"create (node|rel) table\b": ("the statements of a ladybug export", "give its folder"),
}


def refuse_binary(stream: Stream, remedy: str = CONVERT) -> None:
    for mark, what in BINARY.items():
        if re.match(mark, stream.start, re.S):
            raise BadInput(f"{stream.name} is {what}, which cannot be read; {remedy}")
    if b"\0" in stream.head[: 2**16]:
        what = "GAP's binary graph (gap)" if _is_gap(stream.start) else "binary, as graph500 is"
        raise BadInput(f"{stream.name} is not text or Parquet, but {what}; {remedy}")


def refuse_other_text(stream: Stream) -> None:
    first = stream.lines[0].text.strip()[:999] if stream.lines else ""
    tags = re.findall(r"<[^?>][^>]{0,99}>?", stream.head[:999].decode(errors="replace"))[:3]
    for pattern, (what, remedy) in TEXT.items():
        if any(re.match(pattern, text, re.I) for text in (first, *tags * first.startswith("<"))):
            raise BadInput(f"{stream.name} is {what}, and no graph that can be read; {remedy}")
    if b"gar/v1" in stream.head[: 2**16] and stream.suffix in (".yml", ".yaml"):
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


def _is_gap(start: bytes) -> bool:
    if len(start) < struct.calcsize(layout := "<Bqqq"):
        return False
    directed, edges, vertices, first_offset = struct.unpack_from(layout, start)
    return bool(directed < 2 and first_offset == 0 and 0 < vertices < 2**31 and edges >= 0)
