"""GEXF and node-link JSON, as NetworkX, Gephi, D3 and others lay them out."""

import json

import networkx as nx
import pytest

import kron_spark as ks
from tests.readers.reading import read, read_or_refusal, saved
from tests.support.tables import rows

WRITERS = {
    "gexf 1.2": nx.write_gexf,
    "gexf 1.1": lambda graph, path: nx.write_gexf(graph, path, version="1.1draft"),
    "links": lambda graph, path: saved_json(path, nx.node_link_data(graph, edges="links")),
    "edges": lambda graph, path: saved_json(path, nx.node_link_data(graph, edges="edges")),
    "from and to": lambda graph, path: saved_json(
        path, nx.node_link_data(graph, source="from", target="to", name="name", edges="edges")
    ),
    "cytoscape": lambda graph, path: saved_json(path, nx.cytoscape_data(graph)),
}


def saved_json(path, document):
    path.write_text(json.dumps(document))
    return path


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_networkx_writes_has_its_vertices_direction_and_weights(tmp_path, writer, kind):
    graph = kind()
    graph.add_weighted_edges_from(
        [("a", "b", 2.5), ("b", "é <c>", 1), ("d", "a", 4), ("a", "b", 7)]
    )
    graph.add_node("alone")
    WRITERS[writer](graph, tmp_path / "g")
    found = ks.answers(tmp_path / "g", algorithms="sssp", source="a", output=tmp_path / "a")
    assert found["undirected"] == (not graph.is_directed())
    right = dict.fromkeys(graph, float("inf")) | nx.single_source_dijkstra_path_length(graph, "a")
    assert dict(rows(tmp_path / "a", "sssp")) == right
    assert len(read(tmp_path / "g")) == graph.number_of_edges()


def gexf(edges, attributes=""):
    return (
        f'<gexf xmlns:viz="http://gexf.net/1.3/viz"><graph>{attributes}<nodes><node id="1">'
        '<viz:size value="9"/><nodes><node id="2"/></nodes></node><node id="3"/></nodes>'
        f"<edges>{edges}</edges></graph></gexf>"
    )


def test_gexf_with_edges_of_several_types_and_gephis_default_weight(tmp_path):
    edges = '<edge source="1" target="2" type="directed" weight="4"/>'
    file = saved(tmp_path, gexf(edges + '<edge source="3" target="2" type="mutual"/>'))
    assert read(file) == [(1, 2), (3, 2), (2, 3)]
    ks.answers(file, algorithms="sssp", source=1, output=tmp_path / "a")
    assert rows(tmp_path / "a", "sssp") == [(1, 0), (2, 4), (3, 5)]


def test_a_gexf_attributes_default_counts_and_a_changing_weight_does_not(tmp_path):
    declared = '<attribute id="0" title="cost" type="double"><default>4</default></attribute>'
    edge = '<edge source="{}" target="{}"><attvalues>{}</attvalues></edge>'
    value = '<attvalue for="0" value="{}"/>'
    attributes = f'<attributes class="edge">{declared}</attributes>'
    file = saved(
        tmp_path, gexf(edge.format(1, 2, value.format(2)) + edge.format(2, 3, ""), attributes)
    )
    ks.answers(file, algorithms="sssp", source=1, weight="cost", output=tmp_path / "a")
    assert rows(tmp_path / "a", "sssp") == [(1, 0), (2, 2), (3, 6)]
    saved(tmp_path, gexf(edge.format(1, 2, value.format(2) + value.format(3)), attributes))
    with pytest.raises(ValueError, match="named cost on every edge"):
        ks.answers(file, weight="cost", output=tmp_path / "b")


LINKS = [{"source": 0, "target": 1}, {"source": 1, "target": 2}]


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": [{"name": name} for name in "abcd"], "links": LINKS},
        {"nodes": [{"id": name} for name in "abcd"], "links": LINKS},
        {
            "nodes": [{"id": [0, n]} for n in range(4)],
            "links": [[[0, 0], [0, 1]], [[0, 1], [0, 2]]],
        },
        {"graph": {"nodes": {"0": {}, "1": {}, "2": {}, "3": {}}, "edges": LINKS}},
        {"options": {"type": "directed"}, "nodes": [{"key": n} for n in range(4)], "edges": LINKS},
    ],
    ids=["d3", "places beside ids", "tuples", "json graph format", "graphology"],
)
def test_other_layouts_of_nodes_and_links(tmp_path, document):
    found = ks.stats(saved_json(tmp_path / "g.json", document))
    assert (found["vertices"], found["edges"], found["read"]["format"]) == (4, 2, "nodelink")


def test_json_lines_with_a_field_named_links_stay_json_lines(tmp_path):
    assert read(saved(tmp_path, '{"src": 1, "dst": 2, "links": []}\n' * 2)) == [(1, 2)] * 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps({"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "links": LINKS}), "no node's id"),
        (json.dumps({"links": [*LINKS, {"source": 1}]}), "link 3 lacks"),
        (json.dumps({"links": [{"a": 1, "b": 2}]}), "--columns"),
        (json.dumps({"links": LINKS})[:-2], "not valid JSON"),
        (gexf('<edge source="1"/>'), "has no 'target'"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><gexf/>', "entity"),
    ],
    ids=range(6),
)
def test_a_broken_file_names_its_fault(tmp_path, content, cause):
    assert cause in read_or_refusal(saved(tmp_path, content))
