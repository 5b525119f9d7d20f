"""The row counts and hash sums that `validate` takes from each file of a dataset.

Two tables agree if a sum of hashes is the same over both, so no join is needed.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.checksums import checksum
from kron_spark.arrow.schemas import TableSpec
from kron_spark.core.errors import RunFailed
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.spec import Spec
from kron_spark.core.tables import Role
from kron_spark.jobs.edges import edge_partition
from kron_spark.jobs.vertices import vertex_batches, vertex_partition
from kron_spark.storage.dataset import StoredTable

Sums = Counter[str]


def sum_file(spec: Spec, table: TableSpec, stored: StoredTable, file: int) -> Sums | str:
    """The file's sums, or why it cannot be read."""
    sums: Sums = Counter()
    schema = table.schema
    try:
        for batch in filter(len, stored.read(file)):
            if batch.schema.names != schema.names or any(c.null_count for c in batch.columns):
                return "has other columns than the spec gives, or nulls"
            batch = arrays.cast_to(schema, batch)
            sums.update(rows=len(batch), checksum=checksum(batch))
            sums.update(_edges(spec, batch) if table.role is Role.EDGES else _vertices(spec, batch))
            if table.role is Role.ADJACENCY:
                sums.update(_lists(spec, batch))
    except (RunFailed, pa.ArrowException) as error:
        return f"cannot be read ({str(error.__cause__ or error).partition('.')[0]})"
    return sums


def regenerated(sampler: Sampler, count: int, task: int) -> int:
    return sum(map(checksum, edge_partition(sampler, task, count)))


def all_ids(spec: Spec, count: int, task: int) -> int:
    bare = Spec(vertices=spec.vertex_count, edges=0)
    return sum(map(checksum, vertex_partition(bare, task, count)))


def _sum(columns: Sequence[pa.Array]) -> int:
    return checksum(pa.record_batch(list(columns), names=list(map(str, range(len(columns))))))


def _outside(ids: pa.Array, id_count: int) -> int:
    return int((arrays.to_numpy(ids, np.uint64) >= id_count).sum())


def _edges(spec: Spec, batch: pa.RecordBatch) -> dict[str, int]:
    """The sums of some edges. The adjacency lists must sum to `entries` and `in_entries`."""
    src, dst, *properties = batch.columns
    entries = checksum(batch)
    if spec.undirected:
        loops = arrays.to_arrow(np.flatnonzero(arrays.to_numpy(src) == arrays.to_numpy(dst)))
        entries += _sum([dst, src, *properties]) - checksum(batch.take(loops))
    outside = _outside(src, spec.src_count) + _outside(dst, spec.dst_count)
    return {"outside": outside, "entries": entries, "in_entries": _sum([dst, src])}


def _vertices(spec: Spec, batch: pa.RecordBatch) -> dict[str, int]:
    own = batch.columns[: 1 + len(spec.vertex_property)]
    return {
        "outside": _outside(own[0], spec.vertex_count),
        "ids": _sum(own[:1]),
        "vertices": _sum(own),
        "regenerated": sum(map(checksum, vertex_batches(spec, arrays.to_numpy(own[0])))),
    }


def _lists(spec: Spec, batch: pa.RecordBatch) -> dict[str, int]:
    lists = batch.columns[1 + len(spec.vertex_property) :]
    width = 1 + len(spec.edge_property)
    sums = {"disorder": 0}
    for name, columns in {"entries": lists[:width], "in_entries": lists[width:]}.items():
        if columns:
            lengths = [np.diff(arrays.offsets_of(column)) for column in columns]
            owners = np.repeat(arrays.to_numpy(batch.column(0)), lengths[0])
            members = [column.flatten() for column in columns]
            ids = arrays.to_numpy(members[0])
            sums["disorder"] += int(((ids[1:] < ids[:-1]) & (owners[1:] == owners[:-1])).sum())
            if all((length == lengths[0]).all() for length in lengths):
                sums[name] = _sum([arrays.to_arrow(owners), *members])
    return sums
