"""The algorithms' names and parameters, and the flags that set them."""

from dataclasses import dataclass
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput

ALGORITHMS = ("bfs", "pr", "wcc", "cdlp", "lcc", "sssp", "roots")  # each a module of `algorithms`
ITERATIONS = 10
DAMPING = 0.85
MAX_ITERATIONS = 10_000


@dataclass(frozen=True)
class Parameters:
    """What is asked for. Without `algorithms` it is all that apply."""

    algorithms: tuple[str, ...] = ()
    source: Any = None  # as it was given; and for an algorithm, as its graph names the vertex
    iterations: int = ITERATIONS
    damping: float = DAMPING

    @staticmethod
    def of(algorithms: Any, source: Any, iterations: Any, damping: Any) -> "Parameters":
        parse = parsers.each(parsers.one_of(*ALGORITHMS))
        names = () if algorithms is None else parsers.parsed("algorithms", parse, algorithms)
        if algorithms is not None and not names:
            raise BadInput(f"--algorithms is empty; choose from {', '.join(ALGORITHMS)}")
        rounds = ITERATIONS if iterations is None else iterations
        return Parameters(
            tuple(dict.fromkeys(names)),
            source if {"bfs", "sssp"} & {*(names or ALGORITHMS)} else None,
            parsers.parsed("iterations", parsers.whole(0, MAX_ITERATIONS), rounds),
            parsers.parsed("damping", parsers.share, DAMPING if damping is None else damping),
        )
