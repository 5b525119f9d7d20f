"""Warnings about flags that do less than they seem to."""

import warnings
from dataclasses import replace

import pytest

import kron_spark as ks
from tests.support.timed import YEAR

SCHEMA = """
duplicates = "drop"
[vertex.A]
count = 300
[edge.OWN]
from = "A"
to = "A"
{key}
[edge.PLAIN]
from = "A"
to = "A"
"""


def warned(**flags):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ks.GraphSpec(**flags)
    return [str(warning.message) for warning in caught]


def test_one_edge_for_each_source_warns_with_time():
    [plain] = warned(scale=5, out_degree=1, time=YEAR)
    assert plain.startswith("--out-degree 1 with --time")
    [typed] = warned(preset="payments", time=YEAR, as_of="2024-03-01")
    assert typed.startswith("[edge.OWNED_BY] out-degree = 1 with --time")
    assert "required" not in plain + typed
    assert warned(preset="payments") == []


@pytest.mark.parametrize(
    ("flag", "value", "key"),
    [
        ("duplicates", "redraw", 'duplicates = "keep"'),
        ("duplicates", "drop", 'duplicates = "keep"'),
        ("self_loops", "keep", 'self-loops = "drop"'),
        ("initiator", "0.4 0.2; 0.2 0.2", 'initiator = "0.5 0.2; 0.2 0.1"'),
        ("noise", 0.1, "noise = 0"),
        ("noise_mode", "level", 'noise-mode = "ramp"'),
        ("smooth", 3, "smooth = [5]"),
        ("edge_factor", 3, "edge-factor = 4"),
        ("edge_factor", 3, "edges = 3"),
        ("edge_factor", 3, "out-degree = 3"),
    ],
)
def test_a_flag_that_loses_to_a_types_key_names_that_key(tmp_path, flag, value, key):
    config = tmp_path / "schema.toml"
    config.write_text(SCHEMA.format(key=key))
    [warning] = [each for each in warned(config=config, **{flag: value}) if "overrides" in each]
    assert warning.startswith("--" + flag.replace("_", "-"))
    assert f": {key.split()[0]} in [edge.OWN]. Change or remove that key in {config}" in warning


def test_a_schemas_own_defaults_and_flags_that_agree_do_not_warn(tmp_path):
    config = tmp_path / "schema.toml"
    config.write_text(SCHEMA.format(key='duplicates = "keep"'))
    assert warned(config=config) == warned(config=config, duplicates="keep") == []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        replace(ks.GraphSpec(config=config), seed=1)


def test_the_advice_for_a_preset_names_keys_and_not_the_flag_that_was_given(cli, tmp_path):
    flags = "--preset payments --duplicates redraw --scale-factor 0.01"
    outcome = cli("edges", flags, "--output", tmp_path / "g")
    assert "duplicates in [edge.TRANSFERRED], duplicates in [edge.PAID]" in outcome.err
    assert "payments.toml, given as --config" in outcome.err
    assert 'set duplicates = "redraw" in [edge.TRANSFERRED]' in outcome.out
    assert "--duplicates" not in outcome.out


def test_the_plans_advice_on_noise_names_a_types_key(tmp_path):
    config = tmp_path / "schema.toml"
    config.write_text(SCHEMA.format(key="noise = 0"))
    advice = [each for each in ks.plan(ks.GraphSpec(config=config)).warnings if "combing" in each]
    assert advice[0].startswith("OWN: ")
    assert "or smooth = 3 smooths" in advice[0]
    assert "--" not in advice[0]
