import math
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import kron_spark as ks
from kron_spark.core.models.noise import level_matrices
from kron_spark.core.models.smoothing import resample
from kron_spark.core.spec.flags import GRAPH500
from kron_spark.theory import expectations, weighted_sample
from kron_spark.theory.seshadhri import ClosedForms
from tests.support.slow_versions import folded, product, shuffled_product

B = "3,4,5,9,16,25"
# Kepner et al., 2018. The paper prints ...426 for the last triangle count but one.
STARS = [
    ("5,3", "none", 24, 60, 0),
    ("5,3", "center", 24, 76, 15),
    ("5,3", "leaf", 24, 76, 1),
    (B, "none", 530_400, 13_824_000, 0),
    (B, "center", 530_400, 22_160_060, 35_882_427),
    (f"{B},81,256", "none", 11_177_649_600, 1_146_617_856_000, 0),
    (f"{B},81,256", "center", 11_177_649_600, 1_853_002_140_758, 6_777_007_252_427),
    (f"{B},81,256,625", "none", 6_997_208_649_600, 1_433_272_320_000_000, 0),
    (f"{B},81,256,625", "center", 6_997_208_649_600, 2_318_105_678_089_508, 12_720_651_636_552_427),
    (
        "3,4,5,7,11,9,16,25,49,81,121,256,625,2401,14641",
        "leaf",
        144_111_718_793_178_936_483_840_000,
        2_705_963_586_782_877_716_483_871_216_764,
        178_940_587,
    ),
]


@pytest.mark.parametrize(("stars", "loops", "vertices", "nonzeros", "triangles"), STARS)
def test_star_products_match_the_paper(cli, stars, loops, vertices, nonzeros, triangles):
    plan = cli(f"plan --model exact --stars {stars} --star-loops {loops} --json").json
    assert (plan["vertices"], plan["nonzeros"], plan["triangles"]) == (
        vertices,
        nonzeros,
        triangles,
    )
    assert 2 * plan["edges"] == nonzeros
    assert sum(count for _, count in plan["degree_histogram"]) == vertices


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


SMALL = {
    "odd scale": {"scale": 7, "initiator": "0.5 0.3; 0.12 0.08"},
    "3x3 undirected": {
        "scale": 4,
        "initiator": "4 2 0; 1 1 1; 2 0 1",
        "edges": 700,
        "undirected": True,
    },
    "kept, no loops": {"scale": 6, "duplicates": "keep", "self_loops": "drop", "undirected": True},
    "noisy, restricted": {"vertices": 100, "noise": 0.1, "edge_factor": 4},
    "smooth": {"scale": 4, "smooth": [5], "edge_factor": 3, "undirected": True},
    "coins": {"scale": 7, "model": "bernoulli", "initiator": "1 0.6; 0.4 0.1"},
    "undirected coins": {
        "scale": 7,
        "model": "bernoulli",
        "initiator": ".9 .6; .6 .1",
        "undirected": True,
    },
}


@pytest.mark.parametrize("flags", SMALL.values(), ids=SMALL)
def test_expectations_are_those_of_the_explicit_matrix(flags):
    spec = ks.GraphSpec(**flags)
    levels, size = level_matrices(spec), spec.vertex_count
    resampled = [resample(np.array(spec.initiator), side) for side in spec.smooth]
    mass = (shuffled_product(levels + resampled) if resampled else product(levels))[:size, :size]
    coins, kept = spec.model == "bernoulli", spec.duplicates == "keep"
    mass = mass if coins else mass / mass.sum()
    if spec.undirected:
        mass = np.triu(mass) if coins else folded(mass)
    mass -= np.diag(mass.diagonal()) * (spec.self_loops == "drop")
    cells = mass if coins else spec.draws * mass if kept else 1 - (1 - mass) ** spec.draws
    around = mass + mass.T - np.diag(mass.diagonal())
    if coins:
        alone = (1 - mass).prod(axis=0) * (1 - mass + np.diag(mass.diagonal())).prod(axis=1)
    else:
        alone = (1 - around.sum(axis=1)) ** spec.draws
    figures = expectations.predict_random(spec)
    assert not figures.errors
    assert (figures.edges, figures.self_loops) == pytest.approx((cells.sum(), cells.trace()))
    assert figures.isolated == pytest.approx(alone.sum())

    lists = cells + np.triu(cells, 1).T * spec.undirected
    degrees = np.arange(600)
    if kept:
        laws = [stats.binom.pmf(degrees, spec.draws, row.sum() / spec.draws) for row in lists]
    else:
        laws = [
            np.fft.irfft(np.fft.rfft([1 - row, row], 600, axis=0).prod(axis=1)) for row in lists
        ]
    predicted = dict(figures.histogram)
    distance = np.abs(np.sum(laws, axis=0) - [predicted.get(d, 0) for d in degrees]).sum() / 2
    assert distance < (1e-5 if kept else 0.01) * size


@pytest.mark.parametrize(
    "flags",
    [
        {"scale": 24},
        {"scale": 24, "preset": "graphalytics"},
        {"scale": 22, "model": "bernoulli", "initiator": "0.98 0.6; 0.5 0.1"},
    ],
)
def test_sampled_sums_are_within_their_stated_errors(flags, monkeypatch):
    spec = ks.GraphSpec(**flags)
    exact = expectations.predict_random(spec)
    monkeypatch.setattr(weighted_sample, "MAX_CLASS_WORK", 0)
    monkeypatch.setattr(
        weighted_sample, "_weighted_sample", cache(weighted_sample._weighted_sample.__wrapped__)
    )
    sampled = expectations.predict_random.__wrapped__(spec)
    assert 0 < sampled.errors["isolated"] < 0.002 * spec.vertex_count
    for name, error in sampled.errors.items():
        assert getattr(sampled, name) == pytest.approx(getattr(exact, name), abs=4 * error + 1e-3)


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


@pytest.mark.parametrize("scale", [16, 26, 36])
def test_the_papers_closed_forms_agree_with_the_exact_sums(scale):
    spec = ks.GraphSpec(scale=scale, duplicates="keep")
    forms, plan = ClosedForms.of(spec), ks.plan(spec)
    assert forms.isolated_vertices() == pytest.approx(plan.isolated_vertices, abs=0.01 * 2**scale)
    counts = dict(plan.degree_histogram)
    peaks = [round(forms.middle_degree * forms.ratio**place) for place in range(scale // 2)]
    peaks = [d for d in peaks if math.e * math.log(2) * scale <= d <= min(4000, 2 ** (scale / 2))]
    assert peaks
    for degree in (peak + round(side * peak**0.5) for peak in peaks for side in (-1, 0, 1)):
        assert forms.degree_count(degree) == pytest.approx(counts[degree], rel=0.15)
        shape = forms.degree_count_shape(degree) / math.sqrt(2 * math.pi)
        assert shape == pytest.approx(counts[degree], rel=0.15)


def test_theorem_4_gives_the_advice_on_noise():
    assert 0.08 < ClosedForms.of(ks.GraphSpec(scale=26)).smoothing_noise() < 0.11
    assert "--noise 0.09" in ks.plan(ks.GraphSpec(scale=26)).warnings[-1]
    assert "comb" not in str(ks.plan(ks.GraphSpec(scale=26, noise=0.09)).warnings)


def test_the_densification_exponent_is_how_edges_grow():
    flags = {"model": "bernoulli", "initiator": "0.9 0.6; 0.6 0.2"}
    small, large = (ks.plan(ks.GraphSpec(**flags, scale=scale)) for scale in (20, 21))
    assert small.densification_exponent == pytest.approx(math.log2(large.edges / small.edges))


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
