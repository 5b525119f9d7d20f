"""Working backwards from a number of connected vertices, or of edges."""

import math
from itertools import combinations

import pytest

import kron_spark as ks


def test_connected_vertices_finds_the_size(cli, tmp_path):
    found = cli("plan --connected-vertices 50000 --edge-factor 8 --json").json
    assert found["draws"] == 400_000
    for prefix, tolerance in {"": 0.2, "closer_": 0.015}.items():
        flags = f"vertices {found[f'{prefix}flags']} --drop-isolated --overwrite --json --output"
        assert cli(flags, tmp_path).json["vertices"] == pytest.approx(50_000, rel=tolerance)
    assert "never reach" in cli("plan --connected-vertices 1000 --edge-factor 0.4").err


@pytest.mark.parametrize("edges", [2, 100, 10**6, 10**12, 10**16])
def test_designed_stars_follow_the_power_law_exactly(cli, edges):
    designs = cli(f"plan --design-edges {edges} --json").json["designs"]
    assert designs
    for stars in (design["stars"] for design in designs):
        plan = ks.plan(ks.GraphSpec(stars=stars))
        assert plan.edges == pytest.approx(edges, rel=0.06)
        assert {degree * count for degree, count in plan.degree_histogram} == {math.prod(stars)}
        assert all(one != other for one, other in combinations(stars, 2))
