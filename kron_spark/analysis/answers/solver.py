"""Loading a graph on either engine, and running the algorithms on it."""

import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.analysis.answers.csr_graph import CsrGraph
from kron_spark.analysis.answers.input import Input, InputStats
from kron_spark.analysis.answers.numbering import Numbering
from kron_spark.analysis.answers.parameters import ALGORITHMS, PROPERTIES_KEYS, Parameters
from kron_spark.analysis.answers.weights import lacking_weights
from kron_spark.arrow.arrays import Batches
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.memory import available_memory
from kron_spark.core.units import format_bytes
from kron_spark.engines.base import Engine, Stage
from kron_spark.engines.local import LocalEngine, cores
from kron_spark.engines.progress import showing
from kron_spark.storage.location import Location
from kron_spark.storage.parquet.writer import DATA_PAGE_VERSION

T = TypeVar("T")

MAX_ENTRIES = 2**31 - 1  # SciPy's graph routines index with 32 bits.
# The memory for each of the input's edges
EDGE_BYTES = 16
WEIGHT_BYTES = 24
TRANSPOSE_BYTES = 12
# The memory for each vertex
VERTEX_BYTES = 100
THREAD_VERTEX_BYTES = 9  # in each thread
TEXT_BYTES = 100
BASE_BYTES = 4 * 10**8


@dataclass(frozen=True)
class Solver:
    """A loaded graph, with the algorithms that are to run and their parameters."""

    graph: Any  # a `CsrGraph`, or on Spark its `Frames`
    engine: Engine
    parameters: Parameters
    by_algorithm: dict[str, Parameters]  # with any defaults of a `.properties` file
    figures: dict[str, Any]  # the graph's size and the parameters, for the `--json` output
    skipped_lines: int

    @staticmethod
    def of(given: Input, asked: Parameters, engine: Engine) -> "Solver":
        """Loads a graph, and settles the algorithms and their parameters."""
        engine = given.edges.engine(engine)
        stats = given.stats(engine, needs_weights="sssp" in (asked.algorithms or ALGORITHMS))
        names = algorithms_to_run(given, asked, stats)
        if isinstance(engine, LocalEngine):
            threads = engine.workers or cores()
            known_vertices = given.vertices.max_rows if given.lists_all else 0
            check_memory(given, stats, names, threads, known_vertices)
            numbering = Numbering.of_graph(given, stats.has_text_ids, engine)
            count = len(numbering.ids)
            check_memory(given, stats, names, threads, count)
            graph: Any = CsrGraph.load(given, numbering, "sssp" in names, engine, threads)
        else:
            from kron_spark.analysis.answers.frames import Frames
            from kron_spark.engines.spark import SparkEngine

            assert isinstance(engine, SparkEngine)
            with engine.running(Stage.without_work("load the graph")):
                graph = Frames.load(given, stats.has_text_ids, engine)
                count = graph.vertices.count()
        if not count:
            raise BadInput(f"{given.edges.name} has no vertex")

        by_algorithm = {
            name: asked.with_defaults(name, given.description.file, given.description.settings)
            for name in names
        }
        figures = {
            "vertices": count,
            "edges": graph.edge_count,
            "undirected": given.edges.undirected,
        }
        vertices = {}  # For each source, its vertex number in memory or its id on Spark
        to_run, to_show = {}, {}
        for name, own in by_algorithm.items():
            if own.source not in vertices:
                vertices[own.source] = _vertex(graph, own.source, stats, given, asked)
            vertex = vertices[own.source]
            vertex_id = graph.ids[vertex].as_py() if isinstance(graph, CsrGraph) else vertex
            to_run[name] = replace(own, source=vertex)
            to_show[name] = replace(own, source=vertex_id)
        figures |= _parameter_figures(to_show)
        parameters = replace(asked, algorithms=names)
        return Solver(graph, engine, parameters, to_run, figures, stats.skipped_lines)

    def each_part(self, algorithm: str, work: Callable[[Batches], T]) -> list[T]:
        """Runs an algorithm, and gives the result of `work` for each part of its rows."""
        module = import_module(f"kron_spark.analysis.answers.algorithms.{algorithm}")
        stage = Stage.without_work(algorithm)
        engine: Any = self.engine
        if isinstance(self.graph, CsrGraph):
            with showing(stage, lambda: 0.0, engine.progress):
                table = module.in_memory(self.graph, self.by_algorithm[algorithm])
                batches = table.to_batches() or [pa.RecordBatch.from_pylist([], table.schema)]
                return [work(batches)]
        with engine.running(stage):
            frame = module.on_spark(self.graph, self.by_algorithm[algorithm])
        return self.engine.map(Stage.on_frame(f"{algorithm}'s rows", frame, work))

    def table(self, algorithm: str) -> pa.Table:
        """An algorithm's result, on the driver."""
        batches = [batch for part in self.each_part(algorithm, list) for batch in part]
        return pa.Table.from_batches(batches or [_no_rows()])

    def with_under_two_neighbors(self) -> pa.Array:
        """The ids of the vertices that have fewer than two neighbours.

        Some tools call the clustering coefficient of such a vertex undefined.
        """
        found = self.graph.with_under_two_neighbors()
        if isinstance(self.graph, CsrGraph):
            return found
        stage: Stage[list[Any]] = Stage.on_frame("count neighbours", found, list)
        columns = [batch.column(0) for part in self.engine.map(stage) for batch in part]
        return pa.concat_arrays(columns or [pa.nulls(0, pa.int64())])

    def write(self, algorithm: str, folder: Location) -> int:
        """Writes an algorithm's result as Parquet files, and returns its number of rows."""
        written: dict[str, int] = {}
        for files in self.each_part(algorithm, partial(_write, folder)):
            written.update(files)
        if not written:
            written.update(_write(folder, [_no_rows()]))
        folder.delete_files(lambda name: name not in written)  # those of a task's failed attempt
        if written.keys() - folder.listing().keys():
            raise RunFailed(
                "the driver cannot see the workers' files; give an --output that all share"
            )
        return sum(written.values())


def algorithms_to_run(given: Input, asked: Parameters, stats: InputStats) -> tuple[str, ...]:
    """The algorithms to run. Raises `BadInput` if one that was asked for lacks its weights."""
    has_weights = stats.least_weight >= 0
    name = given.edges.name
    if asked.needs_weights and np.isnan(stats.least_weight):
        raise lacking_weights(name, asked.weight, given.fields)
    if asked.needs_weights and not has_weights:
        raise BadInput(f"sssp cannot take a negative weight, and {name} has {stats.least_weight:g}")
    if asked.algorithms:
        names = asked.algorithms
    elif has_weights:
        names = ALGORITHMS
    else:
        names = tuple(algorithm for algorithm in ALGORITHMS if algorithm != "sssp")
    if "sssp" in names and given.guesses_weight:
        warnings.warn(f"sssp takes the third column of {name} as the weight", stacklevel=2)
    return names


def check_early(given: Input, asked: Parameters) -> None:
    """Raises `BadInput` for what a dataset's spec rules out, before an engine starts."""
    stats = given.known_stats
    if stats is None:
        return
    may_be_negative = stats.least_weight < 0  # Only a pass over the weights can tell.
    if not may_be_negative:
        algorithms_to_run(given, asked, stats)
    if asked.source is not None:
        source = _as_id(asked.source, stats)
        if given.ids and source not in given.ids:
            raise _no_vertex(source)


def check_memory(
    given: Input, stats: InputStats, names: tuple[str, ...], threads: int, vertices: int
) -> None:
    """Raises `BadInput` if some algorithms cannot run on the graph in this machine's memory."""
    undirected = given.edges.undirected
    instead = "; give --engine spark, or use spark-submit"
    per_edge = EDGE_BYTES
    if "sssp" in names:
        per_edge += WEIGHT_BYTES
    if not undirected and ("wcc" in names or "roots" in names):
        per_edge += TRANSPOSE_BYTES
    per_vertex = VERTEX_BYTES + threads * THREAD_VERTEX_BYTES
    if stats.has_text_ids:
        per_vertex += TEXT_BYTES
    needed = BASE_BYTES + stats.rows * per_edge + vertices * per_vertex
    free = available_memory()
    if needed > free:
        raise BadInput(
            f"in memory these answers need about {format_bytes(needed)}, and "
            f"{format_bytes(free)} is free{instead}"
        )
    entries = 2 * stats.rows if undirected else stats.rows
    if max(entries, vertices) > MAX_ENTRIES:
        raise BadInput(f"in memory a graph may have {MAX_ENTRIES:,} directed edges{instead}")


def _vertex(graph: Any, source: Any, stats: InputStats, given: Input, asked: Parameters) -> Any:
    """The source vertex: its number in a `CsrGraph`, or its id on Spark.

    Without a source, it is the first vertex with the most out-edges.
    """
    if source is None:
        return graph.vertex(None)
    with suppress(BadInput):
        vertex = graph.vertex(_as_id(source, stats))
        if vertex is not None:
            return vertex
    if "source" in asked.flags:
        raise _no_vertex(source)
    raise BadInput(
        f"{given.description.file} gives the source-vertex {source:.80}, which is no vertex of the "
        "graph; correct it, or give --source"
    )


def _parameter_figures(by_algorithm: dict[str, Parameters]) -> dict[str, Any]:
    """The parameters' keys and values in the `--json` output.

    If two algorithms differ in a parameter, the second gets its own key, such as `sssp_source`.
    """
    figures: dict[str, Any] = {}
    for name in ("source", "iterations", "damping"):
        users = [each for each in by_algorithm if name in PROPERTIES_KEYS.get(each, ())]
        if not users:  # The output lists a parameter even if no algorithm uses it.
            users = [next(iter(by_algorithm))]
        first, *others = users
        figures[name] = getattr(by_algorithm[first], name)
        for other in others:
            value = getattr(by_algorithm[other], name)
            if value != figures[name]:
                figures[f"{other}_{name}"] = value
    return figures


def _as_id(source: Any, stats: InputStats) -> Any:
    """A source as an id of the graph's kind, which is a text or a 64-bit integer."""
    if stats.has_text_ids:
        return str(source)
    with suppress(BadInput):
        return parsers.whole(-(2**63), 2**63 - 1)(source)
    raise _no_vertex(source)


def _no_vertex(source: Any) -> BadInput:
    return BadInput(
        f"--source {source!s:.80} is no vertex of the graph; leave it out for the default"
    )


def _no_rows() -> pa.RecordBatch:
    return pa.RecordBatch.from_pylist([], pa.schema({"id": pa.int64(), "value": pa.int64()}))


def _write(folder: Location, batches: Batches) -> list[tuple[str, int]]:
    """Writes batches as one file, and lists its name and rows. Without a batch there is no file."""
    name = f"part-{uuid.uuid4().hex}.parquet"
    rows = 0
    rest: Iterator[pa.RecordBatch] = iter(batches)
    first = next(rest, None)
    if first is None:
        return []
    with (
        (folder / name).creating() as sink,
        pq.ParquetWriter(sink, first.schema, data_page_version=DATA_PAGE_VERSION) as writer,
    ):
        for batch in chain([first], rest):
            writer.write_batch(batch)
            rows += len(batch)
    return [(name, rows)]
