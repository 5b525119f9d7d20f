"""The plan of a snapshot against generated graphs, and `validate`'s verdicts on them."""

import math
import random
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import kron_spark as ks
from kron_spark.arrow.rows import in_snapshot
from kron_spark.core.errors import BadInput
from kron_spark.core.models.descent import automaton_for
from kron_spark.theory.snapshot import snapshot_edges
from tests.support.timed import YEAR

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

START = datetime(2024, 1, 1)
INITIATORS = [
    "0.57 0.19; 0.19 0.05",
    "0.57 0.19; 0.19 0.05",
    "0.45 0.3; 0.1 0.15",
    "0.25 0.25; 0.25 0.25",
    "0.9 0.05; 0.04 0.01",
    "0.5 0.3; 0.2 0",
    "0.3 0.1 0.1; 0.1 0.15 0.05; 0.05 0.05 0.1",
]
LOOPS = "0.6 0.005; 0.005 0.39"
SPECS, QUICK_SPECS = 500, 36


def log_uniform(chance, low, high):
    return round(math.exp(chance.uniform(math.log(low), math.log(high))))


def random_edges(chance, sources, targets, within_a_type):
    """The flags of a random model between so many vertices."""
    duplicates = chance.choice(["drop", "keep", "redraw"])
    flags = {"initiator": chance.choice(INITIATORS), "duplicates": duplicates}
    if within_a_type and chance.random() < 0.3:
        flags["self_loops"] = "drop"
    if chance.random() < 0.15:
        flags |= chance.choice([{"noise": 0.03}, {"smooth": [3]}])
    if chance.random() < 0.3:
        most = targets if duplicates == "redraw" else 200_000 // sources
        return flags | {"out_degree": log_uniform(chance, 1, max(1, min(most, 200_000 // sources)))}
    if duplicates == "redraw":
        flags["edges"] = log_uniform(chance, 1, min(sources * targets, 50_000))
    elif chance.random() < 0.4:  # very many for a small graph
        flags["edges"] = log_uniform(chance, 50_000, 400_000 if duplicates == "keep" else 3_000_000)
    else:
        flags["edges"] = log_uniform(chance, 1, 50_000)
    if within_a_type:
        flags |= chance.choice(
            [{}, {"undirected": True}, {"reciprocity": chance.choice([0, 0.2, 0.5, 1])}]
        )
        if chance.random() < 0.3:
            flags["communities"] = chance.choice(["4:0.5", "auto:0.6", "8:0.3,64:0.3"])
    return flags


def random_flags(chance):
    span = chance.choice([timedelta(days=366)] * 4 + [timedelta(seconds=5)])
    flags = {"time": [START, START + span], "seed": chance.randrange(2**32)}
    share = chance.choice([None, 0, 1e-3, 0.02, 0.999, *(chance.random() for _ in range(7))])
    if share is not None:
        flags["as_of"] = START + span * share
    for name in ("edge_deletes", "vertex_deletes"):
        if chance.random() < 0.35:
            flags[name] = chance.choice([0.05, 0.3, 0.9, 1])
    for name in ("scramble", "drop_isolated"):
        flags[name] = chance.random() < 0.25
    if chance.random() < 0.2:
        flags["densification"] = chance.choice([1.6, 2])
    count, other = (log_uniform(chance, 1, chance.choice([20, 200, 20_000])) for _ in range(2))
    kind = chance.random()
    if kind < 0.05:
        return flags | {"stars": chance.sample([2, 3, 4, 5, 9, 16, 25], chance.randint(1, 5))}
    if kind < 0.12:
        coins = {"initiator": chance.choice(["0.9 0.6; 0.6 0.2", "1 0.9; 0.9 0.3"])}
        coins |= {"scale": chance.randint(1, 10), "undirected": chance.random() < 0.5}
        return flags | coins | {"model": "bernoulli"}
    if kind < 0.75:
        return flags | {"vertices": count} | random_edges(chance, count, count, True)
    edge = {
        "AA": {"from": "A", "to": "A"} | random_edges(chance, count, count, True),
        "AB": {"from": "A", "to": "B"} | random_edges(chance, count, other, False),
    }
    return flags | {"vertex": {"A": {"count": count}, "B": {"count": other}}, "edge": edge}


def random_graph(seed, path):
    """Generates the first of a seed's specs that is not refused, and returns it and its summary."""
    chance = random.Random(seed)
    while True:
        try:
            spec = ks.GraphSpec(**random_flags(chance))
            return spec, ks.generate(spec, path, tables="vertices,edges", workers=1)
        except BadInput:
            continue


def failures(path):
    return [check for check in ks.validate(path, workers=1)["checks"] if not check["passed"]]


def keep_the_edges_of(history, monkeypatch):
    """Makes the edges job keep the edges that another history's snapshot has."""

    def in_wrong_snapshot(rows):
        return in_snapshot(replace(rows, type=replace(rows.type, history=history)))

    monkeypatch.setattr("kron_spark.jobs.edges.in_snapshot", in_wrong_snapshot)


def edge_count(spec):
    return sum(map(len, ks.edge_batches(spec)))


@pytest.mark.parametrize(
    "seed",
    [
        *range(QUICK_SPECS),
        *(
            pytest.param(seed, marks=[pytest.mark.slow, pytest.mark.thorough])
            for seed in range(QUICK_SPECS, SPECS)
        ),
    ],
)
def test_a_right_graph_with_time_raises_no_false_alarm(tmp_path, seed):
    spec, _ = random_graph(seed, tmp_path / "g")
    assert failures(tmp_path / "g") == [], spec


@pytest.mark.parametrize(
    "flags",
    [
        "--scale 10 --out-degree 500 --as-of 2024-03-01",
        "--vertices 10 --out-degree 10000 --duplicates keep --as-of 2024-07-01",
        *(
            f"--scale 6 --edges 1e6 --duplicates keep --reciprocity 0.5 --as-of 2024-07-01 "
            f"--seed {seed}"
            for seed in range(3)
        ),
        # Most edges lie in cells that a sample of the draws hardly ever has.
        "--scale 14 --initiator 0.97,0.01,0.01,0.01 --edges 2e7 --as-of 2024-07-01",
        # Few of the draws fall among the vertices that are born.
        "--scale 20 --edge-factor 4 --as-of 2024-01-03",
    ],
)
def test_the_plan_has_the_edges_of_the_snapshot(cli, tmp_path, flags):
    flags += f" --time {YEAR} --json"
    edges = cli("edges", flags, "--output", tmp_path / "g").json["edges"]
    plan = cli("plan", flags).json
    assert plan["standard_errors"]["edges"] < edges / 50
    assert plan["edges"] == pytest.approx(edges, abs=4 * math.sqrt(2 * edges) + edges / 200)
    assert failures(tmp_path / "g") == []


def test_the_plan_counts_the_sources_that_wait_for_their_edge(tmp_path):
    vertex = {"A": {"count": 4000}, "B": {"count": 500}}
    edge = {"AB": {"from": "A", "to": "B", "out_degree": 1}}
    spec = ks.GraphSpec(vertex=vertex, edge=edge, time=YEAR, as_of="2024-04-01")
    sources = sum(map(len, ks.vertex_batches(spec, type="A")))
    waiting = sources - edge_count(spec)
    assert waiting > sources / 4
    planned = ks.plan(spec).types["A"]["isolated_vertices"]
    assert planned == pytest.approx(waiting, abs=4 * math.sqrt(sources / 4))


@pytest.mark.parametrize(
    "flags",
    [
        {"scale": 7, "edges": 3000},
        {"scale": 4, "edges": 3000, "duplicates": "keep", "reciprocity": 0.5},
        {"scale": 7, "out_degree": 20, "vertex_deletes": 0.2},
        {"scale": 9, "out_degree": 2, "duplicates": "redraw", "self_loops": "drop"},
        {"scale": 7, "edges": 1500, "duplicates": "redraw", "edge_deletes": 0.3},
        # Most pairs are loops, which have no second direction.
        {"scale": 9, "edges": 300, "duplicates": "redraw", "reciprocity": 1, "initiator": LOOPS},
    ],
)
def test_snapshots_are_spread_about_the_plan_as_it_says(flags):
    """A bias would move the mean of the z-scores, and too wide a tolerance would shrink them."""
    scores = []
    for seed in range(40):
        spec = ks.GraphSpec(**flags, time=YEAR, as_of="2024-05-01", seed=seed)
        planned = snapshot_edges(spec.graph.edge_type(None))
        spread = math.hypot(planned.error, planned.deviation)
        scores.append((edge_count(spec) - planned.expected) / spread)
    assert abs(np.mean(scores)) < 4 / math.sqrt(len(scores))
    assert 0.5 < np.std(scores) < 1.4


@pytest.mark.parametrize(
    "flags",
    [
        {"scale": 12},
        {"scale": 10, "out_degree": 500},
        {"vertices": 10, "out_degree": 10_000, "duplicates": "keep"},
        {"scale": 6, "edges": 200_000, "duplicates": "keep", "reciprocity": 0.5},
    ],
)
@pytest.mark.parametrize("fault", ["a late snapshot", "no deletes", "another initiator"])
def test_a_wrong_generator_is_rejected_by_the_plan_alone(tmp_path, monkeypatch, flags, fault):
    """The fault stays while `validate` draws the edges again, so that check cannot see it."""
    spec = ks.GraphSpec(**flags, time=YEAR, as_of="2024-07-01", edge_deletes=0.6)
    edge_type = spec.graph.edge_type(None)
    if fault == "a late snapshot":
        late = ks.GraphSpec(scale=1, time=YEAR, as_of="2024-08-01").as_of
        keep_the_edges_of(replace(edge_type.history, as_of=late), monkeypatch)
    elif fault == "no deletes":
        keep_the_edges_of(replace(edge_type.history, edge_deletes=0.0), monkeypatch)
    else:
        wrong = automaton_for(replace(edge_type, initiator=((0.4, 0.25), (0.25, 0.1))))
        for module in ("descent", "out_degree"):
            monkeypatch.setattr(f"kron_spark.core.models.{module}.automaton_for", lambda _: wrong)
    ks.generate(spec, tmp_path / "g", tables="edges")
    assert [check["name"] for check in failures(tmp_path / "g")] == ["plan: edges"]
