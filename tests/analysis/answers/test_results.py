"""The ways to write a right result, and the wrong results that none of them may hide."""

import shutil
from pathlib import Path

import networkit
import networkx as nx
import pytest

import kron_spark as ks

INPUTS = Path(__file__).with_name("inputs")
BFS = "path.txt --algorithms bfs --source 0"
PR = "ring.csv --algorithms pr"


@pytest.fixture(autouse=True)
def in_a_copy_of_the_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path / "inputs"))


@pytest.fixture
def verdict(cli):
    def run(words, text):
        Path("theirs").write_text(text)
        return cli("answers", words, "--against theirs")

    return run


@pytest.mark.parametrize(
    ("words", "result"),
    [
        ("properties-give-source/tiny.e --algorithms bfs", "properties-give-source/tiny-BFS"),
        (BFS, "path-bfs-other-header.csv"),
        (BFS, "path-bfs-inf.csv"),
        (BFS, "path-bfs-savetxt.txt"),
        (BFS, "path-bfs-reached-only.csv"),
        ("default-weight.graphml --algorithms sssp --source 1", "sssp-from-1.txt"),
        ("weight-named-cost.csv --algorithms sssp --source 1 --weight cost", "sssp-from-1.txt"),
        (PR, "ring-pr-more-columns.csv"),
        (PR, "ring-pr-decimal-comma.csv"),
    ],
)
def test_a_right_result_is_valid(cli, words, result):
    outcome = cli("answers", words, "--against", result)
    assert outcome.status == 0, outcome.out + outcome.err
    assert ("leaves out the unreachable" in outcome.out) == ("reached-only" in result)


def test_ranks_that_add_up_to_the_vertices_are_wrong_with_a_hint(cli):
    outcome = cli("answers", PR, "--against ring-pr-sums-to-n.csv")
    assert (outcome.status, "every value is 4 times the right one" in outcome.out) == (1, True)


MARKERS = "inf Infinity ∞ -1 -1.0 NaN NA null None unreachable 2147483647 4294967295"
LARGEST = "18446744073709551615 9.223372036854776e+18 3.4028235e38 1.79769e+308"


@pytest.mark.parametrize("marker", ["", *MARKERS.split(), *LARGEST.split()])
@pytest.mark.parametrize("algorithm", ["bfs", "sssp"])
def test_a_marker_is_right_only_for_an_unreachable_vertex(verdict, algorithm, marker):
    Path("g.csv").write_text("src,dst,weight\n0,1,1\n1,2,1\n3,2,1\n")
    words = f"g.csv --algorithms {algorithm} --source 0"
    assert verdict(words, f"0,0\n1,1.0\n2,2e0\n3,{marker}\n").status == 0
    assert verdict(words, f"0,0\n1,1\n2,{marker}\n3,{marker}\n").status == 1


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n1,1\n2,2\n3,0\n4,0\n5,0\n",
        "0,0\n1,1\n2,2\n3,1000000\n4,1000000\n5,1000000\n",
        "0,0\n1,1\n2,2\n3,-inf\n4,-inf\n5,-inf\n",
        "0,0\n1,1\n2,2\n3,inf\n4,inf\n5,nan\n",  # A stray marker is a fault.
        "0,0\n1,1\n2,2\n3,oops\n4,oops\n5,oops\n",
        "0,0\n1,1\n2,2\n3,inf\n",  # Only some of the unreachable are left out.
        "0,0\n1,1\n",
        "1,1\n2,2\n",
        "0,0\n1,1.5\n2,2\n",
        "0,0\n1,1.00001e0\n2,2\n",
        ",5\n0,0\n1,1\n2,2\n",
        "ghost,1\n0,0\n1,1\n2,2\n",
        "0,0\n1,1\n2,2\n2.5,2\n",
        ",id,value\n0,10,0\n1,11,1\n2,12,2\n",  # The index does not stand in for wrong ids.
        "id,depth,other\n0,9,0\n1,9,1\n2,9,2\n",  # Nor does another column for wrong values.
        "0\n1\n2\n",
        "id,value\n",
    ],
)
def test_no_lenient_reading_hides_a_fault(verdict, text):
    Path("path.txt").write_text("0 1\n1 2\n3 2\n4 2\n5 2\n")
    assert verdict(BFS, text).status == 1


def test_a_marker_that_could_be_a_distance_is_none(verdict):
    Path("g.csv").write_text("src,dst,weight\n0,1,3e9\n2,1,1\n")
    assert verdict("g.csv --algorithms sssp --source 0", "0 0\n1 3e9\n2 2147483647\n").status == 1


def test_a_double_does_not_stand_for_a_large_id(verdict):
    big = 2**53
    Path("g.txt").write_text(f"{big} {big + 1}\n")
    words = "g.txt --algorithms cdlp --iterations 0"
    assert verdict(words, f"{big} {big}.0\n{big + 1}.0 {big + 1}\n").status == 0
    assert verdict(words, f"{big} {big}\n{big + 1} {big}.0\n").status == 1


@pytest.mark.parametrize(
    "text",
    [
        "1 0,25\n2 0,25\n3 0,25\n4 0,25\n",
        '1,"0,25"\n2,"0,25"\n3,"2,5E-01"\n4,"0,25"\n',
        '// mine\n{"1": 0.25, "2": 0.25, "3": 0.25, "4": 0.25}',
        "```csv\n1,0.25\n2,0.25\n3,0.25\n4,0.25\n```\n",
        "#who,what\n1,.25\n2,.25\n3,.25\n4,.25\n",
        '"x"\n"1" 0.25\n"2" 0.25\n"3" 0.25\n"4" 0.25\n',
        "Ranks of 2024\n\nnode\tdegree\tscore\n1\t1\t0.25\n2\t1\t0.25\n3\t1\t0.25\n4\t1\t0.25\n",
        "id,name,x\n1,a,0.25\n2,b,0.25\n3,c,0.25\n4,d,0.25\n",
    ],
)
def test_other_spellings_of_ranks(verdict, text):
    assert verdict(PR, text).status == 0
    assert verdict(PR, text.replace("25", "26", 1)).status == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1\n0,0\n1,1\n2,2\n3,inf\n", "may be pandas' header"),
        ("0\n0\n1\n2\ninf\n", "may be pandas' header"),
        ("0;0\n1;1,000\n2;2,000\n3;inf\n", "decimals or thousands"),
        ("0,0,7\n1,1,7\n2,2,7\n", "3 columns and no header"),
        ("id,value\n0,0\n1\n2,2\n3,inf\n", "theirs, line 3: '1'"),
        ('{"0": [0], "1": [0, 1]}', "JSON without an id and a value"),
    ],
)
def test_a_result_in_doubt_gets_no_verdict(verdict, text, cause):
    outcome = verdict(BFS, text)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


def test_a_key_that_json_has_twice_is_doubled(verdict):
    assert "1 doubled" in verdict(BFS, '{"0": 0, "1": 7, "1": 1, "2": 2}').out


@pytest.mark.parametrize(
    ("words", "text", "hint"),
    [
        (BFS, "1,0\n2,1\n3,2\n4,inf\n", "every id is 1 more"),
        (BFS, "0,inf\n1,0\n2,1\n3,inf\n", "give --source"),
        (BFS, "1,1\n2,2\n", "no row for the source"),
        (PR, "0,0.2\n1,0.2\n2,0.2\n3,0.2\n4,0.2\n", "1 isolated ids"),
        (PR, "1,0.24\n2,0.26\n3,0.25\n4,0.25\n", "--iterations 200"),
    ],
)
def test_a_failure_names_its_likely_cause(verdict, words, text, hint):
    outcome = verdict(words, text)
    assert (outcome.status, hint in outcome.out) == (1, True), outcome.out


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("line", ["{0} {2}\n", "{1} {2}\n", "{2}\n"], ids=["0", "1", "no ids"])
def test_a_result_for_the_metis_export_is_told_what_to_run(cli, verdict, line):
    ks.generate(ks.GraphSpec(preset="graphalytics", scale=10), "g")
    ks.export("g", to="metis", output="g.metis")
    graph = networkit.graphio.METISGraphReader().read("g.metis")
    ranks = nx.pagerank(networkit.nxadapter.nk2nx(graph), tol=1e-13, max_iter=500)
    text = "".join(line.format(node, node + 1, ranks[node]) for node in graph.iterNodes())
    outcome = verdict("g --algorithms pr --iterations 200", text)
    isolated = sum(graph.isIsolated(node) for node in graph.iterNodes())
    assert (outcome.status, f"includes {isolated} isolated ids" in outcome.out) == (1, True)
    advised = outcome.out.partition("run: kron-spark ")[2].replace("EXPORTED_FILE", "g.metis")
    assert cli(advised).status == 0
