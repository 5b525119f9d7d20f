"""The columns of a result, and what their names say about which is the id and which the value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from kron_spark.core.errors import BadInput

ID = re.compile(r"(vertex|node|v|n)?(id|idx)|vertex|node|v")
# Other columns that may hold the ids. They are tried after the columns that match `ID`.
ALIAS = re.compile(r"name|label|key|target|dst|destination|to")
INDEX = re.compile(r"|index|unnamed\d+")
IGRAPHS_INDEX = "vertex ID"  # It numbers the vertices anew, and keeps their ids in `name`.
DISTANCE = r"(min|shortest)?(path)?(dist|distance|length)"
# For each algorithm, the names of its values, the surest first
VALUES = {
    "bfs": (r"bfs\w*", r"depth|level|hops?", DISTANCE),
    "pr": (r"pr|pagerank\w*", r"rank|score|centrality"),
    "wcc": (r"wcc\w*", r"(component|comp|cc|group|cluster)(id)?|membership", r"label"),
    "cdlp": (r"cdlp\w*", r"(community|cluster|group)(id)?|membership", r"label"),
    "lcc": (r"lcc\w*", r"(local)?(clustering|transitivity)\w*", r"cc|coefficient|score"),
    "sssp": (r"sssp\w*", DISTANCE, r"cost|weight"),
    "roots": (r"roots?|edges",),
}
NUMBER = re.compile(r"[-+]?((\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.I)
SAMPLE_ROWS = 100


@dataclass(frozen=True)
class Results:
    """The columns of a result as they were saved. Those of a text file are text."""

    name: str
    names: tuple[str, ...]  # empty if the columns have none; "" is that of pandas' index
    columns: Sequence[pa.Array]

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def types(self) -> list[pa.DataType]:
        return [column.type for column in self.columns]

    def choose(self, algorithm: str) -> tuple[list[int], int]:
        """The columns that may hold the ids, the likeliest first, and the column of the values.

        The correct answers play no part, so no column is chosen just because it matches them.
        """
        if len(self.columns) == 1:
            return [], 0
        if not self.names:
            return [0], 1
        words = [plain(name) for name in self.names]
        named_ids = sorted(_matching(ID, words), key=lambda place: words[place] != "id")
        indexes = _matching(INDEX, words)
        others = [place for place in range(len(words)) if place not in named_ids + indexes]
        if not others and len(named_ids) == 2:  # as in `a.id,b.id`, where the label is an id
            others = [named_ids.pop()]
        value = self._value_column(algorithm, words, others, has_id=bool(named_ids))
        others.remove(value)
        aliases = [place for place in others if ALIAS.fullmatch(words[place])]
        if IGRAPHS_INDEX in self.names:
            return [*aliases, *named_ids], value
        if named_ids or aliases:
            return [*named_ids, *aliases], value
        unknown = [place for place in others if not is_value_name(words[place])]
        if not unknown and not indexes:
            return [], value
        return unknown or indexes[-1:], value

    def _value_column(
        self, algorithm: str, words: list[str], among: list[int], has_id: bool
    ) -> int:
        """The column of an algorithm's values: by its name, or else the only one with numbers."""
        for pattern in ("value", *VALUES[algorithm]):
            named = [place for place in among if re.fullmatch(pattern, words[place])]
            if len(named) == 1:
                return named[0]
            if named:
                raise self._in_doubt()
        if not has_id and len(among) > 1:
            among = among[1:]  # The first is the id.
        if len(among) > 1:
            among = [place for place in among if self._has_numbers(place)]
        if len(among) != 1:
            raise self._in_doubt()
        return among[0]

    def _has_numbers(self, place: int) -> bool:
        sample = self.columns[place][:SAMPLE_ROWS].to_pylist()
        return any(NUMBER.fullmatch(str(value)) for value in sample if value is not None)

    def _in_doubt(self) -> BadInput:
        return BadInput(
            f"{self.name} has the columns {', '.join(self.names):.200}; name two id and value"
        )


def plain(name: str) -> str:
    """A column's name in lower case, without punctuation or a query's variable as in `b.id`."""
    return re.sub(r"[\W_]", "", re.sub(r"^\w+\.(?=\w+$)", "", name[:200].lower()))


def is_value_name(word: str) -> bool:
    """Whether a plain name is that of some algorithm's values."""
    patterns = (pattern for patterns in VALUES.values() for pattern in patterns)
    return word == "value" or any(re.fullmatch(pattern, word) for pattern in patterns)


def is_known_name(name: str) -> bool:
    """Whether a text is a usual name for a result's column."""
    word = plain(name)
    return bool(ID.fullmatch(word) or ALIAS.fullmatch(word)) or is_value_name(word)


def _matching(pattern: re.Pattern[str], words: Sequence[str]) -> list[int]:
    """The indices of the words that match a pattern."""
    return [place for place, word in enumerate(words) if pattern.fullmatch(word)]
