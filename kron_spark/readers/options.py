"""The flags that say how to read a user's graph."""

from collections.abc import Mapping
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
    "graphml": (),
    "gml": (),
    "pajek": (),
}
MAX_NAMED = 5
FLAGS = ("columns", "input_format", "header")


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled. None leaves a question to the detection."""

    columns: tuple[str, str] | None = None
    input_format: str | None = None
    header: bool | None = None
    in_full: bool = False  # with the weights, and the texts that the ids stand for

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
