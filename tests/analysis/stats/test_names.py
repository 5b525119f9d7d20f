"""Several inputs are told apart."""

import pyarrow as pa
import pytest

import kron_spark as ks


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["a/graph", "b/graph", "b/other"], ["a/graph", "b/graph", "other"]),
        (["a/x/g", "b/x/g", "b/y/g"], ["a/x/g", "b/x/g", "y/g"]),
        (["a/graph", "a/../a/graph"], ["graph (1)", "graph (2)"]),
    ],
)
def test_inputs_of_one_name_get_their_folders(tmp_path, paths, names):
    for path in paths:
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text("1 2\n")
    found = ks.stats([tmp_path / path for path in paths])
    assert [graph["input"] for graph in found["inputs"]] == names


def test_frames_are_numbered():
    frame = pa.table({"src": [1], "dst": [2]})
    found = ks.stats([frame, frame])
    assert [graph["input"] for graph in found["inputs"]] == ["Table (1)", "Table (2)"]
