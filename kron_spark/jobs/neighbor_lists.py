"""The lifetimes and columns of the edges in neighbour lists, worked out from their ends alone.

The lists' owners have their unscrambled ids, and the neighbours have their stored ids.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.columns import batch_rows
from kron_spark.arrow.rows import EdgeRows, at_snapshot_time, make_columns
from kron_spark.arrow.schemas import schema_of
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.jit import Ints, Mask
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.scrambling import smaller_first, unscrambled_ids
from kron_spark.core.time.lifetimes import Lifetimes
from kron_spark.shuffle.csr import Csr, sorted_copies
from kron_spark.shuffle.entries import Side


class _Stretch(NamedTuple):
    """Consecutive entries of some lists, as edges with unscrambled ends."""

    entries: slice
    src: Ints
    dst: Ints
    places: Ints  # of each entry among the copies of its edge that are in the list


def list_columns(edge_type: EdgeType, lists: Csr) -> list[pa.Array]:
    """The columns of the edges in outgoing lists. Copies of an edge are ordered by their values."""
    columns = edge_type.value_columns
    if not columns:
        return []

    def pieces() -> Iterator[list[pa.Array]]:
        for stretch in _stretches(edge_type, lists):
            copies = stretch.places
            if lists.properties:  # Some copies have gone, so the others carry their numbers.
                copies = arrays.to_numpy(lists.properties[0])[stretch.entries]
            rows = at_snapshot_time(EdgeRows(edge_type, [stretch.src, stretch.dst, copies]))
            yield sorted_copies(stretch.places, make_columns(rows, columns))

    return arrays.concatenated(pieces(), len(lists.ids), [*schema_of(columns)])


def in_snapshot(edge_type: EdgeType, lists: Csr, side: Side) -> Csr:
    """The lists as the snapshot has them. If copies are kept, outgoing ones carry their numbers."""
    history = edge_type.history
    if history is None or not history.is_partial:
        return lists
    return _filtered(edge_type, lists, side, lambda edges: edges.alive(history.snapshot_time))


def ever_existing(edge_type: EdgeType, lists: Csr, side: Side) -> Csr:
    """The lists without the edges that never exist, because one of their ends has gone first."""
    if edge_type.history is None or not edge_type.history.vertex_deletes:
        return lists
    return _filtered(edge_type, lists, side, Lifetimes.exist)


def _filtered(
    edge_type: EdgeType, lists: Csr, side: Side, stays: Callable[[Lifetimes], Mask]
) -> Csr:
    if not len(lists.ids):
        return lists
    is_kept = np.empty(len(lists.ids), bool)
    kept_copy_numbers = []
    for entries, owners, neighbors, copies in _stretches(edge_type, lists):
        ends = [neighbors, owners] if side is Side.IN else [owners, neighbors]
        is_kept[entries] = stays(EdgeRows(edge_type, [*ends, copies]).lifetimes())
        if edge_type.duplicates == "keep" and side is Side.OUT:
            kept_copy_numbers.append(copies[is_kept[entries]])
    lengths = np.add.reduceat(is_kept, lists.offsets[:-1], dtype=np.int64)
    offsets = np.append(0, np.cumsum(lengths[lengths > 0]))
    carried = [arrays.to_arrow(np.concatenate(kept_copy_numbers))] if kept_copy_numbers else []
    return Csr(lists.row_ids[lengths > 0], offsets, lists.ids[is_kept], carried)


def _stretches(edge_type: EdgeType, lists: Csr) -> Iterator[_Stretch]:
    """The lists' entries, about a batch at a time. Empty lists give one empty stretch."""
    step = batch_rows(edge_type.value_columns)
    start = 0
    while True:
        stop = _past_copies(lists.offsets, lists.ids, start + step)
        src = np.repeat(lists.row_ids, np.diff(lists.offsets.clip(start, stop)))
        dst = unscrambled_ids(edge_type.target, lists.ids[start:stop])
        places = copy_numbers(src, dst, 0)
        if edge_type.undirected:
            if not edge_type.target.scramble:
                dst = dst.copy()  # It may still be a view of the lists.
            smaller_first(src, dst)
        yield _Stretch(slice(start, stop), src, dst, places)
        if stop >= len(lists.ids):
            return
        start = stop


def _past_copies(offsets: Ints, ids: Ints, place: int) -> int:
    """The first place among the lists' neighbours, from this one on, that splits no copies."""
    if place >= len(ids):
        return len(ids)
    end_of_list = offsets[np.searchsorted(offsets, place)]
    return place + int(np.searchsorted(ids[place:end_of_list], ids[place - 1], "right"))
