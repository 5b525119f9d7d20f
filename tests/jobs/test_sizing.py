import pytest

import kron_spark as ks
from kron_spark.shuffle.spill import Spill


@pytest.mark.parametrize(
    ("flags", "in_neighbors"),
    [({"preset": "graph500"}, False), ({"preset": "graphalytics"}, False), ({"noise": 0.1}, True)],
)
def test_the_plan_predicts_what_is_shuffled(
    tmp_path, small_files, monkeypatch, flags, in_neighbors
):
    sent, write = [], Spill.write

    def counted(spill, batches, task):
        sent.extend(batches := list(batches))
        write(spill, batches, task)

    monkeypatch.setattr(Spill, "write", counted)
    spec = ks.GraphSpec(scale=17, **flags)
    tables = ks.generate(spec, tmp_path, in_neighbors=in_neighbors)["tables"]
    plan = ks.plan(spec, in_neighbors=in_neighbors)
    assert plan.shuffle_bytes == pytest.approx(sum(batch.nbytes for batch in sent), rel=0.3)
    assert 0.5 < plan.shuffle_records / sum(map(len, sent)) < 2
    assert plan.shuffle_blocks == len(tables["edges"]["files"]) * len(tables["adjacency"]["files"])
    sizes = {name: table["bytes"] for name, table in tables.items()}
    assert plan.table_bytes == pytest.approx(sizes, rel=0.25, abs=5 * 600)  # five files' footers


@pytest.mark.parametrize("preset", ["graph500", "graphalytics"])
def test_the_shuffle_stays_linear_up_to_scale_42(preset):
    for scale in (30, 36, 42):
        plan = ks.plan(ks.GraphSpec(preset=preset, scale=scale))
        assert plan.shuffle_blocks <= min(10**8, plan.edges / 5000)
        assert plan.edges / plan.shuffle_records >= 1000
        assert plan.shuffle_bytes / plan.edges <= 8
        assert plan.worker_memory_bytes <= 10**9 + 1.5 * plan.largest_record_bytes


@pytest.mark.parametrize(
    ("flags", "shuffles"),
    [
        ("", False),
        ("--scramble", False),
        ("--in-neighbors", True),
        ("--preset graph500", True),
        ("--preset graph500 --tables vertices,edges", False),
        ("--preset graphalytics --tables vertices", True),
    ],
)
def test_only_some_runs_shuffle(cli, flags, shuffles):
    plan = cli(f"plan --scale 30 --json {flags}").json
    assert {bool(plan[f"shuffle_{key}"]) for key in ("bytes", "records", "blocks")} == {shuffles}
    overhead = int(plan["spark_settings"]["spark.executor.memoryOverhead"].removesuffix("g"))
    assert overhead * 2**30 > 4 * plan["worker_memory_bytes"] > 0


def test_the_plan_follows_the_run_flags(cli):
    command = "plan --scale 30 --preset graph500"
    assert cli(command, "--json --workers 50").json["shuffle_blocks"] == 50 * 50
    assert list(cli(command, "--json --tables edges").json["table_bytes"]) == ["edges"]
    assert "--conf spark.executor.memoryOverhead=" in cli(command).out
    assert "for directed graphs" in cli(command, "--in-neighbors").err
