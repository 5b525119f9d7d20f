"""An edge list in text: SNAP, CSV, TSV or Matrix Market, compressed or not, in any encoding."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice
from typing import NoReturn

import numpy as np
import pyarrow as pa

from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.readers import tokens
from kron_spark.readers.encoding import WESTERN, encoding_of
from kron_spark.readers.sniffing import Shape, sniff
from kron_spark.storage.location import Location

CHUNK_BYTES = 2**22
MAX_LINE = 2**24
SNIFFED_LINES = 300
CODECS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\x28\xb5\x2f\xfd": "zstd"}
ARCHIVES = {b"PK\x03\x04": "a zip archive or a workbook", b"\xfd7zXZ": "compressed with xz"}
LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)")
FAULTS = {
    tokens.MISSING_ID: "does not have two ids",
    tokens.NOT_A_NUMBER: "has an id that is not a whole number of 64 bits, as the others are",
    tokens.OPEN_QUOTE: "opens a quote that is never closed",
}


def shape_of(file: Location) -> Shape:
    head = next(_chunks(file), b"")
    if b"\0" in head:
        raise BadInput(f"{file} is not text, Matrix Market or Parquet; save it as one of those")
    lines: list[str] = []
    rows = 0
    for match in LINE.finditer(head):
        lines.append(match[0].decode(errors="replace").rstrip("\r\n"))
        rows += not lines[-1].startswith(("#", "%"))
        if rows == SNIFFED_LINES:
            break
    return sniff(lines, file)


def read_text(file: Location, shape: Shape) -> Iterator[Cells]:
    """The edges in a text file, in chunks. Matrix Market's ids come out counted from 0."""
    waiting, line, total, fault = b"", shape.skipped_lines + 1, 0, tokens.FINE
    for index, chunk in enumerate(_chunks(file)):
        skipped = islice(LINE.finditer(chunk), 0 if index else shape.skipped_lines)
        text = waiting + chunk[max((match.end() for match in skipped), default=0) :]
        src, dst = np.empty((2, len(text) // 4 + 1), np.int64)
        data = np.frombuffer(bytearray(text), np.uint8)
        count, used, fault = tokens.parse(data, shape.dialect, src, dst)
        cells = Cells(src[:count].copy(), dst[:count].copy())
        if shape.size is not None:
            cells = _from_matrix(file, shape.size, cells, text, line)
        line += (
            text.count(b"\n", 0, used) + text.count(b"\r", 0, used) - text.count(b"\r\n", 0, used)
        )
        waiting, total = text[used:], total + count
        if fault and (fault != tokens.OPEN_QUOTE or len(waiting) > MAX_LINE):
            break
        yield cells
    if fault:
        _refuse(file, line, waiting, FAULTS[fault])
    if shape.entries not in (None, total):
        raise BadInput(f"{file} has {total:,} entries, but its size line says {shape.entries:,}")


def _from_matrix(file: Location, size: int, cells: Cells, text: bytes, first_line: int) -> Cells:
    outside = np.flatnonzero((np.minimum(*cells) < 1) | (np.maximum(*cells) > size))
    if len(outside):
        lines = enumerate(text.splitlines(), first_line)
        entries = (pair for pair in lines if pair[1].strip()[:1] not in b"%#/")
        _refuse(file, *next(islice(entries, outside[0], None)), f"has an id outside 1 to {size}")
    return Cells(cells.src - 1, cells.dst - 1)


def _refuse(file: Location, line: int, text: bytes, fault: str) -> NoReturn:
    shown = text[:80].splitlines()[0].decode(errors="replace")
    raise BadInput(f"{file}, line {line}: {shown!r} {fault}; fix it, or start it with '# '")


def _chunks(file: Location) -> Iterator[bytes]:
    """The text in pieces that each end with a line's end. One-byte encodings stay as they are."""
    try:
        with file.open() as source:
            start = source.read(8)
            source.seek(0)
            for mark, kind in ARCHIVES.items():
                if start.startswith(mark):
                    raise BadInput(f"{file} is {kind}; unpack it, or save it as CSV")
            codec = next((name for mark, name in CODECS.items() if start.startswith(mark)), None)
            stream = pa.CompressedInputStream(source, codec) if codec else source
            chunk, rest = stream.read(CHUNK_BYTES), b""
            encoding = encoding_of(chunk[:4096])
            decoder = codecs.getincrementaldecoder(encoding)()
            as_it_is = encoding in ("utf-8", "utf-8-sig", WESTERN)
            chunk = chunk.removeprefix(codecs.BOM_UTF8)
            while chunk:
                text = rest + (chunk if as_it_is else decoder.decode(chunk).encode())
                chunk = stream.read(CHUNK_BYTES)
                if not chunk:
                    yield text + decoder.decode(b"", final=not as_it_is).encode() + b"\n"
                    return
                end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
                if len(text) - end > MAX_LINE:
                    raise BadInput(f"{file} has a line of over 16 MB; it is not an edge list")
                rest = text[end:]
                if end:
                    yield text[:end]
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise BadInput(f"{file} cannot be read to its end: {error}") from None
