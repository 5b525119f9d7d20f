"""The algorithms' names and parameters, and the flags that set them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput

ALGORITHMS = ("bfs", "pr", "wcc", "cdlp", "lcc", "sssp", "roots")  # each a module of `algorithms`
ITERATIONS = 10
DAMPING = 0.85
MAX_ITERATIONS = 10_000
# For each algorithm, the parameters that Graphalytics' `.properties` file may set, and their keys
PROPERTIES_KEYS = {
    "bfs": {"source": "bfs.source-vertex"},
    "pr": {"iterations": "pr.num-iterations", "damping": "pr.damping-factor"},
    "cdlp": {"iterations": "cdlp.max-iterations"},
    "sssp": {"source": "sssp.source-vertex"},
}
PARSERS: dict[str, Callable[[Any], Any]] = {
    "source": str,
    "iterations": parsers.whole(0, MAX_ITERATIONS),
    "damping": parsers.share,
}


@dataclass(frozen=True)
class Parameters:
    """The algorithms to run, and their parameters. No `algorithms` means all that apply."""

    algorithms: tuple[str, ...] = ()
    # As the user gave it. An algorithm gets the vertex's number in memory, and its id on Spark.
    source: Any = None
    iterations: int = ITERATIONS
    damping: float = DAMPING
    weight: str | None = None
    flags: frozenset[str] = frozenset()  # the parameters that the user has set

    @staticmethod
    def of(
        algorithms: Any, source: Any, iterations: Any, damping: Any, weight: Any
    ) -> "Parameters":
        """The parameters that the flags give, parsed. A flag that was left out is None."""
        parse = parsers.each(parsers.one_of(*ALGORITHMS))
        names = () if algorithms is None else parsers.parsed("algorithms", parse, algorithms)
        if algorithms is not None and not names:
            raise BadInput(f"--algorithms is empty; choose from {', '.join(ALGORITHMS)}")
        given: dict[str, Any] = {}
        may_run = names or ALGORITHMS
        if source is not None and ("bfs" in may_run or "sssp" in may_run):
            given["source"] = source
        if weight is not None and "sssp" in may_run:
            given["weight"] = parsers.parsed("weight", _weight, weight)
        for name, value in (("iterations", iterations), ("damping", damping)):
            if value is not None:
                given[name] = parsers.parsed(name, PARSERS[name], value)
        return Parameters(tuple(dict.fromkeys(names)), flags=frozenset(given), **given)

    @property
    def needs_weights(self) -> bool:
        return "sssp" in self.algorithms or self.weight is not None

    def with_defaults(self, algorithm: str, file: str, settings: Mapping[str, str]) -> "Parameters":
        """One algorithm's parameters, with a `.properties` file's values where no flag is set."""
        defaults = {}
        for name, key in PROPERTIES_KEYS.get(algorithm, {}).items():
            if name not in self.flags and key in settings:
                try:
                    defaults[name] = PARSERS[name](settings[key])
                except BadInput as problem:
                    raise BadInput(
                        f"{file}: {key} = {settings[key]:.60} {problem}; "
                        f"correct it, or give --{name}"
                    ) from None
        return replace(self, **defaults)


def _weight(given: Any) -> str:
    if type(given) not in (str, int) or not str(given).strip():
        raise BadInput("is not a name; give a column's or attribute's name, such as cost")
    return str(given).strip()
