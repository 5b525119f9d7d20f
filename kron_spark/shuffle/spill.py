"""The local engine's shuffle files, in which rows wait until their partition's turn.

Each thread appends to a file of its own. The files have no name, so they vanish with the
process, however it ends.
"""

import os
import tempfile
import threading
from array import array
from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import pyarrow as pa

from kron_spark.arrow.arrays import Batches, to_numpy


class Spill(ExitStack):
    """Shuffle rows on disk, with an index by partition in memory."""

    def __init__(self, schema: pa.Schema, folder: str | None, partitioner: Iterable[int]) -> None:
        super().__init__()
        self._schema, self._folder = schema, folder
        self._own = threading.local()
        # Per partition: the descriptor, start and length of each row in turn.
        self._places = {partition: array("q") for partition in partitioner}

    def write(self, shuffle_rows: Batches) -> None:
        if not hasattr(self._own, "file"):
            file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            self._own.file = self.enter_context(file)
            self._own.stream = pa.ipc.new_stream(file, self._schema)
            self._own.stream.write_batch(pa.RecordBatch.from_struct_array(self._nothing()))
        file, stream = self._own.file, self._own.stream
        for batch in shuffle_rows:
            for row, partition in enumerate(to_numpy(batch.column(0)).tolist()):
                if partition in self._places:
                    start = file.tell()
                    stream.write_batch(batch.slice(row, 1))
                    self._places[partition].fromlist([file.fileno(), start, file.tell() - start])
        file.flush()

    def read(self, partition: int) -> Iterator[pa.RecordBatch]:
        places = self._places[partition]
        for descriptor, start, length in zip(places[::3], places[1::3], places[2::3], strict=True):
            message = pa.py_buffer(os.pread(descriptor, length, start))
            yield pa.ipc.read_record_batch(message, self._schema)

    def _nothing(self) -> pa.Array:
        """An empty array, whose writing makes a stream put out its header before any row."""
        return pa.nulls(0, pa.struct(list(self._schema)))
