import json
import random
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.jobs import adjacency, edges
from kron_spark.storage.location import Location
from tests.support.tables import ROOT, checksums, environment, process, rows
from tests.support.timed import YEAR


def listed(dataset):
    """The checksums in the manifest, if there is one, whose files must then be all there is."""
    if not (dataset / "manifest.json").exists():
        assert (dataset / "_unfinished.json").exists() or not list(dataset.rglob("*.parquet"))
        return None
    for name, table in json.loads((dataset / "manifest.json").read_text())["tables"].items():
        found = {
            str(path.relative_to(dataset)): pq.read_metadata(path).num_rows
            for path in dataset.glob(f"{name}/**/part-*.parquet")
        }
        assert found == {file["path"]: file["rows"] for file in table["files"]}
    return checksums(dataset)


class Stop(BaseException):
    pass


def stopped_after(steps, run):
    """Whether a run had to be stopped, once it had deleted or moved so many files."""

    def counted(change, *arguments):
        nonlocal steps
        steps -= 1
        if steps < 0:
            raise Stop
        return change(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        for name in ("delete", "move_to"):
            stopping = partial(counted, getattr(Location, name))
            patch.setattr(Location, name, lambda *given, call=stopping: call(*given))
        try:
            run()
        except Stop:
            return True
    return False


def writers_of(kind, folder):
    """Two calls that each write another output of a kind."""
    if kind == "dataset":
        specs = ks.GraphSpec(scale=4), ks.GraphSpec(scale=4, seed=1, undirected=True)
        return [partial(ks.generate, spec) for spec in specs]
    ks.generate(ks.GraphSpec(scale=3, time=YEAR, as_of="2024-07-01"), folder / "g")
    return [partial(ks.changes, folder / "g", every=every) for every in ("70d", "99d")]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dataset", "changes"])
@pytest.mark.parametrize("format", ["parquet", "delta"])
def test_an_overwrite_stopped_at_any_step_is_never_a_mix(tmp_path, small_files, kind, format):
    write_old, write_new = writers_of(kind, tmp_path)
    write_old(output=tmp_path / "old", format=format)
    write_new(output=tmp_path / "new", format=format)
    before, after = checksums(tmp_path / "old"), checksums(tmp_path / "new")
    for steps in range(1000):
        output = shutil.copytree(tmp_path / "old", tmp_path / str(steps))
        overwrite = partial(write_new, output=output, format=format, overwrite=True, workers=1)
        if not stopped_after(steps, overwrite):
            break
        assert listed(output) in (None, before, after)
        if steps:  # Before its first step, the overwrite has not begun.
            write_new(output=output, resume=True)
            assert listed(output) == after
            left = [p for p in output.rglob("*") if p.name.startswith((".", "_un", "_part"))]
            assert not left
    assert steps > 15


@pytest.mark.parametrize("flags", ["", "--preset graphalytics"])
def test_resume_keeps_finished_files_and_redoes_broken_ones(
    cli, tmp_path, small_files, monkeypatch, flags
):
    command = f"generate --scale 8 {flags} --output"
    cli(command, tmp_path / "clean")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("kron_spark.storage.transaction.Transaction.commit", lambda *_: 1 / 0) or cli(
            command, tmp_path / "g"
        )
    files = sorted((tmp_path / "g").glob("*/*.parquet"))
    lost, cut, *kept = [file for file in files if pq.read_metadata(file).num_rows][3:]
    lost.unlink()
    cut.write_bytes(cut.read_bytes()[:50])
    identities = [path.stat().st_ino for path in kept]
    assert "--resume" in cli(command, tmp_path / "g").err
    assert "--seed 0, not 1" in cli(command, tmp_path / "g", "--resume --seed 1").err
    for _ in range(2):
        assert cli(command, tmp_path / "g", "--resume").status == 0
        assert listed(tmp_path / "g") == checksums(tmp_path / "clean")
        assert [path.stat().st_ino for path in kept] == identities


@pytest.mark.parametrize("kind", ["dataset", "changes"])
def test_a_later_version_keeps_the_finished_files(tmp_path, small_files, monkeypatch, kind):
    write, _ = writers_of(kind, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr("kron_spark.storage.transaction.Transaction.commit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            write(output=tmp_path / "out")

    def inodes_of_files_with_rows():  # The commit deletes spare empty files.
        files = tmp_path.glob("out/**/*.parquet")
        return {file: file.stat().st_ino for file in files if pq.read_metadata(file).num_rows}

    before = inodes_of_files_with_rows()
    assert before
    for name, module in list(sys.modules.items()):
        if name.startswith("kron_spark") and hasattr(module, "__version__"):
            monkeypatch.setattr(module, "__version__", "9.9.9")
    write(output=tmp_path / "out", resume=True)
    assert json.loads((tmp_path / "out/manifest.json").read_text())["generator_version"] == "9.9.9"
    assert inodes_of_files_with_rows() == before


@pytest.mark.parametrize(
    ("flags", "tables"),
    [({}, "vertices,edges,adjacency"), ({"duplicates": "redraw", "scramble": True}, "edges")],
)
def test_parts_need_no_coordination(tmp_path, small_blocks, flags, tables):
    spec = ks.GraphSpec(scale=8, **flags)
    ks.generate(spec, tmp_path / "clean")
    with ThreadPoolExecutor(3) as pool:  # Three share a folder, and one has a disk of its own.
        places = {"1/5": "g", "2/5": "g", "4/5": "g", "5/5": "apart"}
        runs = [
            pool.submit(ks.generate, spec, tmp_path / at, tables=tables, part=p)
            for p, at in places.items()
        ]
    assert all(run.result()["tables"]["edges"]["rows"] > 100 for run in runs)
    shutil.copytree(tmp_path / "apart", tmp_path / "g", dirs_exist_ok=True)
    assert listed(tmp_path / "g") is None
    identities = {path: path.stat().st_ino for path in (tmp_path / "g").glob("*/*.parquet")}
    ks.generate(spec, tmp_path / "g", resume=True)
    assert listed(tmp_path / "g") == checksums(tmp_path / "clean")
    assert rows(tmp_path / "g", "adjacency") == rows(tmp_path / "clean", "adjacency")
    assert {path: path.stat().st_ino for path in identities} == identities


def test_a_part_says_what_it_cannot_do(cli, tmp_path):
    command = f"generate --scale 6 --output {tmp_path}"
    assert "as generate --tables vertices,edges" in cli(command, "--undirected --part 1/2").err
    assert "is not I/N" in cli(command, "--part 3/2").err
    assert "part 1 of 2" in cli(command, "--part 1/2").out
    assert "not begun in 3 parts" in cli(command, "--part 1/3").err


def test_files_that_the_driver_cannot_see_fail_the_run(cli, tmp_path, small_files, monkeypatch):
    write = edges.write_edges
    monkeypatch.setattr(edges, "write_edges", lambda *given: given[-1] == 2 or write(*given))
    outcome = cli("generate --scale 8 --output", tmp_path)
    assert (outcome.status, listed(tmp_path)) == (1, None)
    assert "1 of 5 files are missing" in outcome.err
    assert "a different disk on every machine" in outcome.err


@pytest.mark.slow
@pytest.mark.thorough
def test_a_driver_killed_at_random_moments_can_be_resumed(tmp_path):
    spec = ks.GraphSpec(scale=17, preset="graphalytics")
    ks.generate(spec, tmp_path / "clean")
    command = [
        sys.executable,
        "-m",
        "kron_spark",
        "generate",
        "--scale=17",
        "--preset=graphalytics",
    ]

    def killed_after(seconds, output):
        with subprocess.Popen([*command, "--output", output], cwd=ROOT, env=environment()) as run:
            while not output.exists() and run.poll() is None:
                time.sleep(0.001)
            began = time.monotonic()
            try:
                run.wait(seconds)
            except subprocess.TimeoutExpired:
                run.kill()
        return time.monotonic() - began

    whole, dice, cut_short = killed_after(300, tmp_path / "whole"), random.Random(0), 0
    for attempt in range(20):
        output = tmp_path / str(attempt)
        killed_after(dice.uniform(0, 0.8 * whole), output)
        assert listed(output) in (None, checksums(tmp_path / "clean"))
        cut_short += listed(output) is None
        ks.generate(spec, output, resume=True)
        assert listed(output) == checksums(tmp_path / "clean")
        shutil.rmtree(output)
    assert cut_short


@pytest.mark.slow
def test_a_full_disk_fails_the_run_and_can_be_resumed(cli, tmp_path, small_files, monkeypatch):
    disk = tmp_path / "disk"
    disk.mkdir()
    if process("mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk, check=False).returncode:
        pytest.skip("needs the right to mount a small disk")
    try:
        write = adjacency.write_adjacency

        def after_a_neighbour_fills_the_disk(*given):
            if given[-1] == 2:
                (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free))
            write(*given)

        with monkeypatch.context() as patch:
            patch.setattr(adjacency, "write_adjacency", after_a_neighbour_fills_the_disk)
            outcome = cli("generate --scale 12 --workers 1 --output", disk / "g")
        assert (outcome.status, listed(disk / "g")) == (1, None)
        assert "No space left" in outcome.err
        (disk / "ballast").unlink()
        assert cli("generate --scale 12 --resume --output", disk / "g").status == 0
        cli("generate --scale 12 --output", tmp_path / "clean")
        assert listed(disk / "g") == checksums(tmp_path / "clean")
    finally:
        process("umount", disk)
