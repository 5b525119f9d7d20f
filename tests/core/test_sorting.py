import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kron_spark.core.sorting import FITS_CACHE, order, sort, with_order


def keys_with(seed, count, mask):
    """Only the mask's bits vary, so some masks give long runs of ties in the high bits."""
    return np.random.default_rng(seed).integers(0, 2**64, count, np.uint64) & np.uint64(mask)


MASKS = st.integers(0, 2**64 - 1) | st.sampled_from([2**64 - 1, 2**63 + 2**20 - 1, 2**62 + 1, 7])


@given(st.integers(0, 99), st.integers(0, 5000), MASKS)
def test_sort_agrees_with_numpy(seed, count, mask):
    keys = keys_with(seed, count, mask)
    expected = np.sort(keys)
    sort(keys)
    assert (keys == expected).all()


@pytest.mark.parametrize("mask", [2**64 - 1, 2**63 + 2**25 - 1, 3])
def test_sort_agrees_with_numpy_beyond_the_cache(mask):
    keys = keys_with(0, FITS_CACHE + 1000, mask)
    expected = np.sort(keys)
    sort(keys)
    assert (keys == expected).all()


@given(st.integers(0, 2000), st.lists(MASKS, min_size=1, max_size=3))
def test_order_agrees_with_lexsort(count, masks):
    columns = [keys_with(seed, count, mask).view(np.int64) for seed, mask in enumerate(masks)]
    assert (order(columns) == np.lexsort(columns[::-1])).all()


@given(st.integers(0, 99), st.integers(0, 5000), MASKS, st.integers(1, 600))
def test_a_short_spare_array_is_enough(seed, count, mask, spare):
    keys = keys_with(seed, count, mask)
    expected = np.sort(keys)
    sort(keys, np.empty(spare, np.uint64))
    assert (keys == expected).all()


@given(st.lists(st.integers(-9, 9)) | st.lists(st.integers(-(2**63), 2**63 - 1)))
def test_a_column_comes_with_its_order(values):
    column, permutation = with_order(np.array(values, np.int64))
    assert column.tolist() == sorted(values)
    assert permutation.tolist() == sorted(range(len(values)), key=values.__getitem__)
