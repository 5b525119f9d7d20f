"""The flags that say how to read a user's graph."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput

# Each is the module of its name in `formats/`. The other words are what people also call it.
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
MAX_NAMED = 5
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
        """The place of the weight among some columns, if it is one of them."""
        if self.weight is not None and self.weight in names:
            return names.index(self.weight)
        if self.column_number and self.column_number <= len(names):
            return self.column_number - 1
        return next((place for place, name in enumerate(names) if self.is_weight(name)), None)

    def weight_in(self, attributes: Mapping[Any, Any]) -> Any:
        """The weight among one edge's attributes, or None."""
        if (exact := self.weight or "weight") in attributes:
            return attributes[exact]
        return next((value for key, value in attributes.items() if self.is_weight(str(key))), None)


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled. None leaves a question to the detection."""

    columns: tuple[str, str] | None = None
    input_format: str | None = None
    header: bool | None = None
    in_full: FullReading | None = None

    @staticmethod
    def of(columns: Any = None, input_format: Any = None, header: Any = None) -> "ReadOptions":
        return ReadOptions(
            None if columns is None else parsers.parsed("columns", _columns, columns),
            None if input_format is None else parsers.parsed("input_format", _format, input_format),
            None if header is None else parsers.parsed("header", parsers.switch, header),
        )

    def refuse(self, what: str, *flags: str) -> None:
        """Raises `BadInput` if one of the flags is given, since they mean nothing for `what`."""
        for flag in flags:
            if (value := getattr(self, flag)) is not None:
                name = "--no-header" if value is False else parsers.dashed(flag)
                raise BadInput(f"{name} does not apply to {what}; leave it out")


def describe_reading(read: Mapping[str, Any]) -> str:
    """The JSON's account of what was read, as one line."""
    facts = [read["format"], "undirected" if read["undirected"] else "directed"]
    if read["columns"]:
        header = "a header" if read["header"] else "no header"
        facts[1:1] = ["columns {} and {}".format(*read["columns"]), header]
    facts += [f"{read['files']:,} files"] * (read["files"] > 1)
    names = read["skipped_files"]
    skipped = [f"{read['skipped_lines']:,} line" + "s" * (read["skipped_lines"] != 1)]
    skipped += [*names[:MAX_NAMED], *["more files"] * (len(names) > MAX_NAMED)]
    line = f"read {read['input']} as {', '.join(facts)}; skipped {', '.join(skipped)}"
    return "".join(sign if sign.isprintable() else "?" for sign in line)


def _columns(given: Any) -> tuple[str, str]:
    names = [str(name) for name in parsers.items(given)]
    if len(names) != 2 or names[0] == names[1]:
        raise BadInput("is not two columns; write it like from,to or 1,2")
    return names[0], names[1]


def _format(given: Any) -> str:
    aliases = {alias: name for name, others in FORMATS.items() for alias in others}
    word = str(given).strip().lower()
    return parsers.one_of(*FORMATS)(aliases.get(word, word))
