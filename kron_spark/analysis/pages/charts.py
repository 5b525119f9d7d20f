"""The report's pictures. Several graphs are laid over each other."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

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

Chart = tuple[str, Figure]  # with its caption first
Histogram = Sequence[tuple[int, float]]
# Turns a histogram into the points to plot: a row of degrees, and a row of counts.
Points = Callable[[Histogram], Floats]
MIN_PREDICTED_VERTICES = 0.2  # A degree that fewer vertices are expected to have is not plotted.
HEADROOM = 1.08  # the top of an axis, as a multiple of its highest point


def charts(
    graphs: Sequence[GraphStats], plans: Sequence[Plan | None], growths: Sequence[list[Moment]]
) -> Iterator[Chart]:
    """Each chart with its caption. `plans` and `growths` have an item for each graph."""
    for graph in graphs:
        grid = graph.density()
        if grid is not None:
            yield f"Adjacency matrix of {graph.source.name}", _adjacency_matrix(grid)
    yield from _degree_charts(graphs, plans, "Degree frequency", _frequency, "vertices")
    yield from _degree_charts(
        graphs, plans, "Degree CCDF", _at_least, "vertices of this degree or more"
    )
    yield "Clustering by degree", _clustering(graphs)
    if any(graph.structure for graph in graphs):
        yield from _structure_charts(graphs)
    if any(growths):
        yield from _growth_charts(graphs, growths)


def _structure_charts(graphs: Sequence[GraphStats]) -> Iterator[Chart]:
    def core_sizes(structure: Structure) -> Sequence[float] | np.ndarray:
        return structure.core_sizes[1:]

    yield "k-cores", _curves(graphs, core_sizes, 1, "k", "vertices in the k-core")
    yield "Hop plot", _curves(graphs, Structure.pairs_within_hops, 0, "hops", "pairs within reach")
    yield "Scree plot", _curves(graphs, Structure.singular_values, 1, "rank", "singular value")


def _growth_charts(
    graphs: Sequence[GraphStats], growths: Sequence[list[Moment]]
) -> Iterator[Chart]:
    by_date = partial(_by_date, graphs, growths)
    yield "Vertices by date", by_date(lambda moment: moment.vertices, "vertices")
    yield "Edges by date", by_date(lambda moment: moment.edges, "edges")
    yield "Edges against vertices over time", _densification(graphs, growths)
    diameters = by_date(
        lambda moment: moment.effective_diameter, "hops that reach 90% of the pairs"
    )
    yield "Effective diameter over time", diameters


def _adjacency_matrix(grid: np.ndarray) -> Figure:
    figure, axes = canvas("destination", "source")
    image = axes.imshow(grid, norm=LogNorm(1, max(2, grid.max())), cmap="magma_r")
    axes.set(xticks=[], yticks=[])
    label_log_axis(figure.colorbar(image, label="edges").ax.yaxis)
    return figure


def _degree_charts(
    graphs: Sequence[GraphStats],
    plans: Sequence[Plan | None],
    caption: str,
    points: Points,
    y_label: str,
) -> Iterator[Chart]:
    """One chart of degrees; or, if a graph is directed, one of out- and one of in-degrees."""
    undirected = [graph.source.undirected for graph in graphs]
    if all(undirected):
        yield caption, _degrees(graphs, plans, "degree_histogram", points, "degree", y_label)
        return
    x_label = "out-degree, or degree if undirected" if any(undirected) else "out-degree"
    out_degrees = _degrees(graphs, plans, "degree_histogram", points, x_label, y_label)
    yield f"{caption}: out-degrees", out_degrees
    no_plans = [None] * len(graphs)  # A plan has no in-degrees.
    in_degrees = _degrees(graphs, no_plans, "in_degree_histogram", points, "in-degree", y_label)
    yield f"{caption}: in-degrees", in_degrees


def _degrees(
    graphs: Sequence[GraphStats],
    plans: Sequence[Plan | None],
    histogram_key: str,
    points: Points,
    x_label: str,
    y_label: str,
) -> Figure:
    """A chart of one degree histogram of each graph, with any plan's prediction."""
    figure, axes = canvas(x_label, y_label)
    for index, (graph, plan) in enumerate(zip(graphs, plans, strict=True)):
        measured = points(graph.figures.get(histogram_key, ()))
        if not measured.size:
            continue
        axes.loglog(*measured, ".", color=f"C{index}", markersize=4, label=graph.source.name)
        if plan:
            _plot_predicted_degrees(axes, plan, points)
    return _finished(figure, axes)


def _plot_predicted_degrees(axes: Axes, plan: Plan, points: Points) -> None:
    """Plots a random graph's expected degrees as a line, and an exact product's as circles."""
    degrees, counts = points(plan.degree_histogram)
    shown = counts >= MIN_PREDICTED_VERTICES
    if points is _frequency and plan.nonzeros is None:  # Higher degrees come in bins.
        shown &= degrees <= MAX_LISTED
    style = {"marker": "o", "fillstyle": "none", "linestyle": ""} if plan.nonzeros else {}
    predicted = np.where(shown, counts, np.nan)
    axes.loglog(
        degrees, predicted, color="0.3", linewidth=0.8, zorder=1, label="predicted", **style
    )


def _frequency(histogram: Histogram) -> Floats:
    """The degrees above 0, and the number of vertices that have each."""
    pairs = [(degree, count) for degree, count in histogram if degree > 0]
    return np.array(pairs, float).reshape(-1, 2).T


def _at_least(histogram: Histogram) -> Floats:
    """The degrees above 0, and the number of vertices that have each or more."""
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
    first_x: int,
    x_label: str,
    y_label: str,
) -> Figure:
    """A chart of a series of values for each graph, over the whole numbers from `first_x` on."""
    figure, axes = canvas(x_label, y_label)
    for index, graph in enumerate(graphs):
        if not graph.structure:
            continue
        curve = values(graph.structure)
        if len(curve):
            places = np.arange(first_x, first_x + len(curve))
            name = graph.source.name
            axes.semilogy(places, curve, ".-", color=f"C{index}", markersize=4, label=name)
    axes.locator_params("x", integer=True)
    return _finished(figure, axes)


def _by_date(
    graphs: Sequence[GraphStats],
    growths: Sequence[list[Moment]],
    value: Callable[[Moment], float],
    y_label: str,
) -> Figure:
    """A chart of one figure of each growing graph, over time."""
    figure, axes = canvas("time (UTC)", y_label)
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
    """A chart of edges against vertices, whose slope is the densification exponent."""
    figure, axes = canvas("vertices", "edges")
    slopes = []
    for index, (graph, moments) in enumerate(zip(graphs, growths, strict=True)):
        sizes = [(each.vertices, each.edges) for each in moments if each.vertices and each.edges]
        vertices, edges = np.array(sizes, float).reshape(-1, 2).T
        if len(set(vertices)) > 1:
            axes.loglog(vertices, edges, ".-", color=f"C{index}", label=graph.source.name)
            slope, _ = np.polyfit(np.log(vertices), np.log(edges), 1)
            slopes.append(f"{slope:.2f}")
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
