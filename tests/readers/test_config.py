import pytest

from kron_spark import GraphSpec
from tests.support.tables import ROOT

TEXT = '# größe\nscale = 7\nEdge_Factor = 2\n\nself-loops = "drop"\nedge-property = ["é:uuid"]\n'
SPEC = GraphSpec(scale=7, edge_factor=2, self_loops="drop", edge_property="é:uuid")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_reads_the_same_however_it_is_saved(tmp_path, encoding, newline):
    (tmp_path / "g.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert GraphSpec(config=tmp_path / "g.toml") == SPEC


def test_flags_beat_the_file_and_the_file_beats_the_preset(tmp_path):
    config = tmp_path / "g.toml"
    config.write_text('preset = "graphalytics"\nscale = 7\nedges = 9\nscramble = false\nseed = 1')
    spec = GraphSpec(config=config, seed=2, edge_factor=3)
    assert (spec.undirected, spec.scramble, spec.seed, spec.draws) == (True, False, 2, 3 * 128)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sclae = 5", "sclae is not a graph flag; did you mean scale"),
        ("[graph]\nscale = 5", "top level"),
        ("My graph\nscale = 5", "line 1"),
        ("scale = 5\nSCALE = 6", "twice"),
        ('scale = 5\nundirected = "no"', "neither true nor false"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, text, message):
    (tmp_path / "g.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        GraphSpec(config=tmp_path / "g.toml")


@pytest.mark.parametrize("path", sorted(ROOT.glob("conf/*.toml")), ids=lambda path: path.name)
def test_the_examples_are_graphs(path):
    assert GraphSpec(config=path).vertex_count > 1
