"""Whole plans, against closed forms, published graphs and generated graphs."""

import math

import numpy as np
import pytest

import kron_spark as ks
from kron_spark.core.spec.flags import GRAPH500


def closed_form(scale):
    """Graph500's expected isolated vertices, distinct directed edges and simple undirected edges.

    A cell whose ids have the digit pairs 00, 01 or 10, and 11 at i, j and k levels has the chance
    a^i b^j d^k per draw, and is hit by some of M draws with the chance 1 − (1 − that)^M.
    """
    (a, b), (_, d) = GRAPH500

    def hit(chance):
        return -math.expm1(16 * 2**scale * math.log1p(-chance))

    isolated = directed = simple = 0
    for ones in range(scale + 1):
        line, loop = (a + b) ** (scale - ones) * (b + d) ** ones, a ** (scale - ones) * d**ones
        isolated += math.comb(scale, ones) * (1 - hit(2 * line - loop))
        for mixed in range(scale - ones + 1):
            cells = math.comb(scale, ones) * math.comb(scale - ones, mixed) * 2**mixed
            chance = a ** (scale - ones - mixed) * b**mixed * d**ones
            directed += cells * hit(chance)
            simple += cells / 2 * hit(2 * chance) if mixed else 0
    return isolated, directed, simple


@pytest.mark.parametrize(
    ("scale", "connected", "directed", "simple", "isolated", "repeated"),
    [
        (10, 889, 12_103, 10_532, 13.21, 26.127),
        (16, 46_772, 955_396, 909_565, 28.63, 8.886),
        (20, 646_238, 16_085_801, 15_701_074, 38.37, 4.121),
        (22, 2_396_093, 65_244_171, 64_154_280, 42.87, 2.779),
        (26, 32_804_131, 1_060_383_514, 1_051_920_467, 51.12, 1.244),
    ],
)
def test_the_closed_form_table(scale, connected, directed, simple, isolated, repeated):
    alone, *edges = closed_form(scale)
    assert [2**scale - alone, *edges] == pytest.approx([connected, directed, simple], abs=1)
    plan = ks.plan(ks.GraphSpec(scale=scale))
    counts = plan.vertices - plan.isolated_vertices, plan.edges
    assert counts == pytest.approx((connected, directed), abs=1)
    assert 100 * plan.isolated_vertices / plan.vertices == pytest.approx(isolated, abs=0.05)
    assert 100 * plan.repeated_edges / plan.draws == pytest.approx(repeated, abs=0.005)
    assert ks.plan(ks.GraphSpec(scale=scale, preset="graphalytics")).edges == pytest.approx(
        simple, abs=1
    )


@pytest.mark.parametrize(
    ("scale", "isolated", "repeated", "density"),
    [
        (26, 51, 1.2, 32),
        (29, 57, 0.7, 37),
        (32, 62, 0.4, 41),
        (36, 67, 0.2, 49),
        (39, 71, 0.1, 55),
        (42, 74, 0.1, 62),
    ],
)
def test_table_1_of_seshadhri_et_al(scale, isolated, repeated, density):
    plan = ks.plan(ks.GraphSpec(scale=scale))
    assert round(100 * plan.isolated_vertices / plan.vertices) == isolated
    assert 100 * plan.repeated_edges / plan.draws == pytest.approx(repeated, abs=0.1)
    assert plan.repeated_edges == pytest.approx(plan.draws - closed_form(scale)[1], rel=1e-4)
    assert plan.draws / (plan.vertices - plan.isolated_vertices) == pytest.approx(density, abs=1)
    assert f"{isolated}% of the vertices will have no edge" in plan.warnings[0]
    histogram = np.array(plan.degree_histogram, float)
    assert histogram[:, 1].sum() == pytest.approx(plan.vertices, rel=1e-6)
    assert histogram.prod(axis=1).sum() == pytest.approx(plan.edges, rel=1e-3)


@pytest.mark.parametrize(
    ("scale", "vertices", "edges"),
    [(22, 2_396_657, 64_155_735), (24, 8_870_942, 260_379_520), (26, 32_804_978, 1_051_922_853)],
)
def test_the_published_graphs_of_ldbc_graphalytics(scale, vertices, edges):
    plan = ks.plan(ks.GraphSpec(preset="graphalytics", scale=scale))
    assert (plan.vertices, plan.edges) == pytest.approx((vertices, edges), rel=0.001)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        {"scale": 20, "noise": 0.1},
        {"scale": 17, "smooth": "3,3", "undirected": True, "scramble": True},
        {"scale": 20, "model": "bernoulli", "initiator": "0.98 0.58; 0.58 0.06"},
        {
            "vertices": 10**6,
            "edge_factor": 4,
            "duplicates": "redraw",
            "edge_property": "w:long:0,99",
        },
    ],
)
def test_a_million_vertices_come_out_as_planned(flags, tmp_path):
    spec = ks.GraphSpec(**flags, drop_isolated=True)
    plan, tables = ks.plan(spec), ks.generate(spec, tmp_path)["tables"]
    rows = tables["vertices"]["rows"], tables["edges"]["rows"]
    assert (plan.vertices, plan.edges) == pytest.approx(rows, rel=0.005)
    assert plan.table_bytes == pytest.approx({t: tables[t]["bytes"] for t in tables}, rel=0.25)


def test_the_densification_exponent_is_how_edges_grow():
    flags = {"model": "bernoulli", "initiator": "0.9 0.6; 0.6 0.2"}
    small, large = (ks.plan(ks.GraphSpec(**flags, scale=scale)) for scale in (20, 21))
    assert small.densification_exponent == pytest.approx(math.log2(large.edges / small.edges))
