"""The report, in a real browser."""

import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import kron_spark as ks
from kron_spark.analysis.pages.charts import charts
from kron_spark.analysis.pages.columns import measured_column, predicted_column
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.growth import growth
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.cells import Cells
from kron_spark.engines.local import LocalEngine
from tests.support.browser import DESKTOP, PHONE, scrolls_sideways
from tests.support.timed import YEAR

HOSTILE = "<script>document.title='x'<$_$"
# The words of the headings of rows and columns that lie on more than one line.
BROKEN_WORDS = """[...document.querySelectorAll("th")].flatMap((heading) =>
    [...heading.textContent.matchAll(/\\w+/g)].filter((word) => {
        const range = new Range();
        range.setStart(heading.firstChild, word.index);
        range.setEnd(heading.firstChild, word.index + word[0].length);
        return range.getClientRects().length > 1;
    }).map(String))"""


def measured(folder, **flags):
    ks.generate(ks.GraphSpec(**flags), folder, tables="vertices,edges")
    return GraphStats(GraphSource.open(folder), LocalEngine())


def table_in(report, kind):
    """The cells of the report's first table of a kind, by the heading of their row."""
    table = re.search(f'<table class="{kind}">(.*?)</table>', report.read_text())[1]
    rows = [re.findall("<t[hd]>(.*?)</t[hd]>", row) for row in table.split("</tr>")[:-1]]
    return {heading: cells for heading, *cells in rows}


def test_the_report_stands_alone_and_keeps_text_as_text(cli, tmp_path, page):
    spec = ks.GraphSpec(scale=9, edge_property="<script>:choice:</td><img src=x>")
    ks.generate(spec, tmp_path / "graph")
    (tmp_path / HOSTILE).write_text("1 2\n2 3\n3 1\n")
    report = tmp_path / "report.html"
    assert cli("stats", tmp_path / "graph", tmp_path / HOSTILE, "--report", report).status == 0
    page.goto(report.as_uri())
    assert page.title() == page.inner_text("h1") == f"graph and {HOSTILE}"
    assert "<script>:choice:</td><img src=x>" in page.inner_text(".spec")
    assert page.locator("script").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 10
    assert f"{ks.plan(spec).edges:,}" in page.inner_text("table")
    assert [url for url in page.requested if not url.startswith("data:")] == [report.as_uri()]


@pytest.mark.slow
def test_the_report_of_a_growing_graph_shows_its_growth(tmp_path):
    ks.generate(ks.GraphSpec(scale=11, time=YEAR, densification=1.6), tmp_path / "g")
    ks.stats(tmp_path / "g", report=tmp_path / "r.html")
    assert "Effective diameter over time" in (tmp_path / "r.html").read_text()
    graph = GraphStats(GraphSource.open(tmp_path / "g"), LocalEngine())
    first, *_, last = growth(graph)
    assert (first.vertices, last.vertices, last.edges) == (62, 2048, graph.figures["edges"])
    assert first.effective_diameter > last.effective_diameter
    path = Structure(
        [Cells(np.arange(3), np.arange(1, 4))]
    )  # Its pairs are 1, 1, 1, 2, 2, 3 apart.
    assert path.effective_diameter() == pytest.approx(2.4)


@pytest.mark.slow
def test_a_report_replaces_only_a_report(cli, tmp_path):
    graph, report = tmp_path / "g.txt", tmp_path / "r.html"
    graph.write_text("1 2\n")
    assert [cli("stats", graph, "--report", path).status for path in (report, report, graph)] == [
        0,
        0,
        2,
    ]
    assert graph.read_text() == "1 2\n"


def test_both_largest_degrees_are_named_and_both_kinds_have_charts(cli, tmp_path):
    edges, report = tmp_path / "edges.txt", tmp_path / "r.html"
    edges.write_text("1 9\n2 9\n3 9\n1 2\n")
    done = cli("stats", edges, "--report", report)
    assert re.search(r"largest out-degree +2\n +largest in-degree +3\n", done.out)
    figures = table_in(report, "figures")
    assert (figures["largest out-degree"], figures["largest in-degree"]) == (["2"], ["3"])
    assert "largest degree" not in figures

    graph = GraphStats(GraphSource.open(edges), LocalEngine())
    drawn = dict(charts([graph], [None], [[]]))
    for kind, points in {"out": [[1, 2], [2, 1]], "in": [[1, 1], [3, 1]]}.items():
        [axes] = drawn[f"Degree frequency: {kind}-degrees"].axes
        assert axes.get_xlabel() == f"{kind}-degree"
        assert axes.lines[0].get_xydata().tolist() == points
    assert measured_column(graph.taken_as(undirected=True))["largest degree"].value == 3


LOOPS, REPEATS, ISOLATED = "self-loops", "repeated edges", "isolated vertices"


@pytest.mark.parametrize(
    ("flags", "exact"),
    [
        ({"scale": 12}, {"vertices", REPEATS}),
        ({"scale": 9, "duplicates": "keep"}, {"vertices", "edges"}),
        ({"scale": 9, "duplicates": "redraw"}, {"vertices", "edges", REPEATS}),
        ({"scale": 9, "preset": "graphalytics"}, {ISOLATED, LOOPS, REPEATS}),
        ({"scale": 9, "reciprocity": 0.5, "duplicates": "keep"}, {"vertices"}),
        ({"scale": 9, "out_degree": 5, "self_loops": "drop"}, {"vertices", LOOPS, REPEATS}),
        (
            {"scale": 9, "out_degree": 5, "duplicates": "keep"},
            {"vertices", ISOLATED, "edges", "largest out-degree"},
        ),
        (
            {"stars": [3, 4], "star_loops": "center"},
            {"vertices", ISOLATED, "edges", LOOPS, REPEATS, "largest degree", "triangles"},
        ),
    ],
)
def test_a_prediction_is_exact_where_it_can_be_and_else_within_its_deviation(
    tmp_path, flags, exact
):
    found = measured_column(measured(tmp_path, **flags))
    spec = ks.GraphSpec(**flags)
    predicted = predicted_column(spec.graph.edge_type(None), ks.plan(spec))
    assert {row for row, number in predicted.items() if str(number)[0] != "≈"} == exact
    for row, number in predicted.items():
        if row in exact:
            assert str(number) == str(found[row])
        elif number.deviation:
            assert abs(number.value - found[row].value) <= 4 * number.deviation, row


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        {"time": YEAR, "as_of": "2024-10-01", "vertex_deletes": 0.2, "scramble": True},
        {"time": "0001-01-01,9999-12-31T23:59:59.999999"},
    ],
    ids=["a snapshot", "the years 1 to 9999"],
)
def test_the_sizes_by_date_are_those_of_the_snapshots(tmp_path, flags):
    measured(tmp_path / "g", scale=8, **flags)
    ks.stats(tmp_path / "g", report=tmp_path / "r.html")
    sizes = table_in(tmp_path / "r.html", "dates")
    assert sizes.pop("as of (UTC)") == ["vertices", "edges"]
    assert len(sizes) == 10
    for time, cells in sizes.items():
        spec = ks.GraphSpec(scale=8, **flags | {"as_of": time})
        vertices = sum(len(batch) for batch in ks.vertex_batches(spec))
        assert cells == [f"{vertices:,}", f"{sum(map(len, ks.edge_batches(spec))):,}"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        {"scale": 12, "time": YEAR},
        {"scale": 3, "time": "9999-12-31T23:59:59.99,9999-12-31T23:59:59.999999"},
        {"scale": 5, "time": "0001-01-01,0001-06-01", "as_of": "0001-01-01"},
    ],
    ids=["scale 12", "the last moment", "the first moment"],
)
def test_no_label_of_an_axis_prints_over_another(tmp_path, flags):
    graph = measured(tmp_path, **flags)
    for caption, figure in charts([graph], [None], [growth(graph)]):
        FigureCanvasAgg(figure).draw()
        for axis in [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]:
            low, high = sorted(axis.get_view_interval())
            ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
            ticks = [tick for tick in ticks if low <= tick.get_loc() <= high]
            labels = [tick.label1 if tick.label1.get_visible() else tick.label2 for tick in ticks]
            boxes = [label.get_window_extent() for label in labels if label.get_text()]
            assert not any(one.overlaps(other) for one, other in combinations(boxes, 2)), caption


@pytest.mark.slow
def test_two_graphs_of_one_name_are_told_apart_and_their_labels_are_whole(cli, tmp_path, page):
    properties = [f"property_{number}:double" for number in range(30)]
    for folder in "ab":
        measured(tmp_path / folder / "graph", scale=6, edge_property=properties)
    report = tmp_path / "r.html"
    done = cli("stats", tmp_path / "a/graph", tmp_path / "b/graph", "--report", report)
    assert done.out.startswith("a/graph, directed:")
    assert done.out.endswith(f"\n\nWrote the report to {report}\n")
    assert table_in(report, "figures")[""] == ["a/graph", "predicted", "b/graph", "predicted"]

    page.goto(report.as_uri())
    assert "± is an upper estimate" in page.inner_text("body")
    for window in (DESKTOP, PHONE):
        page.set_viewport_size(window)
        assert page.evaluate(BROKEN_WORDS) == []
        assert not scrolls_sideways(page)
