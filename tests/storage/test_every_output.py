"""Every writing command, aimed at every kind of input and of earlier output.

The test knows who owns each file from having watched it being made, and not from our records.
"""

import itertools
import os
import random
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import pytest

import kron_spark as ks
from kron_spark.analysis.fitting.twin import Twin
from kron_spark.analysis.pages import report
from kron_spark.analysis.source import GraphSource
from kron_spark.engines.local import LocalEngine
from kron_spark.storage.transaction import Transaction

TIMED = {"scale": 4, "time": "2024-01-01,2025-01-01", "as_of": "2024-07-01"}
SIMPLE = {"scale": 4, "undirected": True, "self_loops": "drop"}
TYPED = {"vertex": {"A": {"count": 5}}, "edge": {"AA": {"from": "A", "to": "A", "edges": 9}}}
EDGES = "1 2\n2 3\n3 1\n3 4\n"

WAYS = ["in full", "relative", "a link", "through a linked folder"]
GRAPHS = ["g", "g/edges", "graph.txt", "folder", "linking", "table", "lake/edges", "export"]
# Each command, the kind of output that it writes, and its inputs
COMMANDS = {
    "generate --scale 3 --seed 9 --output": ("dataset", [None]),
    "edges --scale 3 --seed 9 --format delta --output": ("dataset", [None]),
    "vertices --factors INPUT --output": ("dataset", ["graph.txt", "g/edges"]),
    "changes INPUT --every 200d --output": ("changes", ["g"]),
    "export INPUT --to snap --output": ("file", ["g"]),
    "export INPUT --to npy --output": ("folder", ["g"]),
    "answers INPUT --algorithms wcc --output": ("folder", GRAPHS),
    "fit INPUT --plain --output": ("file", GRAPHS),
    "stats INPUT --report": ("report", ["g", "folder", "table"]),
}
CASES = [(command, given) for command, (_, inputs) in COMMANDS.items() for given in inputs]


@dataclass
class World:
    """A folder with one of everything. Paths are relative to it."""

    root: Path
    outputs: dict = field(default_factory=dict)  # of each folder: its kind, and the files it made

    def record(self, kind, name):
        self.outputs[name] = (kind, {path for path in files(self.root) if inside(path, name)})

    @property
    def tables(self):
        """The folders whose readers would take a new file for rows."""
        made = (path for _, paths in self.outputs.values() for path in paths)
        return {"/".join(path.split("/")[:2]) for path in made if path.count("/") > 1}


def inside(path, folder):
    return f"{path}/".startswith(f"{folder}/")


def files(root):
    """Each file's and link's relative path, with what would tell that it has changed."""
    found = {}
    for folder, subfolders, names in os.walk(root):
        for name in [*names, *(n for n in subfolders if os.path.islink(f"{folder}/{n}"))]:
            status = os.lstat(f"{folder}/{name}")
            found[f"{folder}/{name}"[len(str(root)) + 1 :]] = (status.st_ino, status.st_mtime_ns)
    return found


def interrupted(call, *arguments, **flags):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Transaction, "commit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            call(*arguments, **flags)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    root = tmp_path_factory.mktemp("world")
    world = World(root)
    ks.generate(ks.GraphSpec(**TIMED), root / "g", tables="vertices,edges")
    ks.generate(ks.GraphSpec(**SIMPLE), root / "lake", tables="edges", format="delta")
    ks.generate(ks.GraphSpec(**TYPED), root / "typed", tables="edges")
    ks.generate(ks.GraphSpec(scale=2), root / "mixed", tables="edges")
    ks.generate(ks.GraphSpec(scale=2), root / "host", tables="vertices")
    for name in ("begun", "begun-mixed"):
        interrupted(ks.generate, ks.GraphSpec(scale=2), root / name, tables="edges")
    for name in ("g", "lake", "typed", "mixed", "host", "begun", "begun-mixed"):
        world.record("dataset", name)
    for name in ("changes", "changes-mixed"):
        ks.changes(root / "g", every="200d", output=root / name)
        world.record("changes", name)
    ks.export(root / "lake", to="graphalytics", output=root / "export")
    ks.answers(root / "lake", algorithms="wcc", output=root / "answers")
    for name in ("export", "answers"):
        world.record("folder", name)

    # What the user made, with copies of our files under their own names
    [part] = (root / "g/edges").iterdir()
    for folder in ("table", "host", "host/adjacency", "mixed/edges", "begun-mixed/edges"):
        (root / folder).mkdir(exist_ok=True)
        shutil.copy(part, root / folder)
    shutil.copy(part, root / "changes-mixed/edges/batch=1")
    for folder in ("folder", "linking", "empty"):
        (root / folder).mkdir()
    for name in ("graph.txt", "linked.txt", "folder/edges.txt", "g/notes.txt"):
        (root / name).write_text(EDGES)
    (root / "linking/edges.txt").symlink_to("../linked.txt")
    (root / "report.html").write_text(report.SIGNATURE)
    return world


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    ks.generate(ks.GraphSpec(scale=7), folder, tables="edges")
    return Twin.of(GraphSource.open(folder), LocalEngine(), None, False, True, False)


@pytest.fixture
def quick_analysis(twin, monkeypatch):
    """Fits nothing and draws no chart, since only where the results go matters here."""
    monkeypatch.setattr(Twin, "of", lambda *_: twin)
    monkeypatch.setattr(report, "report_html", lambda _: report.SIGNATURE, raising=False)


def targets(world):
    """Every file and folder, and a new name in every folder."""
    paths = files(world.root).keys()
    folders = {str(parent) for path in paths for parent in Path(path).parents} | {"empty"}
    new = {os.path.normpath(f"{folder}/new") for folder in folders}
    return sorted({*paths, *folders, *new} - {"."})


def spelt(way, root, target, link):
    if way == "in full":
        return root / target
    if way == "relative":
        return Path(f"empty/../{target}")
    link.unlink(missing_ok=True)
    if way == "a link":
        link.symlink_to(root / target)
        return link
    link.symlink_to((root / target).parent)
    return link / Path(target).name


def read_by(world, given):
    """The files that hold an input's graph."""
    if given is None:
        return set()
    if given == "g":
        return world.outputs["g"][1]
    linked = {"linked.txt"} if given == "linking" else set()
    return linked | {path for path in files(world.root) if inside(path, given)}


def replaceable(world, kind, target, overwrite):
    """The files that a run of some kind owns, when it is aimed at a target."""
    if kind == "report":
        return {"report.html"} & {target}
    if not overwrite:
        return set()
    if kind == "file":
        return {target}.difference(*(paths for _, paths in world.outputs.values()))
    earlier_kind, paths = world.outputs.get(target, (None, set()))
    return paths if earlier_kind == kind else set()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("command", "given"), CASES)
@pytest.mark.parametrize("ways", [1, pytest.param(len(WAYS), marks=pytest.mark.thorough)])
def test_no_file_changes_that_the_run_does_not_own(
    cli, world, quick_analysis, tmp_path, monkeypatch, command, given, ways
):
    kind, root = COMMANDS[command][0], tmp_path / "world"
    inputs, statuses = read_by(world, given), set()

    dice = random.Random(f"{command} {given}")

    def restore():
        shutil.rmtree(root, ignore_errors=True)
        shutil.copytree(world.root, root, symlinks=True)
        monkeypatch.chdir(root)
        return files(root)

    before = restore()
    flags = [""] if kind == "report" else ["", "--overwrite"]
    for target, flag in itertools.product(targets(world), flags):
        owned = replaceable(world, kind, target, bool(flag)) - inputs
        for way in dice.sample(WAYS, ways):
            spelling = spelt(way, root, target, tmp_path / "link")
            outcome = cli(command.replace("INPUT", given or ""), spelling, flag)
            statuses.add(outcome.status)
            after = files(root)
            if after == before:
                continue
            run = f"{spelling} {flag}, for {target}: {outcome}"
            assert outcome.status == 0, run
            assert {path for path in before if after.get(path) != before[path]} <= owned, run
            closed = {table for table in world.tables if not inside(table, target)}
            closed |= {"table"} & {given}
            added = after.keys() - before.keys()
            assert not [path for path in added for table in closed if inside(path, table)], run
            before = restore()
    assert statuses == {0, 2}
