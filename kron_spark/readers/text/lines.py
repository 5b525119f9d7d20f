"""Reading lines that each hold an edge, or a list of ids."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, NoReturn

import numpy as np

from kron_spark.core.cells import Cells
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Bytes, Ints
from kron_spark.core.spec.rules import MAX_VERTICES
from kron_spark.readers.format import Piece
from kron_spark.readers.text import tokens
from kron_spark.readers.text.stream import MAX_LINE
from kron_spark.readers.text.tokens import Dialect

WORDS = Dialect(tokens.SPACE)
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


class Lists(NamedTuple):
    """The ids in some lines, comments aside."""

    ids: Ints
    lengths: Ints
    comments: int

    @property
    def places(self) -> Ints:
        """Each id's place in its line."""
        return np.arange(len(self.ids)) - self.each(np.cumsum(self.lengths) - self.lengths)

    def each(self, of_lines: Ints) -> Ints:
        """For each id, its line's value."""
        return np.repeat(of_lines, self.lengths)

    def from_first_to_rest(self) -> Piece:
        """The edges from each line's first id to its others."""
        is_first, lengths = self.places == 0, self.lengths[self.lengths > 0]
        cells = Cells(np.repeat(self.ids[is_first], lengths - 1), self.ids[~is_first])
        return Piece(cells, self.ids[is_first], self.comments)


def read_pairs(
    name: str, chunks: Iterable[bytes], dialect: Dialect, line: int, size: int | None = None
) -> Iterator[Piece]:
    """The edges in some lines, from `line` on. Ids from 1 to `size` come out counted from 0."""
    waiting, fault = b"", tokens.FINE
    for chunk in chunks:
        text = waiting + chunk
        data = _bytes(text)
        src, dst = np.empty((2, np.count_nonzero(data == tokens.LINE_FEED) + 1), np.int64)
        count, comments, used, fault = tokens.parse(data, dialect, src, dst)
        cells = Cells(src[:count], dst[:count])
        if size is not None:
            if len(
                outside := np.flatnonzero((np.minimum(*cells) < 1) | (np.maximum(*cells) > size))
            ):
                lines = enumerate(text.splitlines(), line)
                entries = (pair for pair in lines if pair[1].strip()[:1] not in b"%#/")
                found = next(islice(entries, outside[0], None), (line, text))
                refuse(name, *found, f"has an id outside 1 to {size}; {REMEDY}")
            cells = Cells(cells.src - 1, cells.dst - 1)
        waiting = text[used:]
        line += len(src) - 1 - waiting.count(b"\n")
        if fault and (fault != tokens.OPEN_QUOTE or len(waiting) > MAX_LINE):
            break
        yield Piece(cells, skipped=comments)
    if fault:
        refuse(name, line, waiting, FAULTS[fault])


def read_lists(name: str, chunks: Iterable[bytes], dialect: Dialect, line: int) -> Iterator[Lists]:
    for text in chunks:
        ids, lengths = np.empty(len(text) // 2, np.int64), np.empty(text.count(b"\n"), np.int64)
        count, lines = tokens.split(_bytes(text), dialect, ids, lengths)
        if lines < len(lengths):
            refuse(name, line + lines, text.split(b"\n")[lines], f"has a broken quote; {REMEDY}")
        line, kept = line + lines, lengths[lengths != tokens.COMMENT]
        yield Lists(ids[:count], kept, lines - len(kept))


def counted(name: str, pieces: Iterable[Piece], allowed: Sequence[int]) -> Iterator[Piece]:
    """The pieces, which must have as many edges as the file announces: the first `allowed`."""
    total = 0
    for piece in pieces:
        total += len(piece.cells.src)
        yield piece
    if total not in allowed:
        raise BadInput(f"{name} has {total:,} entries, but its size line says {allowed[0]:,}")


def whole_numbers(text: str) -> list[int]:
    """The counts that a line consists of; empty if it has anything else."""
    words = text.encode().translate(AS_SPACES).split()
    counts = [int(word) for word in words if word.isdigit() and len(word) < 20]
    return counts if len(counts) == len(words) and max(counts, default=0) <= MAX_VERTICES else []


def refuse(name: str, line: int, text: bytes, fault: str) -> NoReturn:
    shown = text[:80].partition(b"\n")[0].decode(errors="replace")
    raise BadInput(f"{name}, line {line}: {shown!r} {fault}")


def _bytes(text: bytes) -> Bytes:
    return np.frombuffer(bytearray(text), np.uint8)  # Numba compiles anew for read-only arrays.
