"""A file that is read once from start to end, and whose head can be looked at first."""

import codecs
import io
import posixpath
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import chain
from typing import IO, NamedTuple
from urllib.parse import unquote

from kron_spark.core.errors import BadInput
from kron_spark.readers.text.encoding import WESTERN, encoding_of

CHUNK_BYTES = 2**22
MAX_LINE = 64 * 10**6
SAMPLE_ROWS = 1000
SAMPLE_BYTES = 2**19
COMMENT_WEIGHT = 0.01  # A comment counts for this share of a row towards the sample's limits.
SIGNATURE_BYTES = 2**16  # the start of the text, in which a format's marks are looked for
MAX_TITLE_LINES = 5
COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)|%|//)")
BLANK = re.compile(r'[\s;,|"\x1a]*')
COMPRESSED = re.compile(r"(\.(gz|bz2|xz|zst|zstd|lz4))+$")


class Line(NamedTuple):
    """A line of a file's head."""

    number: int  # from 1
    text: str


class Stream:
    """A file or an archive's member, with any compression undone."""

    def __init__(self, name: str, root: str, file: IO[bytes], start: bytes) -> None:
        """`file` is at its beginning, and `start` is a copy of its first bytes."""
        self.name = name
        self.start = start
        self._file = file
        folders = name.removeprefix(root).split("/")[:-1]
        pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
        self.partitions = {unquote(key): unquote(value) for key, value in pairs}  # Hive's

    @property
    def suffix(self) -> str:
        """The name's suffix in lower case, such as `.csv`, before that of any compression."""
        return posixpath.splitext(COMPRESSED.sub("", self.name.lower()))[1]

    @cached_property
    def head(self) -> bytes:
        """The first buffer of the text, as UTF-8."""
        return next(self._buffers, b"")

    @cached_property
    def _sample(self) -> tuple[list[Line], bool]:
        """The first lines that are not blank, and whether they are all of the file."""
        head = self.head  # The head must be taken from the file before the second buffer.
        lines: list[Line] = []
        rows = size = 0.0
        for number, text in enumerate(io.BytesIO(_with_line_feeds(head)), start=1):
            is_cut = bool(lines and self._second_buffer) and not text.endswith(b"\n")
            if is_cut or rows >= SAMPLE_ROWS or size >= SAMPLE_BYTES:
                return lines, False
            line = Line(number, text[:SAMPLE_BYTES].decode(errors="replace").rstrip("\n"))
            if not BLANK.fullmatch(line.text):
                lines.append(line)
                weight = COMMENT_WEIGHT if COMMENT.match(line.text) else 1
                rows += weight
                size += weight * len(text)
        return lines, not self._second_buffer

    @property
    def lines(self) -> list[Line]:
        """The first lines that are not blank."""
        return self._sample[0]

    @cached_property
    def rows(self) -> list[Line]:
        """Those of the `lines` that are not comments."""
        return [line for line in self.lines if not COMMENT.match(line.text)]

    @property
    def is_sampled_whole(self) -> bool:
        """Whether `lines` reaches the end of the file."""
        return self._sample[1]

    def first(self, pattern: str, among: list[Line]) -> Line | None:
        """The line that starts with a pattern, in any case, if at most a title is before it."""
        for line in among[: MAX_TITLE_LINES + 1]:
            if re.match(pattern, line.text.strip(), re.I):
                return line
        return None

    def lines_before(self, number: int) -> int:
        """How many of the `lines` come before the line with this number."""
        return sum(line.number < number for line in self.lines)

    def buffers(self) -> Iterator[bytes]:
        """All of the text as UTF-8, in buffers that may end anywhere."""
        return chain([self.head, self._second_buffer], self._buffers)

    def chunks(self, skip: int = 0) -> Iterator[bytes]:
        """The text after `skip` lines, in pieces of whole lines that each end in a line feed."""
        for chunk in self._whole_lines():
            if skip:
                *skipped, chunk = chunk.split(b"\n", skip)
                skip -= len(skipped)
            if chunk:
                yield chunk

    def _whole_lines(self) -> Iterator[bytes]:
        rest = b""
        for buffer in self.buffers():
            text = rest + buffer
            # A carriage return at the very end may have its line feed in the next buffer.
            end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
            rest = text[end:]
            if len(rest) > MAX_LINE:
                raise BadInput(f"{self.name} has a line of over {MAX_LINE // 10**6} MB, the limit")
            yield _with_line_feeds(text[:end])
        yield rest.removesuffix(b"\r") + b"\n"

    @cached_property
    def _second_buffer(self) -> bytes:
        return next(self._buffers, b"")

    @cached_property
    def _buffers(self) -> Iterator[bytes]:
        first = self._file.read(CHUNK_BYTES)
        buffers = chain([first], iter(partial(self._file.read, CHUNK_BYTES), b""))
        encoding = encoding_of(first)
        if encoding == "utf-8":
            yield from buffers
            return
        errors = "surrogateescape" if encoding in (WESTERN, "utf-8-sig") else "strict"
        try:
            for text in codecs.iterdecode(buffers, encoding, errors):
                yield text.encode(errors=errors)
        except UnicodeError as error:
            raise BadInput(f"{self.name} is not text: {error}") from None

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """The bytes, in a temporary file if they come out of an archive or a compression."""
        if self._file.seekable():
            yield self._file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(self._file, copy, CHUNK_BYTES)
            yield copy


def _with_line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
