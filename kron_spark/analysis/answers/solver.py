"""Loading a graph on either engine, and running the algorithms on it."""

import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kron_spark.analysis.answers import algorithms
from kron_spark.analysis.answers.graph import Graph
from kron_spark.analysis.answers.input import Input, Survey
from kron_spark.analysis.answers.numbering import Numbering
from kron_spark.analysis.answers.parameters import ALGORITHMS, DESCRIBED, Parameters
from kron_spark.analysis.answers.weights import lacking_weights
from kron_spark.arrow.arrays import Batches
from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, RunFailed
from kron_spark.core.memory import available_memory
from kron_spark.engines.base import Engine, Stage
from kron_spark.engines.local import LocalEngine, cores
from kron_spark.engines.progress import showing
from kron_spark.storage.location import Location
from kron_spark.storage.parquet.writer import DATA_PAGE_VERSION
from kron_spark.theory.sizes import format_bytes

T = TypeVar("T")

MAX_ENTRIES = 2**31 - 1  # SciPy's graph routines index with 32 bits.
# In memory, for each of the input's edges and for each vertex
EDGE_BYTES, WEIGHT_BYTES, TRANSPOSE_BYTES = 16, 24, 12
VERTEX_BYTES, THREAD_VERTEX_BYTES, TEXT_BYTES = 100, 9, 100
BASE_BYTES = 4 * 10**8


@dataclass(frozen=True)
class Solver:
    """A loaded graph, with the algorithms that are to run and their parameters."""

    graph: Any  # a `Graph`, or on Spark its `Frames`
    engine: Engine
    parameters: Parameters
    by_algorithm: dict[str, Parameters]  # with any defaults of a `.properties` file
    figures: dict[str, Any]  # of the graph and the parameters, as the JSON has them
    skipped_lines: int

    @staticmethod
    def of(given: Input, asked: Parameters, engine: Engine) -> "Solver":
        engine = given.edges.engine(engine)
        survey = given.survey(engine, weighs="sssp" in (asked.algorithms or ALGORITHMS))
        names = applying(given, asked, survey)
        if isinstance(engine, LocalEngine):
            threads = engine.workers or cores()
            check_memory(given, survey, names, threads, given.vertices.max_rows * given.lists_all)
            numbering = Numbering.of_graph(given, survey.has_text_ids, engine)
            check_memory(given, survey, names, threads, count := len(numbering.ids))
            graph: Any = Graph.load(given, numbering, "sssp" in names, engine, threads)
        else:
            from kron_spark.analysis.answers.frames import Frames
            from kron_spark.engines.spark import SparkEngine

            assert isinstance(engine, SparkEngine)
            with engine.running(Stage.without_work("load the graph")):
                graph = Frames.load(given, survey.has_text_ids, engine)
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
        vertices = {}  # For each source, its vertex as the graph names it
        for source in dict.fromkeys(own.source for own in by_algorithm.values()):
            vertices[source] = _vertex(graph, source, survey, given, asked)
        ids = {
            source: graph.ids[vertex].as_py() if isinstance(graph, Graph) else vertex
            for source, vertex in vertices.items()
        }
        figures |= _parameter_figures(
            {name: replace(own, source=ids[own.source]) for name, own in by_algorithm.items()}
        )
        return Solver(
            graph,
            engine,
            replace(asked, algorithms=names),
            {name: replace(own, source=vertices[own.source]) for name, own in by_algorithm.items()},
            figures,
            survey.skipped_lines,
        )

    def each_part(self, algorithm: str, work: Callable[[Batches], T]) -> list[T]:
        """Runs an algorithm, and gives the result of `work` for each part of its rows."""
        module = algorithms.load(algorithm)
        stage = Stage.without_work(algorithm)
        engine: Any = self.engine
        if isinstance(self.graph, Graph):
            with showing(stage, lambda: 0.0, engine.progress):
                table = module.in_memory(self.graph, self.by_algorithm[algorithm])
                return [work(table.to_batches() or [pa.RecordBatch.from_pylist([], table.schema)])]
        with engine.running(stage):
            frame = module.on_spark(self.graph, self.by_algorithm[algorithm])
        return self.engine.map(Stage.on_frame(f"{algorithm}'s rows", frame, work))

    def table(self, algorithm: str) -> pa.Table:
        """An algorithm's result, on the driver."""
        batches = [batch for part in self.each_part(algorithm, list) for batch in part]
        return pa.Table.from_batches(batches or [_no_rows()])

    def with_under_two_neighbors(self) -> pa.Array:
        """The ids of the vertices whose clustering coefficient some tools call undefined."""
        found = self.graph.with_under_two_neighbors()
        if isinstance(self.graph, Graph):
            return found
        stage: Stage[list[Any]] = Stage.on_frame("count neighbours", found, list)
        columns = [batch.column(0) for part in self.engine.map(stage) for batch in part]
        return pa.concat_arrays(columns or [pa.nulls(0, pa.int64())])

    def write(self, algorithm: str, folder: Location) -> int:
        """Writes an algorithm's result as Parquet files, and returns its number of rows."""
        written = dict(
            pair for part in self.each_part(algorithm, partial(_write, folder)) for pair in part
        )
        written = written or dict(_write(folder, [_no_rows()]))
        folder.delete_files(lambda name: name not in written)  # those of a task's failed attempt
        if written.keys() - folder.listing().keys():
            raise RunFailed(
                "the driver cannot see the workers' files; give an --output that all share"
            )
        return sum(written.values())


def applying(given: Input, asked: Parameters, survey: Survey) -> tuple[str, ...]:
    """The algorithms to run. Raises `BadInput` if one that was asked for lacks its weights."""
    has_weights, name = survey.least_weight >= 0, given.edges.name
    if asked.needs_weights and np.isnan(survey.least_weight):
        raise lacking_weights(name, asked.weight, given.fields)
    if asked.needs_weights and not has_weights:
        raise BadInput(
            f"sssp cannot take a negative weight, and {name} has {survey.least_weight:g}"
        )
    names = asked.algorithms or tuple(n for n in ALGORITHMS if n != "sssp" or has_weights)
    if "sssp" in names and given.guesses_weight:
        warnings.warn(f"sssp takes the third column of {name} as the weight", stacklevel=2)
    return names


def check_early(given: Input, asked: Parameters) -> None:
    """Raises `BadInput` for what a dataset's spec rules out, before an engine starts."""
    if given.known and not given.known.least_weight < 0:
        applying(given, asked, given.known)
    if given.known and asked.source is not None:
        source = _as_id(asked.source, given.known)
        if given.ids and source not in given.ids:
            raise _no_vertex(source)


def check_memory(
    given: Input, survey: Survey, names: tuple[str, ...], threads: int, vertices: int
) -> None:
    undirected, instead = given.edges.undirected, "; give --engine spark, or use spark-submit"
    per_edge = EDGE_BYTES + WEIGHT_BYTES * ("sssp" in names)
    per_edge += TRANSPOSE_BYTES * (not undirected and bool({"wcc", "roots"} & {*names}))
    per_vertex = VERTEX_BYTES + threads * THREAD_VERTEX_BYTES + TEXT_BYTES * survey.has_text_ids
    needed, free = BASE_BYTES + survey.rows * per_edge + vertices * per_vertex, available_memory()
    if needed > free:
        raise BadInput(
            f"in memory these answers need about {format_bytes(needed)}, and "
            f"{format_bytes(free)} is free{instead}"
        )
    if max(survey.rows * (1 + undirected), vertices) > MAX_ENTRIES:
        raise BadInput(f"in memory a graph may have {MAX_ENTRIES:,} directed edges{instead}")


def _vertex(graph: Any, source: Any, survey: Survey, given: Input, asked: Parameters) -> Any:
    """A source as the graph names it, or the default one."""
    if source is None:
        return graph.vertex(None)
    with suppress(BadInput):
        if (vertex := graph.vertex(_as_id(source, survey))) is not None:
            return vertex
    if "source" in asked.flags:
        raise _no_vertex(source)
    raise BadInput(
        f"{given.description.file} gives the source-vertex {source:.80}, which is no vertex of the "
        "graph; correct it, or give --source"
    )


def _parameter_figures(by_algorithm: dict[str, Parameters]) -> dict[str, Any]:
    """The parameters as the JSON has them. Where two algorithms differ, the second has its own."""
    figures: dict[str, Any] = {}
    for name in ("source", "iterations", "damping"):
        users = [algorithm for algorithm in by_algorithm if name in DESCRIBED.get(algorithm, ())]
        first, *others = users or list(by_algorithm)[:1]
        figures[name] = getattr(by_algorithm[first], name)
        for other in others:
            if (own := getattr(by_algorithm[other], name)) != figures[name]:
                figures[f"{other}_{name}"] = own
    return figures


def _as_id(source: Any, survey: Survey) -> Any:
    if survey.has_text_ids:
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
    """A file's name and rows; nothing if there is no batch."""
    name, rows = f"part-{uuid.uuid4().hex}.parquet", 0
    rest: Iterator[pa.RecordBatch] = iter(batches)
    if (first := next(rest, None)) is None:
        return []
    with (
        (folder / name).creating() as sink,
        pq.ParquetWriter(sink, first.schema, data_page_version=DATA_PAGE_VERSION) as writer,
    ):
        for batch in chain([first], rest):
            writer.write_batch(batch)
            rows += len(batch)
    return [(name, rows)]
