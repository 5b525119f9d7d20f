"""The steps that every output shares: what may still be written where, and the lock."""

import shutil
from contextlib import suppress

import pytest

import kron_spark as ks
from kron_spark.analysis.answers.solver import Solver
from kron_spark.exports.writer import Writer
from kron_spark.storage.location import Location
from kron_spark.storage.outputs.overlaps import contains
from tests.support.tables import snapshot
from tests.support.timed import YEAR

SPEC = ks.GraphSpec(scale=4, time=YEAR, as_of="2024-07-01", edge_property="weight:double")


@pytest.fixture(autouse=True)
def graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ks.generate(SPEC, "g")


@pytest.mark.parametrize(
    "command",
    [
        "changes g --every 90d --output g/changes",
        "export g --to csv --output g/e.csv",
        "export g --to npy --output g/arrays",
        "answers g --algorithms wcc --output g/answers",
        "generate --scale 3 --output g/small",
    ],
)
def test_an_output_may_lie_beside_a_datasets_tables(cli, command):
    assert [cli(command, flag).status for flag in ("", "", "--overwrite")] == [0, 2, 0]
    assert cli("validate g").status == 0


def test_a_config_may_lie_beside_the_graph_that_it_was_fitted_to(cli, tmp_path):
    ks.generate(ks.GraphSpec(scale=7), "plain")
    cli("export plain --to snap --output folder/edges.txt")
    command = "fit folder --plain --overwrite --output folder/twin.toml"
    for _ in range(2):
        assert cli(command, "--json").json["read"]["files"] == 1


def test_answers_may_lie_beside_the_edges_that_they_are_for(cli):
    cli("export g --to snap --output folder/edges.txt")
    command = "answers folder --algorithms wcc --overwrite --json --output folder/right"
    assert cli(command).json["edges"] == cli(command).json["edges"] > 0


@pytest.mark.parametrize("beside", ["n.properties", "n.v"])
def test_the_files_beside_an_edge_file_are_inputs_too(cli, tmp_path, beside):
    (tmp_path / "n.e").write_text("1 2\n2 3\n")
    (tmp_path / beside).write_text("")
    assert "the input" in cli(f"fit n.e --overwrite --output {beside}").err


def test_a_name_in_another_encoding_may_lie_beside_an_output(cli):
    with open(b"caf\xe9.txt", "w"):
        assert cli("export g --to snap --output e.txt").status == 0


def test_a_datasets_run_leaves_the_temporary_file_of_an_export_beside_it(cli, monkeypatch):
    work = Writer.write_file

    def with_another_run(*arguments):
        work(*arguments)
        assert cli("adjacency g --overwrite").status == 0

    monkeypatch.setattr(Writer, "write_file", with_another_run)
    assert cli("export g --to snap --output g/e.txt").status == 0


def test_resume_mends_finished_changes(cli):
    cli("changes g --every 99d --output c")
    max(snapshot("c/edges/batch=1")).unlink()
    assert cli("changes g --every 99d --output c --resume").status == 0
    assert cli("validate c").status == 0


def test_a_copy_of_a_table_stays_beside_the_tables_that_are_replaced(cli):
    ks.generate(SPEC, "h", tables="edges")
    before = snapshot(shutil.copytree("h/edges", "h/vertices"))
    assert cli("generate --scale 3 --tables edges --overwrite --output h").status == 0
    assert snapshot("h/vertices") == before


@pytest.mark.parametrize("report", ["./t.html", "link/t.html", "t.html/inside.html"])
def test_two_outputs_of_one_run_are_apart(cli, tmp_path, report):
    (tmp_path / "link").symlink_to(tmp_path)
    outcome = cli(f"fit g --plain --output t.html --report {report}")
    assert (outcome.status, "--output and --report" in outcome.err) == (2, True)
    assert not (tmp_path / "t.html").exists()


@pytest.mark.parametrize("is_new", [True, False])
@pytest.mark.parametrize(
    ("command", "step"),
    [
        ("answers g --algorithms wcc", (Solver, "write")),
        ("export g --to neo4j", (Writer, "write_parts")),
        ("export g --to snap", (Writer, "write_file")),
    ],
)
def test_a_second_run_on_one_output_is_refused(cli, monkeypatch, command, step, is_new):
    command += " --overwrite --output out"
    if not is_new:
        cli(command)
    second_runs, work = [], getattr(*step)

    def with_a_second_run(*arguments):
        if not second_runs:
            second_runs.append(None)
            second_runs[0] = cli(command)
        return work(*arguments)

    monkeypatch.setattr(*step, with_a_second_run)
    assert cli(command).status == 0
    assert (second_runs[0].status, "another run" in second_runs[0].err) == (2, True)
    assert not [path for path in snapshot(".") if path.name.startswith((".", "_lease"))]


def test_runs_on_two_files_of_one_folder_do_not_wait(cli, monkeypatch):
    work = Writer.write_file

    def with_a_second_run(*arguments):
        monkeypatch.setattr(Writer, "write_file", work)
        assert cli("export g --to snap --output other.txt").status == 0
        work(*arguments)

    monkeypatch.setattr(Writer, "write_file", with_a_second_run)
    assert cli("export g --to snap --output one.txt").status == 0


def test_a_file_that_appears_during_the_run_is_not_replaced(cli, tmp_path, monkeypatch):
    work = Writer.write_file

    def while_the_user_saves(*arguments):
        (tmp_path / "out").write_text("mine")
        work(*arguments)

    monkeypatch.setattr(Writer, "write_file", while_the_user_saves)
    assert cli("export g --to snap --output out").status == 2
    assert (tmp_path / "out").read_text() == "mine"


@pytest.mark.filterwarnings("ignore:--to")
def test_a_file_is_never_seen_with_another_runs_companion(tmp_path, monkeypatch):
    ks.generate(ks.GraphSpec(scale=3, edge_property="weight:double"), "other")
    ks.export("other", to="graph500", output="out")
    move = Location.move_to

    def only_the_weights(source, target):
        if target.name == "out":
            raise OSError("the disk is gone")
        move(source, target)

    monkeypatch.setattr(Location, "move_to", only_the_weights)
    with suppress(OSError):
        ks.export("g", to="graph500", output="out", overwrite=True)
    assert {path.name for path in tmp_path.iterdir()} == {"g", "other", "out.weights"}


def test_a_log_that_the_user_added_to_a_table_is_theirs(cli):
    from deltalake import convert_to_deltalake

    ks.generate(ks.GraphSpec(scale=3), "plain")
    convert_to_deltalake("plain/edges")
    before = snapshot("plain")
    outcome = cli("generate --scale 3 --overwrite --output plain")
    assert ("_delta_log is not part" in outcome.err, snapshot("plain")) == (True, before)


def test_a_linked_folder_in_an_export_is_not_emptied(cli, tmp_path):
    command = "answers g --algorithms wcc --overwrite --output a"
    cli(command)
    shutil.move("a/wcc", "kept")
    (tmp_path / "a/wcc").symlink_to(tmp_path / "kept")
    before = snapshot("kept")
    assert (cli(command).status, snapshot("kept")) == (2, before)


@pytest.mark.parametrize(
    ("outer", "inner", "expected"),
    [
        ("s3://b/g", "s3a://b/g/edges/x", True),
        ("s3://b/g/", "s3://b//g", True),
        ("s3://b", "s3://b/g", True),
        ("s3://b/g", "s3://b/graph", False),
        ("s3://b/g/edges", "s3://b/g", False),
        ("s3://b/g", "s3://c/g", False),
    ],
)
def test_uris_are_compared_by_what_they_name(outer, inner, expected):
    options = "?endpoint_override=127.0.0.1:9&region=us-east-1&scheme=http"
    outer, inner = (uri.replace("://", "://key:secret@") + options for uri in (outer, inner))
    assert contains(*(Location.parse(u, spark_settings=False) for u in (outer, inner))) is expected


@pytest.mark.parametrize("format", ["parquet", "csv", "delta"])
@pytest.mark.parametrize("name", ["copy.parquet", "part-00007-0123abcd.parquet"])
@pytest.mark.parametrize("folder", ["edges", "edges/batch=1", "edges/batch=9"])
def test_changes_with_a_file_too_many_are_invalid(tmp_path, format, name, folder):
    ks.changes("g", every="200d", output="c", format=format)
    (tmp_path / "c" / folder).mkdir(exist_ok=True)
    shutil.copy(max(snapshot("c/edges/batch=1")), f"c/{folder}/{name}")
    [check] = ks.validate("c")["checks"]
    assert (check["passed"], f"{folder}/{name} is an extra file" in check["detail"]) == (
        False,
        True,
    )


@pytest.mark.parametrize(
    "command",
    ["changes g", "export g --to csv", "answers g", "fit g"],
)
def test_a_catalog_is_no_place_for_other_outputs(cli, command):
    outcome = cli(command, "--output table://db.out")
    assert (outcome.status, "give a path or a URI" in outcome.err) == (2, True)
