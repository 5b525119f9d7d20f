"""Reading some columns of a stored table, with or without row numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.storage.dataset import StoredTable


@dataclass(frozen=True)
class Projection:
    """Some columns of a stored table, which are read one file to a task."""

    table: StoredTable
    names: Sequence[str] | None = None  # None for all columns
    first_rows: Sequence[int] | None = None  # each file's first row number, if rows are numbered

    @property
    def tasks(self) -> range:
        return self.table.tasks

    def numbered(self) -> "Projection":
        """The same columns, and then one that numbers the table's rows from 0."""
        counts = (file.rows for file in self.table.files)
        return replace(self, first_rows=list(accumulate(counts, initial=0)))

    def read(self, task: int) -> Iterator[pa.RecordBatch]:
        """The rows of one file. Each column is named after its position."""
        rows_read = 0
        for batch in self.table.read(task, self.names):
            columns = batch.columns
            if self.first_rows is not None:
                first_row = self.first_rows[task] + rows_read
                columns.append(to_arrow(np.arange(len(batch)) + first_row))
            rows_read += len(batch)
            yield pa.record_batch(columns, names=[str(place) for place in range(len(columns))])
