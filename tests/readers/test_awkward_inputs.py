"""Files in which something that is no edge looks like one. Each is read rightly, or refused."""

import random
import re
from pathlib import Path

import igraph
import pandas as pd
import pytest

import kron_spark as ks
from tests.readers.reading import fingerprint, read, read_or_refusal, saved

pytestmark = pytest.mark.filterwarnings("ignore:.*as a heading")

AWKWARD = Path(__file__).with_name("awkward")
EDGES = [(101, 102), (102, 103), (103, 101), (103, 104), (104, 102)]
TREES = [("alder", "birch"), ("birch", "cedar"), ("cedar", "alder"), ("cedar", "dogwood")]


def lines(pattern, edges=EDGES):
    return "".join(pattern.format(*edge, n=n) + "\n" for n, edge in enumerate(edges, start=1))


@pytest.mark.parametrize(
    ("name", "vertices", "edges"),
    [
        ("hash-header-text-ids.tsv", 3, 3),
        ("edge-features-beside", 5, 5),
        ("described.net", 3, 2),
        ("triangle.gexf", 3, 3),
        ("node-link.json", 3, 3),
    ],
)
def test_a_file_is_read_rightly(name, vertices, edges):
    found = ks.stats(AWKWARD / name)
    assert (found["vertices"], found["edges"]) == (vertices, edges)


@pytest.mark.parametrize(
    "header", ["#node1\tnode2\tscore", "#gene\tpartner\tscore", "%from\tto\tw", "# a\tb\tc"]
)
def test_a_marked_header_above_text_ids_is_no_edge(tmp_path, header):
    for part in ("part-0", "part-1"):
        saved(tmp_path, f"{header}\n" + lines("{}\t{}\t0.5", TREES), part)
    assert fingerprint(read(tmp_path / "part-0")) == fingerprint(TREES)
    assert fingerprint(read(tmp_path)) == fingerprint(TREES * 2)


def test_an_odd_value_does_not_make_the_first_edge_a_second_header(tmp_path):
    text = (AWKWARD / "hash-header-text-ids.tsv").read_text().replace("0.9", "inf")
    assert len(read(saved(tmp_path, text))) == 3


def test_a_marked_line_that_may_be_an_edge_is_settled_by_a_flag(tmp_path):
    file = saved(tmp_path, "#lender,debtor\n" + lines("{},{}", TREES))
    assert "--header or --no-header" in read_or_refusal(file)
    assert (len(read(file, header=True)), len(read(file, header=False))) == (4, 5)
    assert len(read(saved(tmp_path, "#oak,alder\n" + lines("{},{}", TREES)))) == 5


def test_times_named_start_and_end_are_not_taken_for_the_ends():
    file = AWKWARD / "start-end-are-times.csv"
    assert "may be ids or times; name the two id columns with --columns" in read_or_refusal(file)
    assert read(file, columns="PAYER_ACCT,COUNTERPARTY_ACCT") == EDGES
    with pytest.raises(ValueError, match="--columns"):
        ks.stats(pd.read_csv(file))


@pytest.mark.parametrize(
    "content",
    [
        "payer,payee,start_year,end_year\n" + lines("{},{},200{n},201{n}"),
        "valid_from,valid_to,payer,payee\n" + lines("{n},9,{},{}"),
        "start,end,user1,user2\n" + lines("{n},9,{},{}"),
        "start,end,km\n" + lines("{},{},{n}"),
        "road,operator,start,end\n" + lines("r{n},o{n},{},{}"),
    ],
    ids=range(5),
)
def test_names_and_values_tell_times_from_ends(tmp_path, content):
    assert read(saved(tmp_path, content)) == EDGES


@pytest.mark.parametrize(
    "content",
    [
        "from,to,payer,payee\n" + lines("{n},9,{},{}"),
        "user,film,from,to\n" + lines("u{},f{},199{n},200{n}"),
        "payer,amount,stamp\n" + lines("{0},5,170000000{n}"),
        lines("1700000000 {} 9{}"),
        lines("{} 2024010{n} 9{}"),
    ],
    ids=range(5),
)
def test_a_column_that_looks_like_a_time_is_not_guessed_to_be_an_end(tmp_path, content):
    refusal = read_or_refusal(saved(tmp_path, content))
    assert "may " in refusal
    assert "--columns" in refusal


def test_a_key_that_hardly_meets_the_ends_is_not_guessed_to_be_one(tmp_path):
    dice = random.Random(1)
    keys = dice.sample(range(1000), 300)
    text = "".join(f"{key} {dice.randrange(40)} {dice.randrange(40)}\n" for key in keys)
    assert "such as --columns 2,3" in read_or_refusal(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("edge_file", "other"),
    [
        ("raw/edge.csv", "raw/edge_reltype.csv"),
        ("edges.csv", "edge_attr.csv"),
        ("links.txt", "link-weights.txt"),
        ("trees_A.txt", "trees_edge_attributes.txt"),
    ],
)
def test_values_beside_the_edges_are_skipped(tmp_path, edge_file, other):
    saved(tmp_path, lines("{},{}"), edge_file)
    saved(tmp_path, lines("{n},0"), other)
    assert read(tmp_path) == EDGES


def test_a_file_of_weighted_edges_is_read_when_there_is_no_other(tmp_path):
    saved(tmp_path, lines("{},{},0.5"), "edge_weights.csv")
    saved(tmp_path, lines("{0},oak"), "nodes.csv")
    assert read(tmp_path) == EDGES


def test_many_graphs_that_share_their_ids_are_refused(tmp_path):
    saved(tmp_path, "0,1\n1,2\n0,1\n", "edge.csv")
    saved(tmp_path, "2\n1\n", "num-edge-list.csv")
    assert "many graphs" in read_or_refusal(tmp_path)


GDF = (AWKWARD / "two-sections.gdf").read_text()


@pytest.mark.parametrize(
    ("content", "name", "what"),
    [
        (GDF, "two-sections.gdf", "is GDF"),
        ("Trees\n" + GDF.upper(), "graph.csv", "is GDF"),
        ("1 Alder\n2 Birch\n3 Cedar\n#\n1 2\n2 3\n", "graph.txt", "is TGF"),
        ("*node data\nID age\na 1\n*tie data\nfrom to\na a\n", "graph.txt", "is VNA"),
        ("*Nodes 2\nid*int label*string\n1 a\n2 b\n", "graph.txt", "is NWB"),
        ('(tlp "2.3"\n(nodes 0..1)\n(edge 0 0 1)\n)', "graph.txt", "TLP"),
        ("@nodes\nlabel\n0\n1\n@arcs\n0 1\n", "graph.txt", "LGF"),
        ("# mine\nLEDA.GRAPH\nstring\nint\n", "graph.txt", "LEDA"),
        ("DL\nN=2\nformat=edgelist1\ndata:\n1 2\n", "graph.txt", "UCINET"),
        ("digraph G\n{\na -> b\n}\n", "graph.txt", "DOT"),
        ("graph TD\na --> b\n", "graph.txt", "Mermaid"),
        ("# a\nb 1\nc 2\n# b\nc 1\n", "graph.lgl", "is LGL"),
        ("a,Alder\nb,Birch\nc,Cedar\nSource,Target\na,b\nb,c\n", "graph.csv", "second table"),
        ("a pp b c\nb pp c\nc pd a\nc pp d\n", "graph.txt", "is SIF"),
    ],
    ids=lambda value: value if len(value) < 13 else "",
)
def test_another_format_is_refused_by_name(tmp_path, content, name, what):
    assert what in read_or_refusal(saved(tmp_path, content, name))


@pytest.mark.parametrize("name", ["relation-between.sif", "triples.txt"])
def test_the_advice_for_a_relation_between_the_ends_gives_the_graph(tmp_path, name):
    file = saved(tmp_path, (AWKWARD / "relation-between.sif").read_text(), name)
    [columns] = re.findall(r"--columns (\d,\d)", read_or_refusal(file))
    assert fingerprint(read(file, columns=columns)) == fingerprint(TREES)


def test_no_flag_drops_the_later_targets_of_a_sif_line(tmp_path):
    with pytest.raises(ValueError, match="one edge on each line"):
        read(saved(tmp_path, "a pp b c\nb pp c\n", "g.sif"), columns="1,3")


def test_pajeks_other_sections_hold_no_edges(tmp_path):
    description = "*Network Ferries\n*Description\n" + "2 quays and 3 boats\n" * 9
    others = "".join(
        f"*{name} x\n*Vertices 3\n1\n2\n3\n" for name in ("Partition", "Vector", "Hierarchy")
    )
    text = f'{description}*Vertices 3\n*Arcs :1 "by day"\n1 2\n*Arcs :2 "late"\n2 3\n{others}'
    assert read(saved(tmp_path, text)) == [(0, 1), (1, 2)]


@pytest.mark.parametrize(
    "text",
    ["*Vertices 3\n*Matrix\n0 2.5 0\n0 0 1\n1 0 0\n", "*Vertices 5 2\n*Matrix\n1 0 1\n0 1 0\n"],
)
def test_pajeks_matrix_is_read_as_igraph_reads_it(tmp_path, text):
    file = saved(tmp_path, text)
    assert read(file) == igraph.Graph.Read_Pajek(str(file)).get_edgelist()
    assert "its vertices need" in read_or_refusal(saved(tmp_path, text[:-3]))
