"""What a release offered to programs is still there, unchanged. More may be added."""

import json
from pathlib import Path

from tests.releases.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*.json"))


def test_nothing_of_any_release_is_lost_or_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    today = json.loads(json.dumps(surface()))
    assert RECORDS
    for record in RECORDS:
        released = json.loads(record.read_text())
        assert {fact: today.get(fact, "lost") for fact in released} == released, record.name
