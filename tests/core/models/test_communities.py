"""Communities and reciprocity, cell by cell against the matrices that define them."""

import random

import igraph
import numpy as np
import pyarrow as pa
import pytest
from scipy import linalg, stats

import kron_spark as ks
from kron_spark.core.models.descent import Descent
from kron_spark.core.models.noise import level_matrices
from kron_spark.core.models.reciprocity import Reciprocal
from kron_spark.core.models.smoothing import resample
from tests.support.slow_versions import (
    cell_counts,
    coins_p_value,
    fits,
    folded,
    multinomial_p_value,
    product,
    shuffled_product,
)
from tests.support.tables import checksums, edge_table, rows
from tests.support.timed import YEAR

INITIATOR = np.array([[0.45, 0.3], [0.1, 0.15]])
AMONG, WITHIN = 0.75, 0.6


def halves(skew):
    return np.array([skew, 1 - skew])


def squares(levels, is_small, weight=1.0):
    """The diagonal squares of one layer, found by recursion."""
    if levels == 1 or is_small(2**levels, weight):
        return [weight * product([np.outer(halves(WITHIN), halves(WITHIN))] * levels)]
    return [b for share in halves(AMONG) for b in squares(levels - 1, is_small, weight * share)]


def layer_squares(edge_type, size, share):
    if size:
        return squares(edge_type.levels, lambda side, _: side <= size)
    draws = (
        edge_type.draws
        * share
        / product([halves(AMONG)] * edge_type.levels)[0, : edge_type.source.count].sum()
    )
    largest = min(other.size or edge_type.side for other in edge_type.communities)
    return squares(
        edge_type.levels,
        lambda side, w: side <= largest and draws * w / side**2 >= edge_type.community_density,
    )


def matrix(edge_type):
    parts = [
        (1 - sum(share for _, share in edge_type.communities), product(level_matrices(edge_type)))
    ]
    parts += [
        (share, linalg.block_diag(*layer_squares(edge_type, size, share)))
        for size, share in edge_type.communities
    ]
    parts = [
        (share, part[: edge_type.source.count, : edge_type.source.count]) for share, part in parts
    ]
    whole = sum(share * part / part.sum() for share, part in parts)
    return folded(whole) if edge_type.undirected else whole


def spec_of(**flags):
    shape = {"initiator": INITIATOR, "duplicates": "keep", "community_skew": (AMONG, WITHIN)}
    return ks.GraphSpec(**shape | {"edges": 300_000} | flags)


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize(
    "flags",
    [
        {"scale": 5, "communities": "4:0.5"},
        {"vertices": 27, "communities": "2:0.3,8:0.4", "noise": 0.08},
        {"scale": 6, "communities": "auto:0.6", "community_density": 230},
        {"vertices": 50, "communities": "auto:0.5,16:0.5", "community_density": 150},
    ],
)
def test_draws_follow_the_mixture_and_not_a_wrong_one(flags, undirected):
    spec = spec_of(**flags, undirected=undirected)
    edge_type = spec.graph.edge_type(None)
    counts = cell_counts(Descent(edge_type, 5000))
    assert fits(multinomial_p_value(counts, matrix(edge_type)))
    other_skew = spec_of(**flags, undirected=undirected, community_skew=0.7).graph.edge_type(None)
    wrong = cell_counts(Descent(other_skew, 5000))
    assert not fits(multinomial_p_value(wrong, matrix(edge_type)))
    sides = [len(square) for square in layer_squares(edge_type, *spec.communities[0])]
    labels = pa.Table.from_batches(ks.vertex_batches(spec))["community"].to_numpy()
    expected = np.repeat(range(len(sides)), sides)[: edge_type.source.count]
    assert (np.unique(labels, return_inverse=True)[1] == expected).all()
    assert len(set(sides)) > 1 or spec.communities[0].size


def test_smoothing_levels_lie_above_the_communities():
    edge_type = spec_of(scale=3, smooth=[3], communities="4:0.5").graph.edge_type(None)
    among = resample(np.outer(halves(AMONG), halves(AMONG)), 3).sum(axis=1)
    inside = linalg.block_diag(
        *(b for w in among for b in squares(3, lambda side, _: side <= 4, w))
    )
    whole = shuffled_product([INITIATOR] * 3 + [resample(INITIATOR, 3)]) + inside
    assert fits(multinomial_p_value(cell_counts(Descent(edge_type, 5000)), whole))


def test_pairs_follow_the_folded_matrix_and_directions_the_initiator():
    weights = product([INITIATOR] * 3)
    trials = 300
    mutual = 0.4 / 1.6
    specs = (
        spec_of(scale=3, edges=50_000, reciprocity=0.4, seed=s, community_skew=None)
        for s in range(trials)
    )
    edge_types = (spec.graph.edge_type(None) for spec in specs)
    counts = np.array([cell_counts(Reciprocal(e, Descent(e.pairs)), 1) for e in edge_types])
    pairs = np.triu(np.maximum(counts, counts.transpose(0, 2, 1))).sum(axis=0)
    assert pairs.sum() == trials * 50_000 / (1 + mutual)
    assert fits(multinomial_p_value(pairs, folded(weights)))
    upper = np.triu_indices(8, 1)
    seen = (counts > 0).sum(axis=0)
    chances = mutual + (1 - mutual) * weights / (weights + weights.T)
    for side in (lambda m: m[upper], lambda m: m.T[upper]):
        assert fits(coins_p_value(side(seen), side(chances), trials))
        assert not fits(coins_p_value(side(seen), side(chances.T), trials))


def ends(spec):
    return [edge_table(spec)[end].to_numpy() for end in ("src", "dst")]


def test_louvain_finds_the_communities():
    spec = ks.GraphSpec(scale=15, communities="128:0.7", duplicates="keep", scramble=True)
    src, dst = ends(spec)
    labels = pa.Table.from_batches(ks.vertex_batches(spec))["community"].to_numpy()
    is_inside = labels[src] == labels[dst]
    assert 0.69 <= is_inside.mean() <= 0.75
    random.seed(0)
    found = np.array(
        igraph.Graph(edges=np.stack([src, dst], 1)).simplify().community_multilevel().membership
    )
    together = found[src] == found[dst]
    assert together[is_inside].mean() - together[~is_inside].mean() >= 0.6


@pytest.mark.parametrize("reciprocity", [0, 0.02, 0.3, 0.9, 1])
@pytest.mark.parametrize("duplicates", ["drop", "redraw"])
def test_the_share_of_mirrored_edges_is_as_asked(reciprocity, duplicates):
    spec = ks.GraphSpec(scale=12, edges=30_001, reciprocity=reciprocity, duplicates=duplicates)
    edges = [*zip(*ends(spec), strict=True)]
    apart = {(src, dst) for src, dst in edges if src != dst}
    assert np.mean([(dst, src) in apart for src, dst in apart]) == pytest.approx(
        reciprocity, abs=0.02
    )
    assert len(set(edges)) == len(edges)
    assert len(edges) == 30_001 or duplicates == "drop"


def test_a_snapshot_has_the_same_reciprocity():
    spec = ks.GraphSpec(scale=12, reciprocity=0.8, time=YEAR, as_of="2024-06-01", edge_deletes=0.5)
    assert ks.stats(edge_table(spec))["reciprocity"] == pytest.approx(0.8, abs=0.02)


WITH_TIME = {
    "time": YEAR,
    "as_of": "2024-10-01",
    "vertex_deletes": 0.1,
    "edge_property": "w:double",
}
PEOPLE = {
    "vertex": {
        "P": {"count": 900, "properties": [{"name": "x", "kind": "bool", "homophily": 1}]},
        "Q": {"count": 9},
    },
    "edge": {
        "K": {"from": "P", "to": "P", "communities": "16:0.5", "reciprocity": 0.5},
        "L": {"from": "P", "to": "P", "communities": "16:0.2", "undirected": True},
        "M": {"from": "P", "to": "Q", "out_degree": 1},
    },
}


@pytest.mark.parametrize(
    "flags",
    [
        {"scale": 14, "communities": "64:0.5,1024:0.2", "noise": 0.1, "drop_isolated": True},
        {
            "vertices": 20_000,
            "communities": "auto:0.7",
            "community_skew": "0.7,0.6",
            "undirected": True,
        },
        {
            "scale": 10,
            "smooth": "3,5",
            "communities": "auto:0.9",
            "duplicates": "redraw",
            "edge_factor": 4,
        },
        {
            "scale": 13,
            "reciprocity": 0.3,
            "duplicates": "keep",
            "scramble": True,
            "initiator": INITIATOR,
        },
        {
            "scale": 12,
            "reciprocity": 0.6,
            "communities": "auto:0.5",
            "drop_isolated": True,
            **WITH_TIME,
        },
        {
            "scale": 6,
            "initiator": "4 2 0; 1 1 1; 2 0 1",
            "edges": 9000,
            "reciprocity": 0.1,
            "communities": "27:0.5",
        },
        {"scale": 10, "reciprocity": 1, "duplicates": "keep", "seed": 1},
        {"scale": 10, "reciprocity": 0.5, "communities": "16:0.5", "scale_factor": 2},
        PEOPLE,
    ],
)
def test_the_tables_agree_with_each_other_and_with_the_plan(tmp_path, small_files, flags):
    spec = ks.GraphSpec(**flags)
    ks.generate(spec, tmp_path / "g", in_neighbors="scramble" in flags)
    assert [check for check in ks.validate(tmp_path / "g")["checks"] if not check["passed"]] == []
    if not (spec.is_typed or spec.time):
        plan, found = ks.plan(spec), ks.stats(tmp_path / "g")
        assert (plan.vertices, plan.edges) == pytest.approx(
            (found["vertices"], found["edges"]), rel=0.02
        )
        planned, seen = (
            [sum(n for d, n in h if d >= k) for k in (1, 4, 16)]
            for h in (plan.degree_histogram, found["degree_histogram"])
        )
        assert planned == pytest.approx(seen, abs=0.03 * found["vertices"])


@pytest.mark.slow
def test_spark_and_the_stored_join_give_the_same_tables(cli, tmp_path, spark, small_files):
    spec = ks.GraphSpec(**PEOPLE)
    ks.generate(spec, tmp_path / "spark", spark=spark, tables="adjacency/K")
    ks.generate(spec, tmp_path / "g", tables="vertices,edges")
    assert cli("adjacency", tmp_path / "g").status == 0
    assert checksums(tmp_path / "spark").items() < checksums(tmp_path / "g").items()
    assert len({row[1:] for row in rows(tmp_path / "g", "vertices/P")}) == -(-900 // 16)


def test_homophily_is_a_chance_or_a_share_of_the_variance():
    kinds = {"own": "double", "vector": "vector:4"}
    properties = [{"name": name, "kind": kind, "homophily": 0.7} for name, kind in kinds.items()]
    spec = ks.GraphSpec(scale=16, communities="64:0.5", vertex_property=properties)
    table = pa.Table.from_batches(ks.vertex_batches(spec))
    values = table["own"].to_numpy().reshape(-1, 64)
    assert fits(stats.binomtest(int(stats.mode(values, axis=1).count.sum()), 2**16, 0.7).pvalue)
    vectors = np.stack(table["vector"].to_numpy()).reshape(-1, 64, 4)
    assert (vectors.var(), vectors.var(axis=1, ddof=1).mean()) == pytest.approx((1, 0.3), rel=0.05)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"communities": "64"}, "not SIZE:SHARE"),
        ({"communities": "4:0.6,8:0.6"}, "more than 1"),
        ({"communities": "4:0.5", "community_density": 1}, "needs a size of auto"),
        ({"communities": "4:0.5", "out_degree": 2}, "--communities does not go with --out-degree"),
        ({"communities": "4:0.5", "vertex_property": "community:bool"}, "another column"),
        ({"reciprocity": 0.5, "undirected": True}, "no reverse"),
        ({"reciprocity": 0.5, "model": "bernoulli", "initiator": "1 .5; .5 0"}, "no draws"),
        (
            {"vertex_property": {"name": "x", "kind": "bool", "homophily": 0.5}},
            "needs --communities",
        ),
        (
            PEOPLE | {"edge": {"M": {"from": "P", "to": "Q", "communities": "4:1"}}},
            "must be the same",
        ),
        (
            PEOPLE | {"edge": PEOPLE["edge"] | {"L": PEOPLE["edge"]["L"] | {"communities": "8:1"}}},
            "share their sizes",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(flags, message):
    with pytest.raises(ValueError, match=message):
        ks.GraphSpec(**flags, scale=None if "vertex" in flags else 5)
