"""The report's pictures. Several graphs are laid over each other."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.growth import Moment, growth
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.jit import Floats
from kron_spark.theory.degrees import MAX_LISTED
from kron_spark.theory.plan import Plan

Histogram = Sequence[tuple[int, float]]
FAINTEST_PREDICTION = 0.2  # vertices


def charts(
    graphs: Sequence[GraphStats], plans: Sequence[Plan | None]
) -> Iterator[tuple[str, Figure]]:
    for graph in graphs:
        if (grid := graph.density()) is not None:
            figure, axes = _canvas("destination", "source")
            image = axes.imshow(grid, norm=LogNorm(1, max(2, grid.max())), cmap="magma_r")
            axes.set(xticks=[], yticks=[])
            figure.colorbar(image, label="edges")
            yield f"Adjacency matrix of {graph.source.name}", figure
    yield "Degree frequency", _degrees(graphs, plans, _frequency, "vertices")
    yield "Degree CCDF", _degrees(graphs, plans, _at_least, "vertices of this degree or more")
    yield "Clustering by degree", _clustering(graphs)
    if any(graph.structure for graph in graphs):
        yield (
            "k-cores",
            _curves(graphs, lambda s: s.core_sizes[1:], 1, "k", "vertices in the k-core"),
        )
        yield (
            "Hop plot",
            _curves(graphs, Structure.pairs_within_hops, 0, "hops", "pairs within reach"),
        )
        yield (
            "Scree plot",
            _curves(graphs, Structure.singular_values, 1, "rank", "singular value"),
        )
    if any(moments := list(map(growth, graphs))):
        yield "Edges against vertices over time", _densification(graphs, moments)
        yield "Effective diameter over time", _diameters(graphs, moments)


def _clustering(graphs: Sequence[GraphStats]) -> Figure:
    figure, axes = _canvas("simple degree, in octaves", "mean local clustering")
    for index, graph in enumerate(graphs):
        if points := graph.clustering["clustering_by_degree"]:
            axes.semilogx(*zip(*points, strict=True), ".-", color=f"C{index}", label=str(index))
    return _with_legend(figure, axes, graphs)


def _densification(graphs: Sequence[GraphStats], growths: Sequence[list[Moment]]) -> Figure:
    figure, axes = _canvas("vertices", "edges")
    slopes = []
    for index, moments in enumerate(growths):
        points = np.array([(m.vertices, m.edges) for m in moments if m.edges]).reshape(-1, 2).T
        if len(set(points[0])) > 1:
            axes.loglog(*points, ".-", color=f"C{index}", label=str(index))
            slopes.append(f"{np.polyfit(np.log(points[0]), np.log(points[1]), 1)[0]:.2f}")
    axes.set_title(f"slope {', '.join(slopes)}" * bool(slopes), fontsize="medium")
    return _with_legend(figure, axes, graphs)


def _diameters(graphs: Sequence[GraphStats], growths: Sequence[list[Moment]]) -> Figure:
    figure, axes = _canvas("time (UTC)", "hops that reach 90% of the pairs")
    for index, moments in enumerate(growths):
        if moments:
            times, *_, diameters = zip(*moments, strict=True)
            axes.plot(times, diameters, ".-", color=f"C{index}", label=str(index))
    figure.autofmt_xdate()
    return _with_legend(figure, axes, graphs)


def _canvas(across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.8, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=across, ylabel=up)
    return figure, axes


def _frequency(histogram: Histogram) -> Floats:
    return np.array([pair for pair in histogram if pair[0]], float).reshape(-1, 2).T


def _at_least(histogram: Histogram) -> Floats:
    degrees, counts = _frequency(histogram)
    return np.stack([degrees, np.cumsum(counts[::-1])[::-1]])


def _degrees(
    graphs: Sequence[GraphStats],
    plans: Sequence[Plan | None],
    points: Callable[[Histogram], Floats],
    up: str,
) -> Figure:
    directed = not all(graph.source.undirected for graph in graphs)
    figure, axes = _canvas("out-degree" if directed else "degree", up)
    for index, (graph, plan) in enumerate(zip(graphs, plans, strict=True)):
        measured = points(graph.figures["degree_histogram"])
        if measured.size:
            axes.loglog(*measured, ".", color=f"C{index}", markersize=4, label=str(index))
        if plan and measured.size:
            degrees, counts = points(plan.degree_histogram)
            shown = counts >= FAINTEST_PREDICTION
            if points is _frequency and plan.nonzeros is None:  # Higher degrees come in bins.
                shown &= degrees <= MAX_LISTED
            style = {"marker": "o", "fillstyle": "none", "linestyle": ""} if plan.nonzeros else {}
            predicted = np.where(shown, counts, np.nan)
            axes.loglog(
                degrees, predicted, color="0.3", linewidth=0.8, zorder=1, label="plan", **style
            )
    return _with_legend(figure, axes, graphs)


def _curves(
    graphs: Sequence[GraphStats],
    values: Callable[[Structure], Sequence[float] | np.ndarray],
    first: int,
    across: str,
    up: str,
) -> Figure:
    figure, axes = _canvas(across, up)
    for index, graph in enumerate(graphs):
        if graph.structure and len(curve := values(graph.structure)):
            places = np.arange(first, first + len(curve))
            axes.semilogy(places, curve, ".-", color=f"C{index}", markersize=4, label=str(index))
    axes.locator_params("x", integer=True)
    return _with_legend(figure, axes, graphs)


def _with_legend(figure: Figure, axes: Axes, graphs: Sequence[GraphStats]) -> Figure:
    """The figure with a legend of the graphs' names.

    The names are set afterwards, because Matplotlib takes `_` and `$` in a label for markup.
    """
    lines = {str(line.get_label()): line for line in axes.get_lines()}
    if lines:
        legend = axes.legend(lines.values(), lines.keys(), frameon=False)
        for label, text in zip(lines, legend.get_texts(), strict=True):
            text.set_parse_math(False)
            text.set_text(graphs[int(label)].source.name[:40] if label.isdigit() else "predicted")
    return figure
