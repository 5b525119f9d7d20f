"""Input that has a second reading gets the released result, and a warning that names it."""

import warnings
from datetime import datetime

import networkx
import numpy as np
import pandas
import polars
import pytest
from scipy import sparse

import kron_spark as ks

MATRIX = np.arange(1, 17).reshape(4, 4) / 136
FACTOR = [[0, 1, 0], [0, 1, 1], [1, 0, 0]]


@pytest.mark.parametrize(
    ("flags", "same", "advice"),
    [
        ("--stars 3 --stars 4", "--stars 4", "for a list, write --stars 3,4"),
        ("--scale=3 --scale 4", "--scale 4", "only the last counts: --scale 4\n"),
        ("--scale 3 --undirected --no-undirected", "--scale 3", "counts: --no-undirected\n"),
        ("--scale 3 --edges 5.000", "--scale 3 --edges 5", "write 5000"),
        ("--scale 3 --edge-factor 1.500", "--scale 3 --edge-factor 1.5", "write 1500"),
        ("--stars 1,500", "--stars '1, 500'", "write 1500"),
        (
            "--scale 3 --edge-property n:long:1,10.000",
            "--scale 3 --edge-property n:long:1,10",
            "write 10000",
        ),
    ],
)
def test_the_graph_stays_and_a_warning_says_what_was_understood(cli, flags, same, advice):
    warned, plain = cli("plan --json", flags), cli("plan --json", same)
    assert (warned.json, plain.err, warned.err.count("\n")) == (plain.json, "", 1)
    assert advice in warned.err


def test_a_repeatable_flag_gets_no_warning(cli):
    assert cli("plan --scale 3 --edge-property a:uuid --edge-property b:double:0,2.125").err == ""


def test_quotes_do_not_protect_a_comma_in_a_choice():
    with pytest.warns(UserWarning, match="3 choices.*Write t:choice:Sales North,R&D, or.*values ="):
        spec = ks.GraphSpec(scale=3, vertex_property='t:choice:"Sales, North",R&D')
    assert spec.vertex_property[0].arguments == ('"Sales', 'North"', "R&D")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2024-03-01+09:00", "2024-02-29T15:00+00:00"),
        ("2024-03-01-05:00", "2024-03-01T05:00+00:00"),
        ("2024-03-01Z", "2024-03-01T00:00+00:00"),
        ("2024-03-01 09:00", "2024-03-01T09:00+00:00"),
        ("2024-03-01T09:00+09:00", "2024-03-01T00:00+00:00"),
    ],
)
def test_a_zone_after_a_date_is_a_zone(written, meant):
    spec = ks.GraphSpec(scale=3, edge_property=f"t:timestamp:{written},2025-01-01")
    assert spec.edge_property[0].arguments[0] == datetime.fromisoformat(meant)


def shuffled_frame(rows):
    labels = list("abcd"[: len(rows)])
    return pandas.DataFrame(rows, labels, labels)[labels[::-1]]


MATRICES = [pandas.DataFrame, shuffled_frame, sparse.csr_array, sparse.coo_matrix, np.asmatrix]
MATRICES += [lambda rows: polars.DataFrame(np.array(rows), orient="row")]


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("kind", MATRICES)
def test_any_kind_of_matrix_gives_the_graph_of_its_entries(kind):
    assert ks.GraphSpec(scale=2, initiator=kind(MATRIX)).initiator == tuple(map(tuple, MATRIX))
    for factors in ([kind(FACTOR)], kind(FACTOR)):
        assert ks.GraphSpec(factors=factors) == ks.GraphSpec(factors=[FACTOR])
    with pytest.raises(ValueError, match="0s and 1s"):
        ks.GraphSpec(factors=[kind(MATRIX)])


@pytest.mark.parametrize(
    "graph", [networkx.DiGraph([(2, 0), (0, 1), (1, 1)]), networkx.path_graph("xyz")]
)
def test_a_networkx_graph_is_a_factor(graph):
    matrix = networkx.to_numpy_array(graph, sorted(graph))
    assert ks.GraphSpec(factors=[graph, graph]) == ks.GraphSpec(factors=[matrix, matrix])


def test_edges_that_lose_their_direction_get_a_warning(spark):
    spec = ks.GraphSpec(scale=3, undirected=True)
    vertices, edges = ks.vertices(spark, spec), ks.edges(spark, spec)
    cast = edges.withColumn("src", edges.src.cast("int")).where("dst > 0")
    with pytest.warns(UserWarning, match="taken as directed"):
        ks.adjacency(vertices, cast)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "these edges")
        ks.adjacency(vertices, cast, undirected=True)
        ks.adjacency(vertices, edges.where("dst > 0"))


def test_limits_are_named(cli, tmp_path):
    names = [f"p{index}:uuid" for index in range(20_000)]
    with pytest.raises(ValueError, match="the limit is 5,000"):
        ks.GraphSpec(scale=3, edge_property=names)
    assert "the limit is" in cli("plan --scale 3", *(f"--edge-property {n}" for n in names)).err
    with open(tmp_path / "big.toml", "wb") as file:
        file.truncate(10**8)
    assert "limit of 32 MB" in cli("plan --config", tmp_path / "big.toml").err
