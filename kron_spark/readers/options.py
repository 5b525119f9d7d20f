"""The flags that say how to read a user's graph."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput

# The input formats and their aliases. Each format has a module of its name in `formats/`.
FORMATS = {
    "delimited": ("csv", "tsv", "edgelist", "edge-list", "snap", "text"),
    "names": (),
    "parquet": (),
    "delta": (),
    "iceberg": (),
    "mtx": ("matrix-market", "matrixmarket"),
    "metis": (),
    "dimacs": (),
    "adjlist": ("adjacency-list",),
    "konect": (),
    "jsonl": ("json", "json-lines", "ndjson"),
    "ntriples": ("nt", "n-triples"),
    "nodelink": ("node-link", "node_link"),
    "graphml": (),
    "gexf": (),
    "gml": (),
    "pajek": (),
}
MAX_NAMED = 5  # skipped files, in the line that says what was read
FLAGS = ("columns", "input_format", "header")
WEIGHT = re.compile(r"\s*weights?(:\w+)?\s*", re.I)


@dataclass(frozen=True)
class FullReading:
    """A request for more than the ids: the edges' weights, and the texts that the ids stand for."""

    weight: str | None = None  # a name, or a column's number from 1; by default `weight`

    def is_weight(self, name: str) -> bool:
        """Whether a column or attribute is the weight. Case and Neo4j's `:type` do not count."""
        if self.weight is None:
            return bool(WEIGHT.fullmatch(name))
        name = name.strip().casefold()
        return self.weight.casefold() in (name, name.rpartition(":")[0])

    @property
    def column_number(self) -> int | None:
        """The weight's column, from 1, if it was given by number."""
        if self.weight and re.fullmatch(r"[1-9]\d{0,7}", self.weight, re.ASCII):
            return int(self.weight)
        return None

    def place_among(self, names: Sequence[str]) -> int | None:
        """The index of the weight's column among some columns, or None if it is not there."""
        if self.weight is not None and self.weight in names:
            return names.index(self.weight)
        if self.column_number and self.column_number <= len(names):
            return self.column_number - 1
        for place, name in enumerate(names):
            if self.is_weight(name):
                return place
        return None

    def weight_in(self, attributes: Mapping[Any, Any]) -> Any:
        """The weight among one edge's attributes, or None."""
        exact_name = self.weight or "weight"
        if exact_name in attributes:
            return attributes[exact_name]
        for key, value in attributes.items():
            if self.is_weight(str(key)):
                return value
        return None


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags that the user gave. A flag that is None is detected."""

    columns: tuple[str, str] | None = None
    input_format: str | None = None
    header: bool | None = None
    in_full: FullReading | None = None

    @staticmethod
    def of(columns: Any = None, input_format: Any = None, header: Any = None) -> "ReadOptions":
        """The options for some flags' values as a user wrote them."""
        return ReadOptions(
            None if columns is None else parsers.parsed("columns", _columns, columns),
            None if input_format is None else parsers.parsed("input_format", _format, input_format),
            None if header is None else parsers.parsed("header", parsers.switch, header),
        )

    def refuse(self, what: str, *flags: str) -> None:
        """Raises `BadInput` if one of the flags is given, since they mean nothing for `what`."""
        for flag in flags:
            value = getattr(self, flag)
            if value is not None:
                name = "--no-header" if value is False else parsers.dashed(flag)
                raise BadInput(f"{name} does not apply to {what}; leave it out")


def describe_reading(read: Mapping[str, Any]) -> str:
    """One line that says what was read, from the `read` object of a command's JSON."""
    facts = [read["format"]]
    if read["columns"]:
        src, dst = read["columns"]
        facts.append(f"columns {src} and {dst}")
        facts.append("a header" if read["header"] else "no header")
    facts.append("undirected" if read["undirected"] else "directed")
    if read["files"] > 1:
        facts.append(f"{read['files']:,} files")

    skipped = ["1 line" if read["skipped_lines"] == 1 else f"{read['skipped_lines']:,} lines"]
    skipped += read["skipped_files"][:MAX_NAMED]
    if len(read["skipped_files"]) > MAX_NAMED:
        skipped.append("more files")

    line = f"read {read['input']} as {', '.join(facts)}; skipped {', '.join(skipped)}"
    return "".join(character if character.isprintable() else "?" for character in line)


def _columns(given: Any) -> tuple[str, str]:
    names = [str(name) for name in parsers.items(given)]
    if len(names) != 2 or names[0] == names[1]:
        raise BadInput("is not two columns; write it like from,to or 1,2")
    return names[0], names[1]


def _format(given: Any) -> str:
    aliases = {alias: name for name, others in FORMATS.items() for alias in others}
    word = str(given).strip().lower()
    return parsers.one_of(*FORMATS)(aliases.get(word, word))
