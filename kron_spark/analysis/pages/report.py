"""One self-contained HTML page about one graph, or several laid over each other."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from kron_spark.analysis.pages.charts import charts
from kron_spark.analysis.stats.graph_stats import GraphStats
from kron_spark.analysis.stats.structure import MAX_EDGES
from kron_spark.theory.plan import Plan, plan

SIGNATURE = '<!doctype html>\n<meta name="generator" content="kron-spark">'
HEAD = """
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
  body { font: 15px/1.5 system-ui, sans-serif; margin: auto; max-width: 64rem; padding: 1rem }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 1rem }
  th, td { border-bottom: 1px solid #ddd; padding: .2rem .8rem; text-align: right }
  th:first-child, .spec td { text-align: left; overflow-wrap: anywhere }
  .charts { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(22rem, 1fr)) }
  figure { margin: 0 } figcaption { font-weight: 600 } img { max-width: 32rem; width: 100% }
</style>"""
MAX_VALUE_CHARACTERS = 300
FIGURES = (
    *("vertices", "isolated_vertices", "edges", "self_loops", "repeated_edges", "largest_degree"),
    *("simple_edges", "reciprocity", "triangles", "mean_clustering"),
    *("max_core", "components", "largest_component"),
)


def report_html(graphs: Sequence[GraphStats]) -> str:
    """The text of the page. It starts with `SIGNATURE`, and can be encoded as UTF-8."""
    specs = [graph.source.spec for graph in graphs]
    plans = [
        plan(spec)
        if spec
        and spec.undirected == graph.source.undirected
        and not (spec.is_bipartite or spec.is_partial)
        else None
        for spec, graph in zip(specs, graphs, strict=True)
    ]
    title = escape(" and ".join(graph.source.name for graph in graphs))
    parts = [SIGNATURE, HEAD, f"<title>{title}</title>", f"<h1>{title}</h1>"]
    parts += [_figures(graphs, plans), '<div class="charts">']
    for caption, figure in charts(graphs, plans):
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=160, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        parts.append(f"<figure><figcaption>{escape(caption)}</figcaption>")
        parts.append(f'<img alt="{escape(caption)}" src="{source}"></figure>')
    parts.append(
        "</div><p>Triangles, cores, components, hops and singular values are those of the simple "
        f"undirected graph, and are worked out for up to {MAX_EDGES:,} edges. Past that, triangles "
        "and clustering are estimated, with their standard errors.</p>"
    )
    for graph, spec in zip(graphs, specs, strict=True):
        if spec:
            flags = (
                (n, f"{v!s:.{MAX_VALUE_CHARACTERS}}")
                for n, v in spec.resolved().items()
                if v not in (None, [])
            )
            parts.append(f"<h2>Spec of {escape(graph.source.name)}</h2>")
            parts.append(f'<table class="spec">{"".join(map(_row, flags))}</table>')
    # A file's name need not be valid Unicode.
    return "\n".join(parts).encode(errors="replace").decode()


def _figures(graphs: Sequence[GraphStats], plans: Sequence[Plan | None]) -> str:
    columns: list[tuple[str, dict[str, Any]]] = []
    for graph, predicted in zip(graphs, plans, strict=True):
        measured = graph.figures | graph.simple_figures() | graph.clustering
        if structure := graph.structure:
            sizes = structure.component_sizes()
            measured |= {"max_core": structure.max_core}
            measured["components"] = len(sizes) + measured["isolated_vertices"]
            measured["largest_component"] = max(sizes, default=min(1, measured["vertices"]))
        columns.append((graph.source.name, measured))
        if predicted and (spec := graph.source.spec):
            in_table = {} if spec.duplicates == "keep" else {"repeated_edges": 0}
            columns.append(("predicted", vars(predicted) | in_table))
    rows = [_row(["", *(name for name, _ in columns)], "th")]
    for key in FIGURES:
        rows.append(_row([key.replace("_", " "), *(_cell(column, key) for _, column in columns)]))
    return f"<table>{''.join(rows)}</table>"


def _cell(figures: dict[str, Any], key: str) -> str:
    value, error = figures.get(key), figures.get("standard_errors", {}).get(key)
    if value is None:
        return ""
    layout = ".4f" if isinstance(value, float) else ",.0f" if error else ","
    return f"{value:{layout}}" + (f" ± {error:{layout}}" if error else "")


def _row(cells: Iterable[str], tag: str = "td") -> str:
    first, *rest = map(escape, cells)
    return f"<tr><th>{first}</th>{''.join(f'<{tag}>{cell}</{tag}>' for cell in rest)}</tr>"
