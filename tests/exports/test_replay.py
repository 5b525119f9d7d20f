import json
import subprocess
import sys
from datetime import date, datetime

import pytest

import kron_spark as ks
from kron_spark.exports import replay
from tests.support.tables import environment, rows
from tests.support.timed import EVERYTHING


@pytest.fixture
def changes(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "LINES_AT_ONCE", 100)
    properties = ["w:double", "day:date:2020-01-01,2021-01-01"]
    spec = ks.GraphSpec(**EVERYTHING | {"edge_property": properties, "as_of": "2024-01-01"})
    ks.generate(spec, tmp_path / "g")
    ks.changes(tmp_path / "g", every="40d", output=tmp_path / "c")
    return tmp_path / "c"


def time_of(change):
    return datetime.fromisoformat(change["time"].replace("Z", "+00:00"))


def test_it_prints_every_change(cli, changes):
    printed = list(map(json.loads, cli("replay", changes).out.splitlines()))
    assert printed == list(ks.replay(changes))
    assert [change["time"] for change in printed] == sorted(change["time"] for change in printed)
    edges = [
        (change["op"], time_of(change), change["row"]["w"])
        for change in printed
        if change["table"] == "edges"
    ]
    stored = [(op, time, weight) for op, time, *_, weight, _, _ in rows(changes, "edges")]
    assert sorted(edges) == sorted(stored)


def test_debeziums_before_is_what_the_last_after_was(changes):
    ops = {"insert": "c", "update": "u", "delete": "d"}
    last_after = {}
    events = ks.replay(changes, envelope="debezium")
    for plain, event in zip(ks.replay(changes), events, strict=True):
        assert event.keys() == {"before", "after", "op", "ts_ms", "source"}
        assert (event["op"], event["source"]["table"]) == (ops[plain["op"]], plain["table"])
        time = time_of(plain)
        milliseconds = int(time.timestamp()) * 1000 + time.microsecond // 1000
        assert event["ts_ms"] == event["source"]["ts_ms"] == milliseconds
        row = plain["row"]
        if "day" in row:
            row["day"] = (date.fromisoformat(row["day"]) - date(1970, 1, 1)).days
        key = tuple(row.get(name) for name in ("id", "src", "dst", "created"))
        if not row["created"].startswith("2024-01-01T00:00:00.000"):  # That is in the snapshot.
            assert event["before"] == last_after.get(key)
        last_after[key] = event["after"]
        assert event["after"] == (None if event["op"] == "d" else row)


def test_each_line_waits_for_its_turn_and_no_delay_adds_up(changes, monkeypatch):
    class Clock:
        now = 5.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds + 0.001

    clock = Clock()
    monkeypatch.setattr(replay, "time", clock)
    for number, _ in enumerate(ks.replay(changes, rate=500)):
        assert clock.now - 5 == pytest.approx(number / 500, abs=0.011)


def test_a_closed_pipe_ends_it_quietly(changes):
    command = [sys.executable, "-m", "kron_spark", "replay", changes]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(), **pipes) as process:
        assert json.loads(process.stdout.readline())["op"] == "insert"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
