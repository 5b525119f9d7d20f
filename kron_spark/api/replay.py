"""`replay`: a folder's changes in the order of time."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from kron_spark.api.arguments import Path, path_of
from kron_spark.core import parsers

if TYPE_CHECKING:
    import pyarrow as pa

ENVELOPES = ("debezium",)


def replay(
    path: Path, *, rate: float | None = None, envelope: str | None = None
) -> Iterator[dict[str, Any]]:
    """The changes in a folder, in the order of time: the objects that `replay` prints.

    They are read as they are asked for, and no faster than `rate` a second if that is given.

    >>> import kron_spark as ks
    >>> spec = ks.GraphSpec(scale=2, edges=0, time="2024-01-01,2024-01-05", as_of="2024-01-03")
    >>> _ = ks.generate(spec, "early", overwrite=True)
    >>> _ = ks.changes("early", output="late", overwrite=True)
    >>> [(change["op"], change["row"]["id"]) for change in replay("late")]
    [('insert', 3)]
    """
    lines = replayed_lines(path, rate, envelope)
    return (json.loads(line) for some in lines for line in some.to_pylist())


def replayed_lines(path: Path, rate: Any, envelope: Any) -> Iterator[pa.Array]:
    """The lines that `replay` prints, some at a time."""
    rate = None if rate is None else parsers.parsed("rate", parsers.positive, rate)
    if envelope is not None:
        envelope = parsers.parsed("envelope", parsers.one_of(*ENVELOPES), envelope)
    from kron_spark.exports.replay import replay as lines_of
    from kron_spark.storage.changes.stored import open_changes
    from kron_spark.storage.location import Location

    return lines_of(open_changes(Location.parse(path_of("the changes", path))), envelope, rate)
