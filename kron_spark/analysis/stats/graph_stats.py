"""The measurements of one graph, each computed when it is first asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats import clustering, counts, tallies
from kron_spark.analysis.stats.counts import Degree
from kron_spark.analysis.stats.density import density
from kron_spark.analysis.stats.figures import figures
from kron_spark.analysis.stats.structure import MAX_EDGES, Structure, check_size
from kron_spark.core.cells import Cells
from kron_spark.core.jit import Ints
from kron_spark.engines.base import Engine, Stage

DENSITY_TASKS = 256


@dataclass(frozen=True)
class GraphStats:
    """A graph to be measured, and the engine to measure it on."""

    source: GraphSource
    engine: Engine
    sample: int = 0  # the number of vertices whose degrees are to be kept
    max_edges_in_memory: int = MAX_EDGES  # the limit for `structure`
    needs_clustering: bool = False  # If so, counting a graph past that limit also samples wedges.
    # The measurements that `taken_as` copied. Their counts and structure hold for this copy too.
    original: "GraphStats | None" = None

    def taken_as(self, undirected: bool) -> "GraphStats":
        """The same graph read as directed or undirected, sharing its counts and structure."""
        return replace(self, source=replace(self.source, undirected=undirected), original=self)

    @cached_property
    def counts(self) -> counts.Counts:
        """The degree histograms, from one shuffle of the edges."""
        if self.original:
            return self.original.counts
        with_wedges = self.needs_clustering and self.source.max_rows > self.max_edges_in_memory
        return counts.count(self.source, self.engine, self.sample, with_wedges)

    @cached_property
    def clustering(self) -> dict[str, Any]:
        """The triangles and the clustering; estimated if the graph is too large for memory."""
        if self.structure:
            return clustering.counted(self.structure)
        wedges = self.counts.wedges
        if wedges is None:
            wedges = counts.count(self.source, self.engine, with_wedges=True).wedges
        assert wedges is not None
        histogram = self.counts.histograms[Degree.SIMPLE]
        return clustering.estimated(self.source, self.engine, histogram, wedges)

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The numbers of vertices and edges, and the degree histograms."""
        return figures(self.source, self.counts.totals(self.source.undirected))

    def figures_from_tallies(self) -> dict[str, Any]:
        """Like `figures`, but shuffles only per-vertex counts when the edges are sorted."""
        totals = tallies.count(self.source, self.engine)
        return figures(self.source, totals) if totals else self.figures

    def summary(self, triangles: bool, cores: bool, for_report: bool) -> dict[str, Any]:
        """The figures that `stats` prints."""
        edge_type = self.source.edge_type
        needs_counts = triangles or cores or for_report
        if edge_type and edge_type.reciprocity is None and not needs_counts:
            return self.figures_from_tallies()
        data = self.figures | self.simple_figures()
        if cores:
            check_size(self.figures["edges"], "--cores")
        if triangles:
            data |= self.clustering
        if cores and self.structure:
            data["max_core"] = self.structure.max_core
        return data

    def reading(self) -> dict[str, Any]:
        """A description of the input for the JSON, with the number of lines that were skipped."""
        skipped = 0 if self.source.edge_type else self.counts.skipped_lines
        return self.source.summary() | {"skipped_lines": skipped}

    def simple_figures(self) -> dict[str, float]:
        """The simple undirected graph's edges and largest degree, and any reciprocity."""
        found: dict[str, float] = {
            "simple_edges": self.counts.simple_edges(undirected=True),
            "largest_simple_degree": max(self.counts.histograms[Degree.SIMPLE], default=0),
        }
        if not self.source.undirected:
            found["reciprocity"] = self.counts.reciprocity
        return found

    @cached_property
    def structure(self) -> Structure | None:
        """The graph in memory, or None if it is too large for that."""
        if self.original:
            return self.original.structure
        if self.figures["edges"] > self.max_edges_in_memory:
            return None
        return Structure(self.source.all_cells(self.engine))

    def density(self) -> Ints | None:
        """The adjacency matrix as a grid of edge counts, or None if it cannot be drawn.

        Ids with gaps are drawn by their rank, which needs the graph in memory.
        """
        source = self.source
        if source.id_count is None:
            if self.structure is None:
                return None
            return density([self.structure.edges], len(self.structure.ids), source.undirected)
        tasks = range(min(len(source.files), DENSITY_TASKS))
        grids = self.engine.map(Stage("picture", tasks, partial(_density, source, source.id_count)))
        return sum(grids[1:], grids[0])


def _read(source: GraphSource, files: range) -> Iterator[Cells]:
    return (cells for file in files for cells in source.read(file))


def _density(source: GraphSource, id_count: int, task: int) -> Ints:
    """The grid of one task's share of the files."""
    return density(_read(source, source.files[task::DENSITY_TASKS]), id_count, source.undirected)
