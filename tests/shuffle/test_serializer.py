"""Entries come out of a shuffle as a plain sort would give them."""

from bisect import bisect_right

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kron_spark.shuffle import csr, serializer
from kron_spark.shuffle.csr import CsrBuilder, sorted_copies
from kron_spark.shuffle.entries import Entries, Side
from kron_spark.shuffle.partitioners import ANY_ID, HashPartitioner, RangePartitioner
from kron_spark.shuffle.serializer import ShuffleSerializer, payloads_of
from kron_spark.shuffle.spill import Spill
from kron_spark.shuffle.two_level import TwoLevelShuffle

TEXT = pa.schema({"text": pa.string()})


@st.composite
def graphs(draw):
    """A partitioner, and pieces of entries whose ids have any width."""
    ids = draw(st.integers(0, 62).map(lambda bits: range(2**bits)) | st.just(ANY_ID))
    some = draw(st.lists(st.integers(ids.start, ids.stop - 1), min_size=1, max_size=12))
    pair = st.tuples(st.sampled_from(some), st.sampled_from(some))
    pieces = draw(
        st.lists(st.tuples(st.sampled_from(Side), st.lists(pair, max_size=30)), max_size=8)
    )
    if ids is ANY_ID or draw(st.booleans()):
        return HashPartitioner(draw(st.integers(1, 9)), ids), pieces
    return RangePartitioner(np.unique([0, *some[::2], ids.stop]), ids), pieces


def columns(pairs):
    return np.array(pairs, np.int64).reshape(-1, 2).T.copy()


def listed(lists):
    row_ids = np.repeat(lists.row_ids, np.diff(lists.offsets)).tolist()
    properties = (column.to_pylist() for column in lists.properties)
    return list(zip(row_ids, lists.ids.tolist(), *properties, strict=True))


@given(graphs(), st.integers(1, 9), st.booleans())
def test_every_entry_arrives_once_and_in_order(monkeypatch, graph, max_groups, with_text):
    monkeypatch.setattr(serializer, "MIN_GATHERED_ENTRIES", 40)
    monkeypatch.setattr(serializer, "ROW_ENTRIES", 1)
    monkeypatch.setattr(serializer, "MAX_ROW_BYTES", 100)
    partitioner, pieces = graph
    schemas = {Side.OUT: TEXT} if with_text else {}
    sent = []
    expected = {side: [] for side in Side}
    for side, pairs in pieces:
        texts = []
        if side in schemas:
            texts.append(["é" * (place * 7 % 5) for place in range(len(pairs))])
        sent.append(Entries(side, *columns(pairs), [pa.array(t, pa.string()) for t in texts]))
        expected[side] += [(*pair, *rest) for pair, *rest in zip(pairs, *texts, strict=True)]
    shuffle = TwoLevelShuffle(partitioner, ShuffleSerializer(schemas), max_groups=max_groups)
    arrived = {side: [] for side in Side}
    with Spill(len(shuffle.groups)) as spill:
        spill.write(shuffle.pack(sent))
        for group in shuffle.wanted_groups:
            for partition, entries in shuffle.split(group, spill.read(group)):
                for side, lists in zip(Side, shuffle.collect(partition, entries), strict=True):
                    assert listed(lists) == sorted(listed(lists))
                    assert (partitioner.of(lists.row_ids) == partition).all()
                    arrived[side] += listed(lists)
    assert all(sorted(arrived[side]) == sorted(expected[side]) for side in Side)


@given(st.lists(st.integers(0, 2**40), min_size=2, max_size=40, unique=True).map(sorted), st.data())
def test_a_range_is_found_as_bisection_finds_it(bounds, data):
    ids = data.draw(st.lists(st.integers(bounds[0], bounds[-1] - 1))) + bounds[:-1]
    partitioner = RangePartitioner(np.array(bounds), range(2**41))
    assert partitioner.of(np.array(ids)).tolist() == [bisect_right(bounds, v) - 1 for v in ids]
    with pytest.raises(RuntimeError, match="outside"):
        partitioner.of(np.array(bounds[-1:]))


def test_an_entry_from_one_part_of_a_huge_graph_takes_few_bytes():
    rng = np.random.default_rng(0)
    ids = range(2**42)
    ranges = RangePartitioner(np.arange(0, 2**42 + 1, 2**29), ids)
    entries = Entries(
        Side.OUT, rng.integers(2**29, size=10**5), 2**41 + rng.integers(2**18, size=10**5)
    )
    [rows] = ShuffleSerializer().serialize(ranges, [entries])
    assert payloads_of(rows).nbytes == pytest.approx(6 * 10**5, rel=0.001)  # 29 and 18 bits


@given(
    st.lists(st.lists(st.tuples(st.integers(3, 6), st.integers(0, 5)), max_size=9), max_size=9),
    st.sampled_from([6, 2**63]),
    st.booleans(),
)
def test_a_builder_outgrows_its_space_and_can_drop_repeats(monkeypatch, pieces, ids, keep_repeats):
    monkeypatch.setattr(csr, "OVERFLOW_ENTRIES", 7)
    builder = CsrBuilder(range(3, 7), range(ids), capacity=5)
    for pairs in pieces:
        builder.add(*columns(pairs))
    pairs = [pair for piece in pieces for pair in piece]
    assert listed(builder.build(keep_repeats)) == sorted(pairs if keep_repeats else set(pairs))


@given(
    st.lists(st.sampled_from([1, 1, 2, 3, 49, 50, 120]), max_size=8),
    st.sampled_from([int, float, str]),
)
def test_copies_are_sorted_by_their_value(lengths, kind):
    rng = np.random.default_rng(0)
    runs = [list(map(kind, rng.integers(-99, 99, length).tolist())) for length in lengths]
    copies = np.array([number for length in lengths for number in range(length)], np.int64)
    column = pa.array([value for run in runs for value in run], pa.scalar(kind(0)).type)
    [found] = sorted_copies(copies, [column])
    assert found.to_pylist() == [value for run in runs for value in sorted(run)]
