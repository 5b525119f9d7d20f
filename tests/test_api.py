import doctest
import io
import pkgutil
import sys
from importlib import import_module

import networkx as nx
import polars as pl
import pyarrow as pa
import pytest

import kron_spark as ks
from tests.support.tables import edge_table, rows, tuples

SPEC = ks.GraphSpec(scale=8, drop_isolated=True, vertex_property="age:long:1,99", scramble=True)


@pytest.fixture
def graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ks.generate(SPEC, "g")
    ks.export("g", to="csv", output="g.csv")


def test_the_examples_in_the_docstrings_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = (module.name for module in pkgutil.iter_modules(ks.api.__path__))
    results = [doctest.testmod(import_module(f"kron_spark.api.{name}")) for name in names]
    assert not any(result.failed for result in results)
    assert sum(result.attempted for result in results) > 20
    for call in (ks.stats, ks.validate, ks.fit, ks.export, ks.vertex_batches):
        assert ">>>" in call.__doc__


def assert_calls_equal_commands(cli, spark, engine):
    for command, result in {
        "stats g g.csv --cores": lambda: ks.stats(["g", "g.csv"], cores=True, spark=spark),
        "validate g": lambda: ks.validate("g", spark=spark),
        "fit g.csv --output a.toml": lambda: ks.fit("g.csv", spark=spark),
        "export g --to snap --no-header --output t --overwrite": lambda: ks.export(
            "g", to="snap", no_header=True, output="t", overwrite=True, spark=spark
        ),
    }.items():
        printed = cli(command, f"--json --engine {engine}").json
        assert result() | {"seconds": 0} == printed | {"seconds": 0}


def test_a_call_returns_what_its_command_prints(cli, graph):
    assert_calls_equal_commands(cli, None, "local")


@pytest.mark.slow
def test_it_does_on_spark_too(cli, graph, spark):
    assert_calls_equal_commands(cli, spark, "spark")


def without_reading(result):
    return result | {"read": None}


@pytest.mark.parametrize(
    "kind",
    [
        lambda table: table,
        lambda table: table.to_batches()[0],
        lambda table: table.to_pandas().assign(weight=0.5)[["weight", "dst", "src"]],
        lambda table: table.to_pandas().map("v{}".format).astype("category"),
        pl.from_arrow,
        lambda table: pl.from_arrow(table).lazy().cast(pl.String),
        lambda table: nx.DiGraph(tuples(table)),
        lambda table: nx.relabel_nodes(nx.DiGraph(tuples(table)), lambda node: (node, "x")),
    ],
)
def test_a_graph_in_memory_gives_what_its_file_gives(graph, capsys, kind):
    found = ks.stats(kind(edge_table(SPEC)), triangles=True)
    assert without_reading(found) == without_reading(ks.stats("g.csv", triangles=True))
    assert capsys.readouterr().err == ""


@pytest.mark.slow
def test_a_dataframe_is_read_where_it_is(graph, spark):
    frame = ks.edges(spark, SPEC).selectExpr("1 AS weight", "dst AS `to`", "src AS `from`")
    found = ks.stats(frame, triangles=True)
    assert without_reading(found) == without_reading(ks.stats("g.csv", triangles=True))
    assert without_reading(ks.fit(frame)) == without_reading(ks.fit("g.csv"))
    assert ks.stats(frame.limit(0))["edges"] == 0


def test_a_networkx_graph_keeps_its_isolated_nodes_and_its_direction():
    found = ks.stats(nx.disjoint_union(nx.path_graph(3), nx.empty_graph(2)))
    assert (found["vertices"], found["isolated_vertices"], found["undirected"]) == (5, 2, True)


@pytest.mark.parametrize("given", [7, None, {"src": [1]}, [], pa.table({"src": [1]})])
def test_what_is_no_graph_is_refused(given):
    with pytest.raises(ValueError, match=r"graph|column|empty"):
        ks.stats(given)


@pytest.mark.parametrize("drop_isolated", [False, True])
def test_vertex_batches_are_the_vertices_table(tmp_path, small_files, drop_isolated):
    spec = ks.GraphSpec(**SPEC.flags() | {"drop_isolated": drop_isolated})
    ks.generate(spec, tmp_path, tables="vertices")
    assert tuples(pa.Table.from_batches(ks.vertex_batches(spec))) == rows(tmp_path, "vertices")


def test_a_notebook_shows_a_table_and_a_bar(tmp_path, monkeypatch):
    assert "<th>vertices</th><td>1,024</td>" in ks.plan(ks.GraphSpec(scale=10))._repr_html_()
    notebook = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr(sys, "stderr", notebook)
    ks.generate(ks.GraphSpec(scale=4), tmp_path, progress=True)
    assert "\redges: 100% |████" in notebook.getvalue()
