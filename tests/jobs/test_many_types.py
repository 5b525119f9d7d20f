"""A command's work grows in step with the number of types. It is counted in calls, not timed."""

import cProfile
import pstats
import tracemalloc

import pytest

import kron_spark as ks
from tests.support.timed import YEAR

COUNTS = (5, 20, 50)


def flags_of(count):
    vertex = {f"V{n}": {"count": 20, "properties": ["age:long:1,99"]} for n in range(count)}
    edge = {
        f"E{n}": {"from": f"V{n}", "to": f"V{(n + 1) % count}", "edges": 50} for n in range(count)
    }
    return {"vertex": vertex, "edge": edge, "time": YEAR, "as_of": "2024-07-01", "updates": 0.5}


def generate(count, output):
    return ks.generate(ks.GraphSpec(**flags_of(count)), output, workers=1)


COMMANDS = {
    "plan": lambda count, inputs, output: ks.plan(ks.GraphSpec(**flags_of(count), seed=count)),
    "generate": lambda count, inputs, output: generate(count, output),
    "changes": lambda count, inputs, output: ks.changes(
        inputs / "graph", every="100d", output=output, workers=1
    ),
    "replay": lambda count, inputs, output: list(ks.replay(inputs / "changes")),
    "export": lambda count, inputs, output: ks.export(
        inputs / "graph", to="neo4j", output=output, workers=1
    ),
    "validate": lambda count, inputs, output: ks.validate(inputs / "graph", workers=1),
    "stats": lambda count, inputs, output: ks.stats(inputs / "graph", workers=1),
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A graph and its changes, for each number of types."""
    folders = {count: tmp_path_factory.mktemp("types") for count in (2, *COUNTS)}
    for count, folder in folders.items():
        generate(count, folder / "graph")
        ks.changes(folder / "graph", every="100d", output=folder / "changes")
    return folders


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_one_more_type_takes_no_more_calls_among_many(inputs, tmp_path, command):
    COMMANDS[command](2, inputs[2], tmp_path / "first")  # This imports and compiles.
    calls = {}
    for count in COUNTS:
        with cProfile.Profile() as profile:
            COMMANDS[command](count, inputs[count], tmp_path / str(count))
        calls[count] = pstats.Stats(profile).total_calls
    few, some, many = COUNTS
    among_few = (calls[some] - calls[few]) / (some - few)
    among_many = (calls[many] - calls[some]) / (many - some)
    assert among_many < 1.2 * among_few


def test_the_plan_of_many_types_holds_no_sample_for_long():
    ks.plan(ks.GraphSpec(**flags_of(2)))
    tracemalloc.start()
    try:
        ks.plan(ks.GraphSpec(**flags_of(60)))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10**7
