"""The run flags: where a graph goes and which tables of it. They never change the graph."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import TABLES, Role, role_of, with_role
from kron_spark.core.time.schedule import Schedule

if TYPE_CHECKING:
    from kron_spark.arrow.schemas import TableSpec
    from kron_spark.storage.location import Location

FORMATS = ("parquet", "delta", "iceberg")
TEXT_FORMATS = ("csv", "json")  # for changes alone
WRITERS = ("auto", "arrow", "spark")
COMPRESSIONS = ("none", "snappy", "zstd", "gzip")
ENCODINGS = ("delta", "plain")
MIN_FILE_SIZE, MAX_FILE_SIZE = 10**4, 10**12
# The bytes that a plain id takes beyond a delta-encoded one, roughly, under each compression.
PLAIN_ID_BYTES = {"none": 6.5, "snappy": 1.2}
SIZE_PREFIXES = {"k": 1, "m": 2, "g": 3, "t": 4}  # each with its power
MAX_PARTS = 10_000_000
MAX_WORKERS = 1_000_000
NO_HISTORY = "--keep-history needs --format delta or iceberg; plain Parquet has no history"


@dataclass(frozen=True)
class FileOptions:
    """The run flags that shape the Parquet files. One that was not given is None."""

    compression: str | None = None
    encoding: str | None = None
    file_size: int | None = None

    @property
    def codec(self) -> str:
        return self.compression or "none"

    @property
    def plain(self) -> bool:
        return self.encoding == "plain"

    @property
    def extra_id_bytes(self) -> float:
        """The bytes that an id takes beyond a delta-encoded one."""
        return PLAIN_ID_BYTES.get(self.codec, 0) if self.plain else 0

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class WriteOptions:
    """A spec and the run flags, checked."""

    spec: Spec
    output: str = field(repr=False)  # may hold credentials
    tables: tuple[str, ...] = TABLES
    in_neighbors: bool = False
    overwrite: bool = False
    adding: bool = False  # A single job may add its table to a dataset of the same graph.
    format: str | None = None  # None for that of the dataset, or else Parquet
    resume: bool = False
    part: tuple[int, int] | None = None  # I and N
    writer: str = "auto"
    files: FileOptions = field(default_factory=FileOptions)
    keep_history: bool = False
    catalog: str | None = None
    schedule: Schedule | None = None  # With one, the run writes the tables' changes.
    inputs: Sequence["Location"] = field(default=(), repr=False)  # the places that the run reads

    def __post_init__(self) -> None:
        edge_types = self.spec.graph.edge_types.values()
        if self.in_neighbors and not any(each.has_in_neighbors for each in edge_types):
            raise BadInput(
                "--in-neighbors is for directed graphs, and directed edges within one type; "
                "with --undirected, neighbors lists both directions already"
            )
        if self.in_neighbors and not with_role(Role.ADJACENCY, self.tables):
            raise BadInput("--in-neighbors is a column of adjacency; add that to --tables")
        if self.overwrite and self.resume:
            raise BadInput("--overwrite starts again and --resume continues a run; give only one")
        if self.overwrite and self.part:
            raise BadInput("--part cannot --overwrite, or the parts would delete each other's work")
        if self.keep_history and not (self.overwrite or self.resume):
            raise BadInput("--keep-history says how to --overwrite; give that too")
        if self.keep_history and self.format == "parquet":
            raise BadInput(NO_HISTORY)

    @property
    def table_specs(self) -> list["TableSpec"]:
        from kron_spark.arrow.schemas import change_table, table_spec

        tables = [table_spec(self.spec.graph, name, self.in_neighbors) for name in self.tables]
        return tables if self.schedule is None else list(map(change_table, tables))

    def extends(self, same_graph: bool) -> bool:
        """Whether the run adds to the tables that are stored, instead of replacing them all."""
        return same_graph and (self.adding or self.resume)

    def replaced_tables(self, stored: Mapping[str, Sequence[str]], same_graph: bool) -> list[str]:
        """The stored tables, given with their columns, that the run needs `--overwrite` for."""
        if not self.extends(same_graph):
            return list(stored)
        if not self.resume:
            return [name for name in stored if name in self.tables]
        if not self.in_neighbors:
            return []
        graph = self.spec.graph
        return [
            name
            for name in with_role(Role.ADJACENCY, stored)
            if graph.edge_type_of(name).has_in_neighbors and "in_neighbors" not in stored[name]
        ]

    def refusal_to_replace(self, same_graph: bool) -> str:
        """The end of the message about one of the `replaced_tables`, without `--overwrite`."""
        if self.resume and same_graph:
            return "has no in_neighbors column; give --overwrite instead of --resume"
        return "exists already; replace it with --overwrite"

    def assigned(self, count: int) -> range:
        """The numbers of the files that this run or part writes, of a table's `count`."""
        index, parts = self.part or (1, 1)
        return range(count * (index - 1) // parts, count * index // parts)


def stale_table(name: str) -> BadInput:
    """The refusal of a run with `--keep-history` that does not write one of the stored tables."""
    return BadInput(
        f"--keep-history would leave {name} with the rows of the old graph; "
        "run generate with all the stored --tables"
    )


def parse_write_options(spec: Spec, output: str, flags: Mapping[str, Any]) -> WriteOptions:
    """The options for the run flags as they were given."""

    def word(name: str, choices: tuple[str, ...]) -> str | None:
        given = flags.get(name)
        return None if given is None else parsers.parsed(name, parsers.one_of(*choices), given)

    def switch(name: str) -> bool:
        return parsers.parsed(name, parsers.switch, flags.get(name) or False)

    if not output:
        raise BadInput("--output is missing; give a folder, such as --output out/graph")
    part, size = flags.get("part"), flags.get("file_size")
    return WriteOptions(
        spec,
        output,
        parse_tables(spec, flags["tables"], flags.get("type")),
        format=word("format", FORMATS),
        writer=word("writer", WRITERS) or "auto",
        part=None if part is None else parsers.parsed("part", _part, part),
        files=FileOptions(
            word("compression", COMPRESSIONS),
            word("encoding", ENCODINGS),
            None if size is None else parsers.parsed("file_size", _size, size),
        ),
        catalog=flags.get("catalog"),
        in_neighbors=switch("in_neighbors"),
        overwrite=switch("overwrite"),
        adding=switch("adding"),
        resume=switch("resume"),
        keep_history=switch("keep_history"),
    )


def _size(given: Any) -> int:
    """Bytes, from a number of them or a text like 32MB or 1GiB."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])(i?))?b?", str(given).strip().lower())
    if not match:
        raise BadInput("is not a size; write it like 32MB or 1GiB")
    number, prefix, is_binary = match.groups()
    power = SIZE_PREFIXES[prefix] if prefix else 0
    size: int = round(float(number) * (1024 if is_binary else 1000) ** power)
    if not MIN_FILE_SIZE <= size <= MAX_FILE_SIZE:
        raise BadInput("is out of range; it must be from 10kB to 1TB")
    return size


def _part(given: Any) -> tuple[int, int]:
    halves = given.split("/") if isinstance(given, str) else parsers.items(given)
    numbers = parsers.each(parsers.whole(1, MAX_PARTS))(halves)
    if len(numbers) != 2 or numbers[0] > numbers[1]:
        raise BadInput("is not I/N with I from 1 to N, such as 2/8")
    return numbers[0], numbers[1]


def parse_tables(
    spec: Spec, given: Any, type_name: str | None = None, flag: str = "tables"
) -> tuple[str, ...]:
    """The tables' names. A role, such as `edges`, stands for that table of every type."""
    graph = spec.graph
    known = {name.lower(): name for name in (*TABLES, *graph.tables)}
    words = parsers.parsed(flag, parsers.each(parsers.one_of(*known)), given)
    if not words:
        raise BadInput(f"--{flag} is empty; choose from {', '.join(TABLES)}")
    names = [name for name in graph.tables if {name.lower(), role_of(name).value} & {*words}]
    if type_name is not None:
        is_of_vertices = role_of(words[0]) is Role.VERTICES
        own = graph.vertex_type(type_name) if is_of_vertices else graph.edge_type(type_name)
        names = [name for name in names if graph.tables[name].name == own.name]
    if not names:
        raise BadInput("this graph has no edge types, and so only the vertices tables")
    return tuple(names)


def parse_workers(given: Any) -> int | None:
    if given is None:
        return None
    return parsers.parsed("workers", parsers.whole(1, MAX_WORKERS), given)
