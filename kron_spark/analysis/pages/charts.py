"""The report's pictures. Several graphs are laid over each other."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from kron_spark.analysis.pages.axes import add_legend, canvas, label_log_axis, label_time_axis
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.growth import Moment
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.jit import Floats
from kron_spark.theory.degrees import MAX_LISTED
from kron_spark.theory.plan import Plan

Histogram = Sequence[tuple[int, float]]
Points = Callable[[Histogram], Floats]  # a row of degrees, and a row of counts
FAINTEST_PREDICTION = 0.2  # vertices
HEADROOM = 1.08  # the top of an axis, over its highest point


def charts(
    graphs: Sequence[GraphStats], plans: Sequence[Plan | None], growths: Sequence[list[Moment]]
) -> Iterator[tuple[str, Figure]]:
    """Each chart with its caption. `plans` and `growths` have an item for each graph."""
    for graph in graphs:
        if (grid := graph.density()) is not None:
            figure, axes = canvas("destination", "source")
            image = axes.imshow(grid, norm=LogNorm(1, max(2, grid.max())), cmap="magma_r")
            axes.set(xticks=[], yticks=[])
            label_log_axis(figure.colorbar(image, label="edges").ax.yaxis)
            yield f"Adjacency matrix of {graph.source.name}", figure
    yield from _degree_charts(graphs, plans, "Degree frequency", _frequency, "vertices")
    yield from _degree_charts(
        graphs, plans, "Degree CCDF", _at_least, "vertices of this degree or more"
    )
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
    if any(growths):
        yield "Vertices by date", _by_date(graphs, growths, lambda m: m.vertices, "vertices")
        yield "Edges by date", _by_date(graphs, growths, lambda m: m.edges, "edges")
        yield "Edges against vertices over time", _densification(graphs, growths)
        hops = "hops that reach 90% of the pairs"
        yield (
            "Effective diameter over time",
            _by_date(graphs, growths, lambda m: m.effective_diameter, hops),
        )


def _degree_charts(
    graphs: Sequence[GraphStats],
    plans: Sequence[Plan | None],
    caption: str,
    points: Points,
    up: str,
) -> Iterator[tuple[str, Figure]]:
    """One chart of degrees; or, if a graph is directed, one of out- and one of in-degrees."""
    undirected = [graph.source.undirected for graph in graphs]
    if all(undirected):
        yield caption, _degrees(graphs, plans, "degree_histogram", points, "degree", up)
        return
    across = "out-degree, or degree if undirected" if any(undirected) else "out-degree"
    yield f"{caption}: out-degrees", _degrees(graphs, plans, "degree_histogram", points, across, up)
    no_plans = [None] * len(graphs)  # A plan has no in-degrees.
    yield (
        f"{caption}: in-degrees",
        _degrees(graphs, no_plans, "in_degree_histogram", points, "in-degree", up),
    )


def _degrees(
    graphs: Sequence[GraphStats],
    plans: Sequence[Plan | None],
    histogram_key: str,
    points: Points,
    across: str,
    up: str,
) -> Figure:
    figure, axes = canvas(across, up)
    for index, (graph, plan) in enumerate(zip(graphs, plans, strict=True)):
        measured = points(graph.figures.get(histogram_key, ()))
        if measured.size:
            axes.loglog(*measured, ".", color=f"C{index}", markersize=4, label=graph.source.name)
        if plan and measured.size:
            degrees, counts = points(plan.degree_histogram)
            shown = counts >= FAINTEST_PREDICTION
            if points is _frequency and plan.nonzeros is None:  # Higher degrees come in bins.
                shown &= degrees <= MAX_LISTED
            style = {"marker": "o", "fillstyle": "none", "linestyle": ""} if plan.nonzeros else {}
            predicted = np.where(shown, counts, np.nan)
            axes.loglog(
                degrees, predicted, color="0.3", linewidth=0.8, zorder=1, label="predicted", **style
            )
    return _finished(figure, axes)


def _frequency(histogram: Histogram) -> Floats:
    return np.array([pair for pair in histogram if pair[0]], float).reshape(-1, 2).T


def _at_least(histogram: Histogram) -> Floats:
    degrees, counts = _frequency(histogram)
    return np.stack([degrees, np.cumsum(counts[::-1])[::-1]])


def _clustering(graphs: Sequence[GraphStats]) -> Figure:
    figure, axes = canvas("simple degree, in octaves", "mean local clustering")
    for index, graph in enumerate(graphs):
        if points := graph.clustering["clustering_by_degree"]:
            degrees, means = zip(*points, strict=True)
            axes.semilogx(degrees, means, ".-", color=f"C{index}", label=graph.source.name)
    return _finished(figure, axes)


def _curves(
    graphs: Sequence[GraphStats],
    values: Callable[[Structure], Sequence[float] | np.ndarray],
    first: int,
    across: str,
    up: str,
) -> Figure:
    figure, axes = canvas(across, up)
    for index, graph in enumerate(graphs):
        if graph.structure and len(curve := values(graph.structure)):
            places, name = np.arange(first, first + len(curve)), graph.source.name
            axes.semilogy(places, curve, ".-", color=f"C{index}", markersize=4, label=name)
    axes.locator_params("x", integer=True)
    return _finished(figure, axes)


def _by_date(
    graphs: Sequence[GraphStats],
    growths: Sequence[list[Moment]],
    value: Callable[[Moment], float],
    up: str,
) -> Figure:
    figure, axes = canvas("time (UTC)", up)
    times = [moment.time for moments in growths for moment in moments]
    start, stop = min(times), max(times)
    for index, (graph, moments) in enumerate(zip(graphs, growths, strict=True)):
        if moments:
            seconds = [(moment.time - start).total_seconds() for moment in moments]
            values = [value(moment) for moment in moments]
            axes.plot(seconds, values, ".-", color=f"C{index}", label=graph.source.name)
    highest = max(value(moment) for moments in growths for moment in moments)
    axes.set_ylim(0, HEADROOM * max(1, highest))
    axes.yaxis.set_major_formatter("{x:,.12g}")
    label_time_axis(axes, start, stop)
    return _finished(figure, axes)


def _densification(graphs: Sequence[GraphStats], growths: Sequence[list[Moment]]) -> Figure:
    figure, axes = canvas("vertices", "edges")
    slopes = []
    for index, (graph, moments) in enumerate(zip(graphs, growths, strict=True)):
        sizes = [(m.vertices, m.edges) for m in moments if m.vertices and m.edges]
        vertices, edges = np.array(sizes, float).reshape(-1, 2).T
        if len(set(vertices)) > 1:
            axes.loglog(vertices, edges, ".-", color=f"C{index}", label=graph.source.name)
            slopes.append(f"{np.polyfit(np.log(vertices), np.log(edges), 1)[0]:.2f}")
    if slopes:
        axes.set_title(f"slope {', '.join(slopes)}", fontsize="medium")
    return _finished(figure, axes)


def _finished(figure: Figure, axes: Axes) -> Figure:
    """The figure, with its legend and the labels of its logarithmic axes."""
    if axes.get_xscale() == "log":
        label_log_axis(axes.xaxis)
    if axes.get_yscale() == "log":
        label_log_axis(axes.yaxis)
    add_legend(axes)
    return figure
