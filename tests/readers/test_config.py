import pytest

from kron_spark import GraphSpec
from kron_spark.readers.config import config_text, read_config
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


@pytest.mark.parametrize("preset", ["shop", "payments", "social-network"])
def test_a_typed_spec_is_read_back_from_its_config(tmp_path, preset):
    spec = GraphSpec(preset=preset, seed=3)
    tables_first = dict(reversed(spec.flags().items()))
    for flags in (spec.flags(), tables_first):
        (tmp_path / "g.toml").write_text(config_text("Typed", flags, {"vertex": "The types"}))
        assert read_config(tmp_path / "g.toml") == flags
        assert GraphSpec(config=tmp_path / "g.toml") == spec


def test_a_config_has_each_flag_under_its_comment():
    flags = {
        "initiator": ((0.1 + 0.2, 1e-07), (0.25, 1.0)),
        "seed": 2**64 - 1,
        "drop_isolated": True,
        "communities": ["auto:0.5"],
    }
    assert config_text("A twin", flags, {"drop_isolated": "Why"}).splitlines() == [
        "# A twin",
        "",
        "initiator = [[0.30000000000000004, 1e-07], [0.25, 1.0]]",
        "seed = 18446744073709551615",
        "# Why",
        "drop-isolated = true",
        'communities = ["auto:0.5"]',
    ]
