"""The report and the explorer, in a real browser."""

import http.client
import shlex
import threading

import numpy as np
import pytest

import kron_spark as ks
from kron_spark.analysis.pages import explorer
from kron_spark.analysis.source import GraphSource
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.growth import growth
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.cells import Cells
from kron_spark.engines.local import LocalEngine
from tests.browser import CHROMIUM, chromium_page
from tests.timed import YEAR

HOSTILE = "<script>document.title='x'<$_$"


@pytest.fixture
def page():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    with chromium_page() as page:
        page.requested, page.errors = [], []
        page.on("request", lambda request: page.requested.append(request.url))
        page.on("pageerror", lambda error: page.errors.append(error))
        yield page
        assert not page.errors


@pytest.fixture
def port():
    with explorer.server(0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        assert server.server_address[0] == "127.0.0.1"
        yield server.server_port
        server.shutdown()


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
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 8
    assert f"{ks.plan(spec).edges:,}" in page.inner_text("table")
    assert [url for url in page.requested if not url.startswith("data:")] == [report.as_uri()]


def test_the_report_of_a_growing_graph_shows_its_growth(tmp_path):
    ks.generate(ks.GraphSpec(scale=11, time=YEAR, densification=1.6), tmp_path / "g")
    ks.stats(tmp_path / "g", report=tmp_path / "r.html")
    assert "Effective diameter over time" in (tmp_path / "r.html").read_text()
    graph = GraphStats(GraphSource.open(tmp_path / "g"), LocalEngine())
    first, *_, last = growth(graph)
    assert (first.vertices, last.vertices, last.edges) == (65, 2048, graph.figures["edges"])
    assert first.effective_diameter > last.effective_diameter
    path = Structure(
        [Cells(np.arange(3), np.arange(1, 4))]
    )  # Its pairs are 1, 1, 1, 2, 2, 3 apart.
    assert path.effective_diameter() == pytest.approx(2.4)


def test_a_report_replaces_only_a_report(cli, tmp_path):
    graph, report = tmp_path / "g.txt", tmp_path / "r.html"
    graph.write_text("1 2\n")
    assert [cli("stats", graph, "--report", path).status for path in (report, report, graph)] == [
        0,
        0,
        2,
    ]
    assert graph.read_text() == "1 2\n"


def test_the_explorer_draws_the_graph_that_its_command_generates(cli, tmp_path, page, port):
    def pictures():
        return page.evaluate("[...document.querySelectorAll('canvas')].map(c => c.toDataURL())")

    page.goto(f"http://127.0.0.1:{port}/")
    page.get_by_text("128 vertices").wait_for()
    before = pictures()
    for name, value in {
        "a": "0.45",
        "scale": "6",
        "noise": "0.05",
        "smooth": "3",
        "seed": "9",
    }.items():
        page.fill(f"[name={name}]", value)
    page.get_by_text("--seed 9").wait_for()
    assert all(old != new for old, new in zip(before, pictures(), strict=True))
    command = shlex.join(shlex.split(page.inner_text("#command"))[1:-1])
    assert "'0.45 0.19; 0.19 0.05'" in command
    assert f"{cli(command, tmp_path, '--json').json['edges']:,} edges" in page.inner_text("#counts")

    page.fill("[name=initiator]", "<script>")
    page.get_by_text("--initiator <script> is not a square").wait_for()
    assert all(url.startswith(f"http://127.0.0.1:{port}/") for url in page.requested)


@pytest.mark.parametrize(
    ("path", "host", "status"),
    [
        ("/graph?scale=5", "localhost", 200),
        ("/graph?scale=19", "localhost", 400),
        ("/graph?scale=5&edge_factor=1e9", "localhost", 400),
        ("/graph?scale=5&smooth=999", "localhost", 400),
        ("/graph?scale=5", "elsewhere.example", 403),
        ("/explorer.py", "localhost", 404),
    ],
)
def test_the_explorer_serves_only_small_graphs_to_this_machine(port, path, host, status):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("GET", path, headers={"Host": host})
    assert connection.getresponse().status == status
    connection.close()
