"""How a graph with time grows and changes."""

from dataclasses import dataclass
from datetime import datetime

from kron_spark.core.timestamps import microseconds


@dataclass(frozen=True)
class History:
    """A span of time, the rates of change within it, and the moment that the tables show."""

    start: datetime
    stop: datetime
    densification: float | None  # Edges grow as vertices to this power. None for the default.
    edge_deletes: float  # the share of the edges that is deleted before `stop`
    vertex_deletes: float
    updates: float  # the mean number of times that a row's properties change
    as_of: datetime | None  # None if the tables show the graph at `stop`

    @property
    def snapshot_time(self) -> int:
        """The moment that the tables show, in microseconds since 1970."""
        return microseconds(self.as_of or self.stop)

    @property
    def is_partial(self) -> bool:
        """Whether the snapshot lacks some rows, which are unborn or deleted."""
        return bool(self.as_of or self.edge_deletes or self.vertex_deletes)


def required(history: History | None) -> History:
    """The history of a type that the caller knows to have one."""
    assert history is not None, "this needs a graph with --time"
    return history
