"""Choosing the two id columns of a table, from their names or else from their values."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache
from itertools import chain, combinations, pairwise
from typing import NoReturn

import pyarrow as pa

from kron_spark.core.errors import BadInput
from kron_spark.readers.detection import names as naming
from kron_spark.readers.detection import times
from kron_spark.readers.format import Layout
from kron_spark.readers.options import ReadOptions

NUMBER = re.compile(r"[-+]?\d{1,20}(\.\d*)?([eE][-+]?\d\d?)?", re.ASCII)
NOT_AN_ID = re.compile(
    r"\d{4}-\d\d-\d\d([T ].*)?|\d\d?[/.]\d\d?[/.]\d{4}( .*)?|-?\d*,\d+|[\[{].*|true|false|", re.I
)
MAX_COLUMNS = 12  # that are compared by their values
NOTABLE_OVERLAP = 0.3  # the share of common values above which two columns look like two ends
MIN_UNIQUE_ROWS = 20  # for an ascending column to look like a key


class VertexTable(BadInput):
    """The table has one id column. In a folder, such a file is passed over."""


class ValueKind(Enum):
    """What most of a column's values are."""

    INTEGER, TEXT, OTHER = range(3)


@dataclass(frozen=True)
class TableSample:
    """The names and first rows of a table."""

    name: str
    names: Sequence[str]  # empty if it has none
    width: int
    values: Callable[[int], list[str]]  # of a column

    @staticmethod
    def of_arrow(
        name: str, names: Sequence[str], column: Callable[[str], pa.Array]
    ) -> "TableSample":
        """The sample of a table whose `column` gives the first values for a name."""

        def values(index: int) -> list[str]:
            return [str(value) for value in column(names[index]).drop_null().to_pylist()]

        return TableSample(name, names, len(names), cache(values))

    def kind(self, index: int) -> ValueKind:
        kinds = Counter(map(kind_of, self.values(index)))
        return kinds.most_common(1)[0][0] if kinds else ValueKind.INTEGER

    def label(self, index: int) -> str | int:
        """A column's name, or its number from 1 if it has no name."""
        return self.names[index] if index < len(self.names) and self.names[index] else index + 1

    def refuse(self, cause: str, error: type[BadInput] = BadInput) -> NoReturn:
        """Raises an error that gives the cause, and asks for `--columns`."""
        if self.names:
            listed = f" out of {', '.join(self.names):.120}"
        else:
            src, dst = _likeliest_pair(self)
            listed = f", such as --columns {src + 1},{dst + 1}"
        raise error(f"{self.name} {cause}; name the two id columns with --columns{listed}")

    def layout(self, format: str, columns: tuple[int, int]) -> Layout:
        """The layout that reads these two columns as the source and the destination."""
        src, dst = self.label(columns[0]), self.label(columns[1])
        spaces = naming.id_space(str(src)), naming.id_space(str(dst))
        is_named = columns == named_ends(self)
        return Layout(format, (src, dst), tuple(self.names), is_named, id_spaces=spaces)


def choose(table: TableSample, options: ReadOptions) -> tuple[int, int]:
    """The columns of the source and the destination. Raises `BadInput` if they are ambiguous."""
    if options.columns:
        src, dst = (_find(table, given, options.columns) for given in options.columns)
        if src == dst:
            raise BadInput(f"--columns names one column of {table.name} twice; give two")
        return src, dst
    if named := named_ends(table):
        return named
    if table.width < 2:
        raise VertexTable(f"{table.name} has one column, and an edge list needs two")
    for pair in naming.opposite_pairs(table.names):
        if _may_be_a_span(table, pair):
            start, end = map(table.label, pair)
            table.refuse(f"has the columns {start} and {end}, which may be ids or times")
    possible = _possible_ids(table)
    if table.names and _is_of_vertices(table, possible):
        table.refuse("looks like a table of vertices, with one id column", VertexTable)
    if table.width > 2 and _is_cut_inside_ids(table):
        table.refuse("has ids that seem to hold its separator, and should be quoted")
    if table.width > 2 and len(possible) > 1:
        _check_for_times(table, possible)
    if len(possible) == 2 and (table.names or possible == [0, 1]):
        return possible[0], possible[1]
    if possible[:2] != [0, 1]:
        table.refuse("does not start with two columns of ids")
    for other in possible[2:]:
        _check_rival(table, other)
    return 0, 1


def named_ends(table: TableSample) -> tuple[int, int] | None:
    """The columns whose names say that they are the ends, unless they hold times or the like."""
    alike = naming.like_pairs(table.names)
    for pair in chain(naming.opposite_pairs(table.names), alike[:1]):
        if any(table.kind(column) is ValueKind.OTHER for column in pair):
            continue
        if any(times.names_a_bound(table.names[column]) for column in pair):
            continue
        if not _may_be_a_span(table, pair):
            return pair
    return next(naming.opposite_pairs(table.names), None) if table.width == 2 else None


def _possible_ids(table: TableSample) -> list[int]:
    """The columns that neither their names nor their values rule out as ids."""
    possible = []
    for column in range(min(table.width, MAX_COLUMNS)):
        if column < len(table.names) and not _may_hold_ids(table.names[column]):
            continue
        if table.kind(column) is not ValueKind.OTHER:
            possible.append(column)
    return possible


def _may_hold_ids(name: str) -> bool:
    return naming.may_hold_ids(name) and not times.names_a_bound(name)


def _may_be_a_span(table: TableSample, pair: tuple[int, int]) -> bool:
    """Whether columns like `start` and `end` may be an edge's times, and two others its ends."""
    if not all(times.may_name_a_bound(table.names[column]) for column in pair):
        return False
    starts, ends = map(table.values, pair)
    if not times.are_spans(starts, ends):
        return False
    others = [column for column in _possible_ids(table) if column not in pair]
    if len(others) < 2:
        return False
    comes_last = others[1] < min(pair) and naming.plain(table.names[pair[0]]) == "start"
    others_meet = any(_overlap(table, *two) > 0 for two in combinations(others, 2))
    return comes_last or others_meet or times.are_times([*starts, *filter(None, ends)])


def _overlap(table: TableSample, one: int, other: int) -> float:
    """The share of two columns' different values that both have."""
    ones, others = set(table.values(one)), set(table.values(other))
    return len(ones & others) / max(1, len(ones | others))


def _likeliest_pair(table: TableSample) -> tuple[int, int]:
    """The two columns whose values meet the most, for an error's advice."""
    possible = [
        column for column in _possible_ids(table) if not times.are_timestamps(table.values(column))
    ]
    pairs = list(combinations(possible, 2)) or [(0, 1)]
    return max(pairs, key=lambda pair: _overlap(table, *pair))


def _find(table: TableSample, given: str, both: Sequence[str]) -> int:
    """The index of the column that `given`, one of `both` values of `--columns`, stands for."""
    # With a 0 among them, the values are names, such as pandas gives to nameless columns.
    is_number = given.isdecimal() and len(given) < 9 and "0" not in both
    if is_number and int(given) <= table.width:
        return int(given) - 1
    for form in (str, str.casefold, naming.plain):
        known = [form(name) for name in table.names]
        if form(given) in known:
            return known.index(form(given))
    has = f"it has {', '.join(table.names):.200}" if table.names else "they have no names"
    raise BadInput(
        f"--columns: {table.name} has no column {given}; {has}, and count from 1 to {table.width}"
    )


def kind_of(value: str) -> ValueKind:
    """Whether a value is a whole number, a text, or something that cannot be an id."""
    if NUMBER.fullmatch(value):
        return ValueKind.INTEGER if float(value).is_integer() else ValueKind.OTHER
    return ValueKind.OTHER if NOT_AN_ID.fullmatch(value) else ValueKind.TEXT


def _is_of_vertices(table: TableSample, possible: Sequence[int]) -> bool:
    """Whether a table with named columns lists vertices under a key, and no edges."""
    if not naming.is_id_name(table.names[0]):
        return False
    ids = table.values(0)
    others = [set(table.values(column)) for column in possible[1:]]
    is_key = len(set(ids)) == len(ids) and not any(values & set(ids) for values in others)
    says_so = any(char in table.names[0] for char in ":~")
    has_more_ids = len(possible) > 1 and naming.plain(str(table.label(possible[1]))).endswith("id")
    return says_so or not others or (is_key and not has_more_ids)


def _is_cut_inside_ids(table: TableSample) -> bool:
    """Whether the first column's values recur only as words within the second's."""
    first, second = set(table.values(0)), set(table.values(1))
    words = {word for value in second for word in value.split()[1:]}
    return not table.names and not first & second and 3 * len(first & words) > len(first)


def _check_for_times(table: TableSample, possible: Sequence[int]) -> None:
    """Raises `BadInput` if only one of the first two columns that could hold ids has times."""
    timed = [column for column in possible[:2] if times.are_timestamps(table.values(column))]
    if len(timed) == 1 and not str(table.label(timed[0])).lower().endswith("id"):
        table.refuse(f"has the column {table.label(timed[0])}, which may hold ids or times")


def _check_rival(table: TableSample, other: int) -> None:
    """Raises `BadInput` if another column could be an end just as well as the first two."""
    first, second, rival = (set(table.values(column)) for column in (0, 1, other))
    kinds = table.kind(0), table.kind(1)
    if table.kind(other) not in kinds:
        return
    shared = max(_overlap(table, other, 0), _overlap(table, other, 1))
    if kinds[0] is not kinds[1]:
        in_doubt = other == 2 or shared > 0
    elif kinds[0] is ValueKind.TEXT:  # A predicate has few values, and shares none with the ends.
        is_like_an_end = not first & second and len(rival) >= len(second) and other == 2
        in_doubt = shared > 0 or (is_like_an_end and not table.names)
    else:
        in_doubt = (not first & second and shared > NOTABLE_OVERLAP) or (
            other == 2 and _has_row_numbers(table)
        )
    # A key, such as a payment's number, hardly meets the ends, while those meet each other.
    is_key = len(first) == len(table.values(0)) >= MIN_UNIQUE_ROWS
    if is_key and _overlap(table, 1, other) > max(NOTABLE_OVERLAP, 2 * _overlap(table, 0, 1)):
        in_doubt = True
    if in_doubt:
        table.refuse(f"has several columns that could hold ids, such as 1, 2 and {other + 1}")


def _has_row_numbers(table: TableSample) -> bool:
    """Whether the first column ascends as an index or a time does, and not as a path's sources."""
    first, second, third = (
        [float(value) for value in table.values(column) if NUMBER.fullmatch(value)]
        for column in range(3)
    )

    def is_path(src: list[float], dst: list[float]) -> bool:
        return len(src) > 1 and src[1:] == dst[:-1]

    if not all(a < b for a, b in pairwise(first)) or not first:
        return False
    if is_path(first, second) and not is_path(second, third):
        return False
    is_index = first == list(range(len(first))) and (len(first) > 1 or second != [1])
    counts_from_one = first[0] == 1 and first[-1] == len(first) and len(first) > 4
    return is_index or counts_from_one or len(first) >= MIN_UNIQUE_ROWS
