"""One self-contained HTML page about one graph, or several laid over each other."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

from kron_spark.analysis.pages.axes import time_texts
from kron_spark.analysis.pages.charts import charts
from kron_spark.analysis.pages.columns import ROWS, Number, measured_column, predicted_column
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.growth import Moment, growth
from kron_spark.analysis.stats.structure import MAX_EDGES
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.theory.plan import Plan, plan

SIGNATURE = '<!doctype html>\n<meta name="generator" content="kron-spark">'
HEAD = """
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
  body { font: 15px/1.5 system-ui, sans-serif; margin: auto; max-width: 64rem; padding: 1rem }
  h1, h2, figcaption { overflow-wrap: anywhere }
  h1 { font-size: 1.6rem } h2 { font-size: 1.2rem } .note { color: #555 }
  .scrolls { margin-bottom: 1rem; overflow-x: auto }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums }
  th, td { border-bottom: 1px solid #ddd; padding: .2rem min(.8rem, 1.5vw); text-align: right }
  td { white-space: nowrap }
  th:first-child { background: white; left: 0; position: sticky; text-align: left }
  th:first-child { white-space: nowrap }
  .spec td { overflow-wrap: anywhere; text-align: left; white-space: normal }
  .charts { display: grid; gap: 1rem }
  .charts { grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)) }
  figure { margin: 0 } figcaption { font-weight: 600 } img { max-width: 32rem; width: 100% }
  .if-narrow { display: none }
  @media (max-width: 30rem) { table { font-size: 13px } .if-narrow { display: block } }
</style>"""
MAX_VALUE_CHARACTERS = 300
SIMPLE_NOTE = (
    "Simple edges, triangles, clustering, cores, components, hops and singular values are those of "
    f"the graph without directions, loops and repeats. Past {MAX_EDGES:,} edges, triangles and "
    "clustering are estimated (≈, with ± one standard error), and the rest are left out."
)
PREDICTION_NOTE = (
    "A prediction is exact unless it has ≈. With ≈ it is the value to expect from the spec, and a "
    "graph differs from it by chance. ± is an upper estimate of that difference's standard "
    "deviation. The predicted largest degree is the mean degree of the heaviest vertex."
)


def report_html(graphs: Sequence[GraphStats]) -> str:
    """The text of the page. It starts with `SIGNATURE`, and can be encoded as UTF-8."""
    plans = [_plan_of(graph) for graph in graphs]
    growths = [growth(graph) for graph in graphs]
    title = escape(" and ".join(graph.source.name for graph in graphs))
    parts = [SIGNATURE, HEAD, f"<title>{title}</title>", f"<h1>{title}</h1>"]
    parts.append(_figures(graphs, plans))
    if any(plans):
        parts.append(_note(PREDICTION_NOTE))
    parts.append(_note(SIMPLE_NOTE))

    parts.append('<div class="charts">')
    parts += [_picture(caption, figure) for caption, figure in charts(graphs, plans, growths)]
    parts.append("</div>")

    for graph, moments in zip(graphs, growths, strict=True):
        name = escape(graph.source.name)
        edge_type = graph.source.edge_type
        if edge_type and edge_type.history:
            parts += [f"<h2>Size of {name} by date</h2>", _sizes_by_date(edge_type, moments)]
        if graph.source.flags:
            parts += [f"<h2>Spec of {name}</h2>", _flags(graph.source.flags)]
    # A file's name need not be valid Unicode.
    return "\n".join(parts).encode(errors="replace").decode()


def _plan_of(graph: GraphStats) -> Plan | None:
    """The graph's plan, unless the graph is measured in a way that no plan describes."""
    edge_type = graph.source.edge_type
    if edge_type is None or edge_type.undirected != graph.source.undirected:
        return None
    if edge_type.is_bipartite or edge_type.is_partial:
        return None
    return plan(edge_type)


def _figures(graphs: Sequence[GraphStats], plans: Sequence[Plan | None]) -> str:
    """The table of figures: a column for each graph, and one for each prediction."""
    headings = [""]
    columns = []
    for graph, predicted in zip(graphs, plans, strict=True):
        headings.append(graph.source.name)
        columns.append(measured_column(graph))
        if predicted and graph.source.edge_type:
            headings.append("predicted")
            columns.append(predicted_column(graph.source.edge_type, predicted))
    rows = [_row(headings, "th")]
    for name in ROWS:
        cells = [str(column.get(name, "")) for column in columns]
        if any(cells):
            rows.append(_row([name, *cells]))
    if len(graphs) == 1:
        return _table("figures", rows)
    hint = '<p class="note if-narrow">If a graph is out of sight, scroll the table sideways.</p>'
    return hint + _table("figures", rows)


def _sizes_by_date(edge_type: EdgeType, moments: Sequence[Moment]) -> str:
    if not moments:
        return _note(f"Snapshots are drawn again only for a graph of up to {MAX_EDGES:,} draws.")
    vertices = "vertices with an edge" if edge_type.source.drop_isolated else "vertices"
    rows = [_row(["as of (UTC)", vertices, "edges"], "th")]
    times = time_texts([moment.time for moment in moments])
    for time, moment in zip(times, moments, strict=True):
        vertex_count = Number(moment.vertices, is_exact=not moment.is_sampled)
        rows.append(_row([time, str(vertex_count), str(Number(moment.edges))]))
    return _table("dates", rows)


def _flags(flags: Mapping[str, Any]) -> str:
    rows = []
    for name, value in flags.items():
        if value not in (None, []):
            text = str(value)
            if len(text) > MAX_VALUE_CHARACTERS:
                text = text[:MAX_VALUE_CHARACTERS] + "…"
            rows.append(_row([name, text]))
    return _table("spec", rows)


def _picture(caption: str, figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return (
        f"<figure><figcaption>{escape(caption)}</figcaption>\n"
        f'<img alt="{escape(caption)}" src="{source}"></figure>'
    )


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _table(css_class: str, rows: Iterable[str]) -> str:
    """A table that scrolls sideways by itself, where the window is too narrow for it."""
    return f'<div class="scrolls"><table class="{css_class}">{"".join(rows)}</table></div>'


def _row(cells: Iterable[str], tag: str = "td") -> str:
    """A row of a table. The first cell is its heading, and the other cells get the `tag`."""
    heading, *others = map(escape, cells)
    tagged = "".join(f"<{tag}>{cell}</{tag}>" for cell in others)
    return f"<tr><th>{heading}</th>{tagged}</tr>"
