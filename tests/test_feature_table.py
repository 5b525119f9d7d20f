"""The table in docs/combinations.md says which pairs of features `GraphSpec` accepts."""

import pytest

import kron_spark as ks
from kron_spark.core.errors import BadInput
from tests.support.tables import ROOT

SCALE = 6
# The graph flags that turn each feature on, by the feature's name in the table
FEATURES = {
    "`--model descent`": {"model": "descent"},
    "`--model bernoulli`": {"model": "bernoulli", "initiator": "0.9 0.6; 0.6 0.2"},
    "`--model exact`": {"model": "exact", "factors": [[[1, 1], [1, 0]]] * SCALE},
    "`--out-degree`": {"out_degree": 2},
    "`--undirected`": {"undirected": True},
    "`--communities`": {"communities": "4:0.5"},
    "`--reciprocity`": {"reciprocity": 0.3},
    "`--duplicates keep`": {"duplicates": "keep"},
    "`--duplicates redraw`": {"duplicates": "redraw"},
    "`--noise`": {"noise": 0.01},
    "`--smooth`": {"smooth": "3"},
    "`--self-loops drop`": {"self_loops": "drop"},
    "`--scramble`": {"scramble": True},
    "`--drop-isolated`": {"drop_isolated": True},
    "`--time`": {"time": "2024-01-01,2025-01-01"},
    "edges within one type": {"to": "Person"},
    "edges between two types": {"to": "City"},
}
FLAGS_OF_THE_WHOLE_GRAPH = ("scramble", "drop_isolated", "time")


def graph_spec(flags):
    """Returns a plain graph with these flags, or a typed graph if they name a destination type."""
    if "to" not in flags:
        size = {} if "factors" in flags else {"scale": SCALE}
        return ks.GraphSpec(**size, **flags)
    top_level = {}
    edge_type = {"from": "Person"}
    for name, value in flags.items():
        if name in FLAGS_OF_THE_WHOLE_GRAPH:
            top_level[name] = value
        else:
            edge_type[name] = value
    vertex_types = {"Person": {"count": 2**SCALE}, "City": {"count": 2**SCALE}}
    return ks.GraphSpec(vertex=vertex_types, edge={"LINK": edge_type}, **top_level)


def expected_cell(one, other):
    """Returns what the table must say of two features. Two values of one flag get a dash."""
    if FEATURES[one].keys() & FEATURES[other].keys():
        return "–"
    try:
        graph_spec(FEATURES[one] | FEATURES[other])
    except BadInput:
        return "**no**"
    return "yes"


def documented_cells():
    """Returns the page's first table as {row: {column: cell}}. Columns are in the rows' order."""
    page = (ROOT / "docs/combinations.md").read_text()
    table = page[page.index("\n|") :].strip().split("\n\n")[0]
    rows = []
    for line in table.splitlines()[2:]:
        rows.append([cell.strip() for cell in line.strip("|").split("|")])
    names = [row[1] for row in rows]
    return {row[1]: dict(zip(names, row[2:], strict=True)) for row in rows}


def test_the_table_lists_every_feature():
    assert list(documented_cells()) == list(FEATURES)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_row_of_the_table_agrees_with_the_code(feature):
    expected = {other: expected_cell(feature, other) for other in FEATURES}
    assert documented_cells()[feature] == expected
