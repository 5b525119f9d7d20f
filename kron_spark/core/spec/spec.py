"""The spec: the graph flags, parsed and checked. A graph is a function of its spec.

Nothing here imports NumPy, so that bad input and `--help` are answered at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kron_spark.core.graph.graph import Graph
from kron_spark.core.spec.flags import FLAG_NAMES, LATER_FLAGS, TIME_FLAGS, Flags
from kron_spark.core.spec.parsing import parse_flags
from kron_spark.core.spec.resolution import flags_of_edge_type, resolve
from kron_spark.core.spec.schema import EDGE_FLAGS
from kron_spark.core.spec.spelling import as_json, edge_schema_as_json


@dataclass(frozen=True, init=False, repr=False)
class Spec(Flags):
    """Graph flags that go together, and the graph that they resolve to."""

    def __init__(self, *, preset: str | None = None, **given: Any) -> None:
        super().__init__(**parse_flags(given, preset).values())
        _ = self.graph  # Resolving the flags checks them.

    @cached_property
    def graph(self) -> Graph:
        return resolve(self)

    def __getstate__(self) -> dict[str, Any]:
        return self.values()

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.flags().items())
        return f"{type(self).__name__}({', '.join(given)})"

    @property
    def format_version(self) -> int:
        """The lowest version of the dataset format that can hold this graph."""
        if self.given() & {*LATER_FLAGS}:
            return 2
        properties = (*self.vertex_property, *self.edge_property)
        return max((prop.format_version for prop in properties), default=1)

    def resolved(self) -> dict[str, Any]:
        """Every flag, with the sizes worked out: equal for two spellings of one request.

        This is the manifest's `spec`. Its keys and their order are part of the files' names.
        """
        if not self.is_typed:
            return resolved_flags(self, self.graph.draws)
        given = self.flags()
        top = {name: getattr(self, name) for name in ("seed", "scramble", "drop_isolated")}
        top |= {name: given[name] for name in TIME_FLAGS if name in given}
        edges = {}
        for schema in self.edge:
            edge_type = self.graph.edge_types[schema.name]
            counts = (edge_type.source.count, edge_type.target.count)
            flags = resolved_flags(flags_of_edge_type(self, schema, counts), edge_type.draws)
            keys = {name: value for name, value in flags.items() if name in EDGE_FLAGS}
            edges[schema.name] = edge_schema_as_json(schema, keys)
        return top | {"vertex": given["vertex"], "edge": edges}


def resolved_flags(flags: Flags, draws: int) -> dict[str, Any]:
    """The flags of an untyped graph or of one edge type, with each size spelt in one way."""
    given = flags.given()
    names = [name for name in FLAG_NAMES if name not in LATER_FLAGS or name in given]
    is_whole_matrix = flags.vertex_count == flags.side(flags.levels)
    has_total_draws = flags.traits.has_draws and not flags.traits.draws_by_source
    return {name: as_json(getattr(flags, name)) for name in names} | {
        "scale": None if flags.stars or flags.factors else flags.levels,
        "vertices": None if is_whole_matrix else flags.vertices,
        "edge_factor": None,
        "edges": draws if has_total_draws else None,
    }
