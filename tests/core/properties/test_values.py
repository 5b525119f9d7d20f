import uuid
from collections import Counter
from datetime import datetime, timezone

import pytest
from scipy import stats

from kron_spark import GraphSpec
from kron_spark.jobs.vertices import vertex_batches
from tests.support.slow_versions import SIGNIFICANCE
from tests.support.tables import EVERY_KIND, edge_table, tuples


def values(kind, ids=range(20_000), **flags):
    spec = GraphSpec(scale=20, vertex_property=f"p:{kind}", **flags)
    batches = vertex_batches(spec.graph.vertex_type(None), ids)
    return [value for batch in batches for value in batch["p"].to_pylist()]


def is_uniform(sample, outcomes):
    counts = Counter(sample)
    return (
        set(counts) == set(outcomes) and stats.chisquare([*counts.values()]).pvalue > SIGNIFICANCE
    )


def test_doubles_are_uniform():
    assert stats.kstest(values("double"), "uniform").pvalue > SIGNIFICANCE
    assert stats.kstest(values("double:-3,5"), stats.uniform(-3, 8).cdf).pvalue > SIGNIFICANCE


def test_a_double_stays_below_its_upper_bound():
    assert set(values("double:1,1.0000000000000002")) == {1.0}


def test_longs_include_both_bounds():
    assert is_uniform(values("long:-2,4"), range(-2, 5))


@pytest.mark.parametrize("high", [2**62, 2**63 - 1])
def test_wide_longs_have_no_modulo_bias(high):
    law = stats.uniform(-(2.0**63), high + 2.0**63)
    sample = list(map(float, values(f"long:{-(2**63)},{high}")))
    assert stats.kstest(sample, law.cdf).pvalue > SIGNIFICANCE


def test_strings_have_uniform_lengths_and_letters():
    texts = values("string:0,29")
    assert is_uniform(map(len, texts), range(30))
    assert is_uniform("".join(texts), "abcdefghijklmnopqrstuvwxyz234567")


def test_uuids_are_distinct_and_of_version_4():
    texts = values("uuid")
    assert len(set(texts)) == len(texts)
    assert all(str(uuid.UUID(text, version=4)) == text for text in texts)


def test_choices_keep_their_text():
    assert is_uniform(values("choice:a b,<i>,größe:1"), ["a b", "<i>", "größe:1"])


def test_timestamps_fill_their_range():
    moments = values("timestamp:2024-01-01,2024-01-02T01:00:00+01:00")
    assert {moment.date() for moment in moments} == {datetime(2024, 1, 1).date()}
    assert is_uniform((moment.astimezone(timezone.utc).hour for moment in moments), range(24))


@pytest.mark.parametrize("prop", EVERY_KIND)
def test_a_value_depends_on_seed_and_id_alone(prop):
    kind = prop.partition(":")[2]
    assert values(kind, range(50, 100)) == values(kind, range(100), undirected=True)[50:]
    assert values(kind, range(100)) != values(kind, range(100), seed=1)


def test_every_copy_of_an_edge_has_its_own_value(small_blocks):
    spec = GraphSpec(scale=1, edges=2000, duplicates="keep", edge_property=["a:double", "b:double"])
    assert len({value for row in tuples(edge_table(spec)) for value in row[2:]}) == 4000
