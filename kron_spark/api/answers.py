"""`answers`: works out the right results of graph algorithms, and checks others against them."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from kron_spark.analysis.answers.parameters import Parameters
from kron_spark.api.arguments import EngineChoice, Path, as_json, path_of, session_for, switches
from kron_spark.api.inputs import Inputs, places_of, say_what_was_read
from kron_spark.core.errors import BadInput, require_extra
from kron_spark.readers.options import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kron_spark.analysis.answers.solver import Solver
    from kron_spark.storage.outputs.folder import FolderOutput


def answers(
    input: Any,
    *,
    output: Path | None = None,
    against: Path | None = None,
    algorithms: str | Sequence[str] | None = None,
    source: int | str | None = None,
    iterations: int | None = None,
    damping: float | None = None,
    weight: str | int | None = None,
    undirected: bool = False,
    overwrite: bool = False,
    type: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    input_format: str | None = None,
    header: bool | None = None,
    catalog: str | None = None,
    spark: SparkSession | None = None,
    engine: str | None = None,
    master: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Write the right results of graph algorithms to `output`, or check those in `against`.

    It returns what `kron-spark answers --json` prints. `input` is what `stats` takes, and the
    keywords are the command's flags. A wrong result raises nothing: `valid` is then false.

    >>> import pyarrow as pa, pyarrow.parquet as pq
    >>> path = pa.table({"src": [1, 2], "dst": [2, 3]})
    >>> answers(path, algorithms="bfs", output="right", overwrite=True)["source"]
    1
    >>> pq.read_table("right/bfs").to_pydict()
    {'id': [1, 2, 3], 'value': [0, 1, 2]}
    """
    choice = EngineChoice.of(session_for(spark, [input]), engine, master, workers, progress)
    asked = Parameters.of(algorithms, source, iterations, damping, weight)
    options = ReadOptions.of(columns, input_format, header)
    undirected, overwrite = switches(undirected=undirected, overwrite=overwrite)
    if (output is None) == (against is None):
        raise BadInput("give either --output, to write the answers, or --against, to check yours")
    if against is not None and len(asked.algorithms) != 1:
        raise BadInput("--against checks one algorithm; name it, as in --algorithms bfs")
    require_extra("analysis", "answers", "scipy")
    from kron_spark.analysis.answers.checking import check
    from kron_spark.analysis.answers.input import Input
    from kron_spark.analysis.answers.solver import Solver, check_early
    from kron_spark.readers.results.files import read_results
    from kron_spark.storage.location import Location
    from kron_spark.storage.outputs.folder import FolderOutput

    with ExitStack() as stack:
        inputs = stack.enter_context(Inputs.of([input], choice, catalog))
        graph = inputs.graph(input)
        given = Input.open(graph, undirected, options, type, asked.weight)
        check_early(given, asked)
        if against is None:
            path = Location.parse(path_of("--output", output))
            folder = FolderOutput("--output", path, places_of([graph]), overwrite=overwrite)
            folder.check()
            stack.enter_context(folder.writing())
        else:
            theirs = read_results(Location.parse(path_of("--against", against)))
            # This refuses a file with ambiguous columns before an engine starts.
            theirs.choose(asked.algorithms[0])
        running = stack.enter_context(inputs.choice.start())
        solver = Solver.of(given, asked, running)
        read = say_what_was_read(given.read | {"skipped_lines": solver.skipped_lines}, progress)
        if against is None:
            result = _written(solver, folder)
        else:
            [name] = asked.algorithms
            result = {"algorithm": name} | check(solver, given, name, theirs)
    return as_json(result | solver.figures | read)


def _written(solver: Solver, folder: FolderOutput) -> dict[str, Any]:
    """Writes every algorithm's result into the folder, and returns their rows and timings."""
    from kron_spark.storage.outputs.ownership import ANSWER_PARAMETERS

    done = {}
    for name in solver.parameters.algorithms:
        started = time.monotonic()
        rows = solver.write(name, folder.scratch / name)
        done[name] = {"rows": rows, "seconds": time.monotonic() - started}
    (folder.scratch / ANSWER_PARAMETERS).write(json.dumps(solver.figures, indent=1).encode())
    folder.commit()
    return {"output": str(folder.path), "algorithms": done}
