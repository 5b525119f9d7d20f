"""What the edges in neighbour lists are like, worked out from their ends alone.

The lists' vertices have their unscrambled ids, and the neighbours their stored ones.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.columns import batch_rows, property_columns
from kron_spark.arrow.schemas import edge_table
from kron_spark.core.jit import Ints, Mask
from kron_spark.core.sampling.duplicates import copy_numbers
from kron_spark.core.scrambling import relabel_ids, smaller_first
from kron_spark.core.spec.spec import Spec
from kron_spark.core.time.lifetimes import Lifetimes, edge_lifetimes
from kron_spark.core.time.timeline import snapshot_time
from kron_spark.shuffle.csr import Csr, sorted_copies


def list_properties(spec: Spec, lists: Csr) -> list[pa.Array]:
    """The edges' columns. Copies of an edge come in the order of those."""
    table = edge_table(spec)

    def pieces() -> Iterator[list[pa.Array]]:
        for part, src, dst, places in _edges(spec, lists):
            copies = arrays.to_numpy(lists.properties[0])[part] if lists.properties else places
            lifetimes = edge_lifetimes(spec, src, dst, copies) if spec.time else None
            state = lifetimes.state(snapshot_time(spec)) if lifetimes else None
            yield sorted_copies(places, property_columns(table, [src, dst, copies], state))

    fields = [*table.schema][2:]
    return arrays.concatenated(pieces(), len(lists.ids), fields) if fields else []


def alive(spec: Spec, lists: Csr, incoming: bool = False) -> Csr:
    """The lists at `as_of`. Where copies have gone, outgoing ones carry their numbers."""
    if not spec.is_partial:
        return lists
    return _filtered(spec, lists, incoming, lambda edges: edges.alive(snapshot_time(spec)))


def existing(spec: Spec, lists: Csr, incoming: bool = False) -> Csr:
    """The lists of the edges that are there at any time."""
    return _filtered(spec, lists, incoming, Lifetimes.exist) if spec.vertex_deletes else lists


def _filtered(spec: Spec, lists: Csr, incoming: bool, stay: Callable[[Lifetimes], Mask]) -> Csr:
    if not len(lists.ids):
        return lists
    kept, numbers = np.empty(len(lists.ids), bool), []
    for part, src, dst, copies in _edges(spec, lists):
        kept[part] = stay(edge_lifetimes(spec, *((dst, src) if incoming else (src, dst)), copies))
        if spec.duplicates == "keep" and not incoming:
            numbers.append(copies[kept[part]])
    lengths = np.add.reduceat(kept, lists.offsets[:-1], dtype=np.int64)
    offsets = np.append(0, np.cumsum(lengths[lengths > 0]))
    carried = [arrays.to_arrow(np.concatenate(numbers))] if numbers else []
    return Csr(lists.row_ids[lengths > 0], offsets, lists.ids[kept], carried)


def _edges(spec: Spec, lists: Csr) -> Iterator[tuple[slice, Ints, Ints, Ints]]:
    """Stretches of the entries, with their unscrambled ends and places among their copies."""
    (row_ids, offsets, ids, _), start = lists, 0
    while start == 0 or start < len(ids):
        stop = _past_copies(offsets, ids, start + batch_rows(spec.edge_columns))
        src = np.repeat(row_ids, np.diff(offsets.clip(start, stop)))
        dst = relabel_ids(spec, ids[start:stop], True, spec.target)
        places = copy_numbers(src, dst, 0)
        if spec.undirected:
            smaller_first(src, dst := dst if spec.scramble else dst.copy())
        yield slice(start, stop), src, dst, places
        start = max(1, stop)


def _past_copies(offsets: Ints, ids: Ints, place: int) -> int:
    """The first place among the lists' neighbours, from this one on, that splits no copies."""
    if place >= len(ids):
        return len(ids)
    end_of_list = offsets[np.searchsorted(offsets, place)]
    return place + int(np.searchsorted(ids[place:end_of_list], ids[place - 1], "right"))
