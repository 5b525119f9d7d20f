"""Reading lines that each hold an edge, or a list of ids."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.text import compute
from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.core.graph.sizes import MAX_VERTICES
from kron_spark.core.jit import Bytes, Ints
from kron_spark.readers.format import Piece
from kron_spark.readers.ids import weights_of
from kron_spark.readers.options import FullReading
from kron_spark.readers.text import tokens
from kron_spark.readers.text.stream import MAX_LINE
from kron_spark.readers.text.tokens import Dialect

WORDS = Dialect(tokens.SPACE, weight_column=2)
# One of NetworkX's attributes, by its name
ATTRIBUTE = r"(?i)['\"]%s['\"]: *(?:np\.\w+\()?(?P<weight>[^,})]*)"
AS_SPACES = bytes.maketrans(b",;|", b"   ")
REMEDY = "fix it, or start it with '# '"
FAULTS = {
    tokens.MISSING_ID: f"does not have two ids; {REMEDY}",
    tokens.NOT_A_NUMBER: "has an id that is not a whole number of 64 bits, as the others are; "
    f"{REMEDY}. If ids may be any text, give --input-format names",
    tokens.OPEN_QUOTE: f"opens a quote that is never closed; {REMEDY}",
    tokens.STRAY_QUOTE: f"has text after a closing quote; {REMEDY}",
    tokens.EXTRA_FIELD: "has more columns than the lines before it, so an id may hold the "
    "separator; quote it, or name the id columns with --columns",
}


class IdLists(NamedTuple):
    """The ids in some lines, one after another, and each line's number of them."""

    ids: Ints
    lengths: Ints
    comments: int
    texts: pa.Array | None = None  # of the ids

    @property
    def places(self) -> Ints:
        """Each id's place in its line."""
        return np.arange(len(self.ids)) - self.each(np.cumsum(self.lengths) - self.lengths)

    def each(self, of_lines: Ints) -> Ints:
        """For each id, its line's value."""
        return np.repeat(of_lines, self.lengths)

    def from_first_to_rest(self) -> Piece:
        """The edges from each line's first id to its other ids."""
        is_first = self.places == 0
        firsts = np.flatnonzero(is_first)
        degrees = self.lengths[self.lengths > 0] - 1
        sources = np.repeat(firsts, degrees)
        destinations = np.flatnonzero(~is_first)
        cells = Cells(self.ids[sources], self.ids[destinations])
        texts = (self._texts_at(sources), self._texts_at(destinations), self._texts_at(firsts))
        return Piece(cells, self.ids[firsts], self.comments, texts=texts)

    def _texts_at(self, indices: Ints) -> pa.Array | None:
        if not self.texts:
            return self.texts
        return self.texts.take(arrays.to_arrow(indices))


def read_pairs(
    name: str,
    chunks: Iterable[bytes],
    dialect: Dialect,
    line: int,
    size: int | None = None,
    in_full: FullReading | None = None,
) -> Iterator[Piece]:
    """The edges in some lines, from `line` on. Ids from 1 to `size` come out counted from 0."""
    waiting = b""  # the text from a broken line on; the next chunk may close an open quote
    fault = tokens.FINE
    for chunk in chunks:
        text = waiting + chunk
        data = _bytes(text)
        src, dst = np.empty((2, np.count_nonzero(data == tokens.LINE_FEED) + 1), np.int64)
        span_rows = len(src) if in_full else 0
        spans = np.empty((span_rows, tokens.RECORD_SIZE - tokens.FIRST_SPAN), np.int64)
        count, comments, used, fault = tokens.parse(data, dialect, src, dst, spans)
        cells = Cells(src[:count], dst[:count])
        if size is not None:
            outside = np.flatnonzero((np.minimum(*cells) < 1) | (np.maximum(*cells) > size))
            if len(outside):
                number, entry = _line_of_edge(text, line, outside[0])
                refuse(name, number, entry, f"has an id outside 1 to {size}; {REMEDY}")
            cells = Cells(cells.src - 1, cells.dst - 1)
        waiting = text[used:]
        line += len(src) - 1 - waiting.count(b"\n")
        if fault and (fault != tokens.OPEN_QUOTE or len(waiting) > MAX_LINE):
            break
        piece = Piece(cells, skipped=comments)
        yield _in_full(piece, data, spans[:count], dialect, in_full) if in_full else piece
    if fault:
        refuse(name, line, waiting, FAULTS[fault])


def _line_of_edge(text: bytes, first_line: int, edge: int) -> tuple[int, bytes]:
    """The number and the text of the line that holds an edge, counted from 0 in `text`."""
    entries = [
        (number, line)
        for number, line in enumerate(text.splitlines(), first_line)
        if line.strip() and not line.strip().startswith((b"%", b"#", b"/"))
    ]
    return entries[edge] if edge < len(entries) else (first_line, text)


def read_lists(
    name: str, chunks: Iterable[bytes], dialect: Dialect, line: int, with_texts: bool = False
) -> Iterator[IdLists]:
    """The ids in each chunk of lines. `line` is the number of the first line, for errors."""
    for text in chunks:
        data = _bytes(text)
        ids = np.empty(len(text) // 2, np.int64)
        lengths = np.empty(text.count(b"\n"), np.int64)
        spans = np.empty((len(ids) if with_texts else 0, 2), np.int64)
        count, lines = tokens.split(data, dialect, ids, lengths, spans)
        if lines < len(lengths):
            refuse(name, line + lines, text.split(b"\n")[lines], f"has a broken quote; {REMEDY}")
        line += lines
        kept = lengths[lengths != tokens.COMMENT]
        texts = _texts(data, spans[:count]) if with_texts else None
        yield IdLists(ids[:count], kept, lines - len(kept), texts)


def counted(name: str, pieces: Iterable[Piece], allowed: Sequence[int]) -> Iterator[Piece]:
    """The pieces, checked at the end to have one of the `allowed` numbers of edges.

    The first of those numbers is the one that the file announces.
    """
    total = 0
    for piece in pieces:
        total += len(piece.cells.src)
        yield piece
    if total not in allowed:
        raise BadInput(f"{name} has {total:,} entries, but its size line says {allowed[0]:,}")


def whole_numbers(text: str) -> list[int]:
    """The counts that a line consists of; empty if it has anything else."""
    words = text.encode().translate(AS_SPACES).split()
    if not all(word.isdigit() and len(word) <= tokens.MAX_DIGITS for word in words):
        return []
    counts = [int(word) for word in words]
    return counts if max(counts, default=0) <= MAX_VERTICES else []


def refuse(name: str, line: int, text: bytes, fault: str) -> NoReturn:
    """Raises `BadInput` for a broken line, with the line's number and its start."""
    shown = text[:80].partition(b"\n")[0].decode(errors="replace")
    raise BadInput(f"{name}, line {line}: {shown!r} {fault}")


def _in_full(
    piece: Piece, data: Bytes, spans: Ints, dialect: Dialect, in_full: FullReading
) -> Piece:
    """The piece with its weights, and with its ids' texts unless they are plain numbers."""
    src, dst, weights = (_texts(data, spans[:, at : at + 2]) for at in (0, 2, 4))
    # A number of 2^63 or more is hashed to a negative id, and needs its text.
    if dialect.numeric and all(ids.min(initial=0) >= 0 for ids in piece.cells):
        src = dst = None
    if len(weights) and weights[0].as_py().startswith(b"{"):  # NetworkX's attributes
        attribute = ATTRIBUTE % re.escape(in_full.weight or "weight")
        weights = compute("extract_regex", weights, attribute).flatten()[0]
    elif dialect.separator == ord(";"):  # Spreadsheets use it where decimals have a comma.
        weights = compute("replace_substring", weights, ",", ".")
    return piece._replace(weights=weights_of(weights), texts=(src, dst, None))


def _texts(data: Bytes, spans: Ints) -> pa.Array:
    return arrays.texts(*tokens.gather(data, np.ascontiguousarray(spans)), pa.binary())


def _bytes(text: bytes) -> Bytes:
    return np.frombuffer(bytearray(text), np.uint8)  # Numba compiles anew for read-only arrays.
