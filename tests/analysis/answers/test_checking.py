"""`answers --against`, what `answers` refuses, and the expected outputs of an export."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

import kron_spark as ks
from tests.support.pages import run_page
from tests.support.tables import rows


@pytest.fixture
def right(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = {"self_loops": "drop", "edge_property": "weight:double", "scramble": True}
    ks.generate(ks.GraphSpec(scale=7, edges=150, **flags), "g")
    return {name: dict(rows("a", name)) for name in ks.answers("g", output="a")["algorithms"]}


def checked(name, pairs):
    Path("theirs").write_text("".join(f"{key} {value}\n" for key, value in reversed([*pairs])))
    return ks.answers("g", algorithms=name, against="theirs")


def test_a_right_output_is_accepted(right):
    right["wcc"] = {key: f"part-{7 * value}" for key, value in right["wcc"].items()}
    right["pr"] = {key: value * (1 + 1e-5) for key, value in right["pr"].items()}
    right["bfs"] = {key: f"{value}.0" for key, value in right["bfs"].items()}
    for name, values in right.items():
        assert checked(name, values.items())["valid"], name
        assert ks.answers("g", algorithms=name, against=f"a/{name}")["valid"]


def test_each_fault_is_named(cli, right):
    one, other = sorted(set(right["wcc"].values()))[:2]
    merged = {key: one if value == other else value for key, value in right["wcc"].items()}
    assert checked("wcc", merged.items())["examples"]["wrong"][0]["id"] == other
    for name, value in [("bfs", 77), ("pr", "NaN"), ("pr", right["pr"][5] * 1.0002), ("sssp", 1e9)]:
        found = checked(name, (right[name] | {5: value}).items())
        assert (found["valid"], found["wrong"]) == (False, 1)
        assert found["examples"]["wrong"][0]["id"] == 5
    alone = next(key for key in right["wcc"] if [*right["wcc"].values()].count(key) == 1)
    assert checked("wcc", (right["wcc"] | {alone: "NaN"}).items())["wrong"] == 1
    first, second, *rest = right["cdlp"].items()
    examples = checked("cdlp", [second, second, *rest, (999, 1)])["examples"]
    assert examples == {"missing": [first[0]], "extra": [999], "doubled": [second[0]], "wrong": []}
    outcome = cli("answers g --algorithms cdlp --against theirs")
    assert (outcome.status, "1 missing, 1 extra, 1 doubled, 0 wrong" in outcome.out) == (1, True)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv(index=False).encode("utf-16"),
        lambda frame: frame.to_csv(index=False, sep=";", quoting=1, lineterminator="\r\n").encode(),
        lambda frame: gzip.compress(
            b"# mine\n" + frame.to_csv(index=False, sep="\t", header=False).encode()
        ),
        lambda frame: frame[["distance", "Vertex"]].to_csv(index=False).encode(),
        lambda frame: frame.set_axis(frame.index[::-1]).to_csv().encode(),
        lambda frame: frame.set_axis(frame.index[::-1]).to_csv(sep="\t").encode(),
        lambda frame: frame.to_csv(index=False, lineterminator=",\n").encode(),
        lambda frame: frame.to_string(index=False, float_format=str).encode(),
        lambda frame: frame.assign(value=frame.distance, distance="a, b").to_csv().encode(),
        lambda frame: b"Results\n\n" + frame.to_csv(index=False).encode(),
        lambda frame: frame[["distance", "Vertex"]].astype({"Vertex": "int32"}).to_parquet(),
    ],
)
def test_results_are_read_as_people_save_them(right, save):
    Path("theirs").write_bytes(
        save(pd.DataFrame(right["sssp"].items(), columns=["Vertex", "distance"]))
    )
    assert ks.answers("g", algorithms="sssp", against="theirs")["valid"]


def test_results_with_two_columns_of_values_are_refused(cli, right):
    Path("theirs").write_text("id,first,second\n0,1,2\n")
    outcome = cli("answers g --algorithms bfs --against theirs")
    assert (outcome.status, "name two id and value" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("g --source 128", "--source 128 is no vertex"),
        ("plain.txt --source 9", "--source 9 is no vertex"),
        ("plain.txt --source x", "--source x is no vertex"),
        ("plain.txt --algorithms sssp", "needs a number named weight"),
        ("negative.csv --algorithms sssp", "negative weight"),
        ("g --algorithms bfs,pagerank", "pagerank, which is not known"),
        ("g --damping 2", "from 0 to 1"),
        ("g --against a/bfs", "either --output"),
    ],
)
def test_what_has_no_answer_is_refused(cli, right, words, message):
    Path("plain.txt").write_text("1 2\n2 3\n")
    Path("negative.csv").write_text("src,dst,weight\n1,2,-0.5\n")
    outcome = cli("answers --output b", words)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert not Path("b").exists()


def test_a_graph_that_does_not_fit_is_sent_to_spark(cli, right, monkeypatch):
    monkeypatch.setattr("kron_spark.analysis.answers.solver.available_memory", lambda: 10**8)
    assert "100 MB is free; give --engine spark" in cli("answers g --output b").err


def test_an_export_has_the_outputs_that_its_description_names(right):
    ks.export("g", to="graphalytics", output="e", answers=True)
    described = dict(line.split(" = ") for line in Path("e/e.properties").read_text().splitlines())
    source = described["graph.e.bfs.source-vertex"]
    for name in described["graph.e.algorithms"].split(", "):
        words = Path(f"e/e-{name.upper()}").read_text().split()
        found = dict(zip(map(int, words[::2]), map(float, words[1::2]), strict=True))
        assert found == pytest.approx(right[name])
    assert "Infinity" in Path("e/e-SSSP").read_text()
    checked = ks.answers("e", algorithms="sssp", against="e/e-SSSP")
    assert (checked["valid"], checked["source"]) == (True, int(source))


def test_an_exported_file_keeps_its_direction_and_an_id_is_no_header(right):
    ks.generate(ks.GraphSpec(scale=5, preset="graphalytics"), "u")
    ks.export("u", to="graphalytics", output="e", answers=True)
    assert ks.answers("e/e.e", algorithms="bfs", against="e/e-BFS")["valid"]
    Path("theirs").write_text("v 0\nw 1\n")
    assert ks.answers(
        pd.DataFrame({"src": ["v"], "dst": ["w"]}), algorithms="bfs", against="theirs"
    )["valid"]


@pytest.mark.slow
def test_the_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page("answers.md", tmp_path)
    assert (tmp_path / "ldbc/ldbc-BFS").is_file()
