"""Finding the weights of a user's graph, and advising on `--weight` when they are not found."""

import shlex
from collections.abc import Sequence

from kron_spark.core.errors import BadInput, suggestion
from kron_spark.readers.format import Layout
from kron_spark.readers.options import FullReading

# Formats in which an edge has at most one value, and that value has no name
UNNAMED = ("mtx", "metis", "dimacs", "pajek", "adjlist", "ntriples")
MAX_NAMED = 8  # the fields that an error suggests


def other_fields(layout: Layout) -> list[str]:
    """The names of what a file's edges have besides their ends, as far as its head tells."""
    columns = [name for name in layout.names if name and name not in (layout.columns or ())]
    return [*columns, *layout.attributes]


def check_weight(graph: str, layouts: Sequence[Layout], weight: str) -> None:
    """Raises `BadInput` if it is plain, before any edge is read, that `--weight` names nothing."""
    wanted = FullReading(weight)
    for layout in layouts:
        if layout.format in UNNAMED and not wanted.is_weight("weight"):
            raise BadInput(
                f"--weight {weight:.60} does not apply to {graph}, since {layout.format} gives its "
                "weights no name; leave it out"
            )
        if layout.names and layout.format != "jsonl":  # A later line of JSON may have more fields.
            place = wanted.place_among(layout.names)
            if place is None or layout.names[place] in (layout.columns or ()):
                raise no_such_weight(graph, weight, other_fields(layout))


def no_such_weight(graph: str, weight: str, names: Sequence[str]) -> BadInput:
    """The error for a `--weight` that is not among the names of the edges' fields."""
    return BadInput(
        f"--weight {weight:.60} is no number that the edges of {graph} have; "
        + suggestion(weight, names)
    )


def lacking_weights(graph: str, weight: str | None, names: Sequence[str]) -> BadInput:
    """The error for a graph in which some edge has no weight."""
    problem = f"sssp needs a number named {weight or 'weight':.60} on every edge"
    if weight and weight.isdecimal():
        problem = f"sssp needs a number in column {weight:.60} of every edge"
    problem += f", which {graph} lacks"
    others = [name for name in names if not FullReading(weight).is_weight(name)][:MAX_NAMED]
    if others:
        flags = " or ".join(f"--weight {shlex.quote(name):.60}" for name in others)
        return BadInput(f"{problem}; if it has another name, give {flags}")
    return BadInput(f"{problem}; --weight takes another name, or a column's number from 1")
