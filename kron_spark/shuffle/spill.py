"""Shuffle rows on the local disk, where they wait until their partition's turn.

Each thread appends to a file of its own. A batch is stored as the offsets of its partitions and
then its payloads, so memory holds only where each batch starts. The files have no name, and vanish
with the process however it ends.
"""

import os
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO

import numpy as np

from kron_spark.arrow import arrays
from kron_spark.arrow.arrays import Batches
from kron_spark.core.jit import Words
from kron_spark.shuffle.serializer import payloads_of

READ_BYTES = 2**20  # Payloads are passed on in buffers of at least this size.
OFFSET_BYTES = 8


class Spill:
    """Batches of shuffle rows in temporary files. A context manager, which deletes them.

    With no folder given, they go to Spark's local disks on an executor, and else to `TMPDIR`.
    """

    def __init__(self, partitions: int, folder: str | None = None) -> None:
        spark_folders = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")
        folder = folder or spark_folders[os.getpid() % len(spark_folders)]
        self._partitions = partitions
        self._folder = folder if os.path.isdir(folder) else None
        self._files: dict[int, IO[bytes]] = {}  # by thread
        self._batches: list[tuple[int, int, int]] = []  # task, position and file descriptor

    def __enter__(self) -> "Spill":
        return self

    def __exit__(self, *exception: object) -> None:
        # Freeing gigabytes takes the system a while, so several files are closed at once.
        if len(self._files) > 1:
            with ThreadPoolExecutor() as pool:
                list(pool.map(lambda file: file.close(), self._files.values()))
        else:
            for file in self._files.values():
                file.close()

    def write(self, batches: Batches, task: int = 0) -> None:
        """Stores batches that are each sorted by partition. They are read in the order of tasks."""
        thread = threading.get_ident()
        if thread not in self._files:
            self._files[thread] = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        file = self._files[thread]
        for batch in batches:
            partitions = arrays.to_numpy(batch.column(0))
            rows = np.searchsorted(partitions, np.arange(self._partitions + 1))
            offsets = arrays.offsets_of(batch.column(1))[rows]
            position = file.tell()
            file.write((offsets - offsets[0] + position + offsets.nbytes).data)
            file.write(payloads_of(batch).data)
            self._batches.append((task, position, file.fileno()))
        file.flush()

    def read(self, partition: int) -> Iterator[Words]:
        """A partition's payloads, several to a buffer."""
        waiting = []
        size = 0
        for _, position, descriptor in sorted(self._batches):
            two_offsets = os.pread(
                descriptor, 2 * OFFSET_BYTES, position + partition * OFFSET_BYTES
            )
            start, stop = memoryview(two_offsets).cast("q")
            if stop > start:
                waiting.append((descriptor, start, stop))
                size += stop - start
            if size >= READ_BYTES:
                yield _read(waiting, size)
                waiting = []
                size = 0
        if waiting:
            yield _read(waiting, size)


def _read(places: list[tuple[int, int, int]], size: int) -> Words:
    """One buffer of `size` bytes, read from places given as a descriptor, a start and a stop."""
    buffer = np.empty(size, np.uint8)
    done = 0
    for descriptor, start, stop in places:
        if os.preadv(descriptor, [buffer[done : done + stop - start].data], start) < stop - start:
            raise OSError("a temporary file of the shuffle was cut short")
        done += stop - start
    return buffer.view(np.uint64)
