"""The kinds that are not uniform, against SciPy; and nulls and cases."""

import math
import re
from collections import Counter
from datetime import date

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import kron_spark as ks
from kron_spark.core.properties.elementary import exp, log, sin
from kron_spark.core.properties.values import _remainder
from tests.support.schemas import NEW_KINDS, TABLES
from tests.support.slow_versions import fits, multinomial_p_value

ROWS = 2**17


def table(*properties):
    return pa.Table.from_batches(
        ks.vertex_batches(ks.GraphSpec(scale=17, vertex_property=properties))
    )


def values(kind):
    return table(f"x:{kind}")["x"].to_pylist()


@given(st.floats(-700, 700), st.floats(1e-300, 1e300))
def test_exp_sin_and_log_are_within_a_few_units_in_the_last_place(power, value):
    assert abs(exp(power) - math.exp(power)) <= 3 * math.ulp(math.exp(power))
    assert abs(sin(power / 446) - math.sin(power / 446)) <= 4 * math.ulp(math.sin(power / 446))
    assert abs(log(value) - math.log(value)) <= 4 * math.ulp(math.log(value))


@pytest.mark.parametrize(
    ("kind", "law", "wrong"),
    [
        ("normal:38,12", stats.norm(38, 12), stats.norm(38, 12.5)),
        ("lognormal:3,0.5", stats.lognorm(0.5, scale=math.exp(3)), stats.lognorm(0.5, scale=20.5)),
        ("exponential:5", stats.expon(scale=5), stats.expon(scale=5.2)),
    ],
)
def test_a_real_kind_has_its_law(kind, law, wrong):
    assert fits(stats.kstest(values(kind), law.cdf).pvalue)
    assert not fits(stats.kstest(values(kind), wrong.cdf).pvalue)


@pytest.mark.parametrize(
    ("skew", "count"), [(0, 7), (0.5, 300), (1, 1000), (1.1, 50), (4, 9), (0.8, 9000)]
)
def test_zipf_has_its_law(skew, count):
    counts = np.bincount(values(f"zipf:{skew},{count}"), minlength=count + 1)
    assert fits(multinomial_p_value(counts, stats.zipfian(skew, count).pmf(range(count + 1))))
    assert not fits(
        multinomial_p_value(counts, stats.zipfian(skew + 0.1, count).pmf(range(count + 1)))
    )


@pytest.mark.parametrize(
    ("kind", "weights"),
    [
        ("bool:0.3", {True: 3, False: 7}),
        ("weighted:a=5,b=0,c=0.5,d=2,e=0", {"a": 5, "c": 0.5, "d": 2}),
        ("date:2024-02-28,2024-03-01", {date(2024, 2, 28): 1, date(2024, 2, 29): 1}),
        ("pattern:\\?#?", {f"?{d}{chr(c)}": 1 for d in range(10) for c in range(65, 91)}),
    ],
)
def test_a_discrete_kind_has_its_weights(kind, weights):
    counts = Counter(values(kind))
    assert counts.keys() == weights.keys()
    assert fits(
        multinomial_p_value(np.array([counts[k] for k in weights]), np.array([*weights.values()]))
    )


def test_a_vectors_values_are_independent_and_standard_normal():
    vectors = np.array(values("vector:3"))
    assert fits(stats.kstest(vectors.ravel(), "norm").pvalue)
    assert np.abs(np.corrcoef(vectors.T) - np.eye(3)).max() < 5 / math.sqrt(ROWS)


def test_nulls_hide_a_share_of_the_values_and_change_no_other():
    some = table({"name": "x", "kind": "normal:0,1", "nulls": 0.1})["x"].to_pylist()
    assert fits(stats.binomtest(some.count(None), ROWS, 0.1).pvalue / 2)
    assert all(one in (None, whole) for one, whole in zip(some, values("normal:0,1"), strict=True))
    assert fits(stats.kstest([v for v in some if v is not None], "norm").pvalue)


def test_each_row_has_the_kind_of_its_case():
    rows = table(*NEW_KINDS, *TABLES).slice(0, 999).to_pylist()
    patterns = {"US": "Austin|Reno", "DE": r"\\\d", "JP": "[-0-9a-f]{36}"}
    assert all(re.fullmatch(patterns[row["w"]], row["city"]) for row in rows)
    assert all((row["pay"] > 1) == row["b"] for row in rows if row["pay"] is not None)
    assert {row["team"] for row in rows} == {"Sales, North", " R&D", "", None}


@given(st.integers(0, 2**64 - 1), st.integers(1, 2**64 - 1), st.integers(0, 63), st.integers(-1, 1))
def test_the_quick_remainder_is_exact(word, span, shift, beside):
    span = max(1, span >> shift)
    for each in (word, (word - word % span + beside) % 2**64, 2**64 - 1):
        assert _remainder(np.uint64(each), np.uint64(span)) == each % span
