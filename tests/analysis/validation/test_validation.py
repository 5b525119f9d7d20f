import json
import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.analysis.validation.checks import validate
from kron_spark.arrow.checksums import checksum
from kron_spark.core.presets.presets import PRESETS
from kron_spark.engines.local import LocalEngine
from kron_spark.engines.spark import SparkEngine
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.location import Location
from tests.jobs.graphs import GRAPHS

SEEDS = int(os.environ.get("KRON_TEST_SEEDS", "100"))
EVERY_MODEL = GRAPHS | {
    "noise for every edge": {"scale": 9, "noise": 0.1, "noise_mode": "edge"},
    "noisy, sampled": {"scale": 11, "noise": 0.15},
    "undirected coins": {
        "scale": 9,
        "model": "bernoulli",
        "initiator": "1 .6; .6 .2",
        "undirected": True,
    },
    "factors": {"factors": [[[0, 1], [1, 1]], [[1, 1, 0], [0, 0, 1], [0, 0, 0]]], "scramble": True},
}
PRESET_FLAGS = {
    f"--preset {name}": {"preset": name} | ({} if "scale" in flags else {"scale": 10})
    for name, flags in PRESETS.items()
}


def failures(folder, engine=None):
    dataset = Dataset.open(Location.parse(folder), check_spec=False)
    checks = validate(dataset, engine or LocalEngine())
    return {check.name: check.detail for check in checks if not check.passed}


def false_alarms(flags, seeds, folder):
    for seed in seeds:
        spec = ks.GraphSpec(**flags, seed=seed)
        ks.generate(spec, folder, in_neighbors=not spec.undirected and seed % 2, overwrite=True)
        yield from ((seed, *failure) for failure in failures(folder).items())


@pytest.mark.filterwarnings("ignore:--noise-mode edge")
@pytest.mark.parametrize("flags", EVERY_MODEL.values(), ids=EVERY_MODEL)
def test_every_model_passes(flags, tmp_path):
    assert not list(false_alarms(flags, range(2), tmp_path))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:--noise-mode edge")
@pytest.mark.parametrize(
    "flags", [*EVERY_MODEL.values(), *PRESET_FLAGS.values()], ids=[*EVERY_MODEL, *PRESET_FLAGS]
)
def test_many_seeds_raise_no_false_alarm(flags, tmp_path):
    assert not list(false_alarms(flags, range(SEEDS), tmp_path))


@pytest.fixture
def dataset(tmp_path):
    ks.generate(ks.GraphSpec(scale=12, undirected=True), tmp_path)
    return tmp_path


def edit_manifest(dataset, change):
    manifest = json.loads((dataset / "manifest.json").read_text())
    change(manifest)
    (dataset / "manifest.json").write_text(json.dumps(manifest))


def change_a_row(dataset, table, row, cover_up):
    """Replaces a table's last row. The manifest gets the new size, and on request the checksum."""
    [file] = (dataset / table).iterdir()
    old = pq.read_table(file)
    new = pa.RecordBatch.from_pylist([*old.to_pylist()[:-1], row], old.schema)
    pq.write_table(pa.table(new), file)
    facts = {"bytes": file.stat().st_size}
    if cover_up:
        facts["checksum"] = f"{checksum(new):x}"
    edit_manifest(dataset, lambda manifest: manifest["tables"][table]["files"][0].update(facts))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file: file.unlink(), "is missing"),
        (lambda file: file.write_bytes(file.read_bytes()[:-9]), "is truncated"),
        (lambda file: file.write_bytes(bytes(file.stat().st_size)), "cannot be read"),
        (
            lambda file: file.with_name("copy.parquet").write_bytes(file.read_bytes()),
            "copy.parquet is an extra",
        ),
        (
            lambda file: change_a_row(file.parents[1], "edges", {"src": 1, "dst": 4095}, False),
            "a row has changed",
        ),
        (lambda file: (file.parents[1] / "_unfinished.json").write_text("{}"), "unfinished"),
    ],
    ids=["missing", "truncated", "zeroed", "stray", "changed", "unfinished"],
)
def test_damage_fails_with_its_cause(cli, dataset, damage, cause):
    assert cli("validate", dataset).status == 0
    damage(next((dataset / "edges").iterdir()))
    outcome = cli("validate", dataset)
    assert outcome.status == 1
    assert any("FAILED" in line and cause in line for line in outcome.out.splitlines())


@pytest.mark.parametrize(
    ("table", "row", "failed"),
    [
        ("edges", {"src": 0, "dst": 0}, {"no duplicates", "neighbors agree", "seed"}),
        ("edges", {"src": 4095, "dst": 4094}, {"src <= dst", "neighbors agree", "seed"}),
        ("edges", {"src": 0, "dst": 4096}, {"ids in range"}),
        ("vertices", {"id": 7}, {"vertices ids"}),
        ("adjacency", {"id": 4095, "neighbors": [9, 8]}, {"neighbors ascend", "neighbors agree"}),
    ],
)
def test_a_broken_promise_is_found_under_a_consistent_manifest(dataset, table, row, failed):
    change_a_row(dataset, table, row, cover_up=True)
    assert failures(dataset).keys() == failed


def test_a_graph_from_another_initiator_is_not_the_planned_one(dataset):
    edit_manifest(dataset, lambda m: m["spec"].update(initiator=[[0.55, 0.19], [0.19, 0.07]]))
    assert failures(dataset).keys() >= {"plan: edges", "plan: degrees", "seed"}


def test_it_runs_on_spark(spark, tmp_path):
    ks.generate(ks.GraphSpec(scale=6, preset="graphalytics"), tmp_path)
    assert not failures(tmp_path, SparkEngine(spark))
