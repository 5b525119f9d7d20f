"""PySpark's daemon, but the first task to write adjacency records hangs with its file half done.

That gives the tests a known instant in the middle of a run, whatever the machine's speed.
"""

import os
import runpy
import threading

import pyarrow as pa

record_batch, batches = pa.record_batch, []


def stall_at_the_second_batch(*arguments, **keywords):
    batch = record_batch(*arguments, **keywords)
    if "neighbors" in batch.schema.names:
        batches.append(len(batch))
        if len(batches) == 2:
            try:
                os.symlink(str(os.getpid()), os.environ["STALLED_WORKER"])  # Atomic, with content.
            except FileExistsError:
                return batch
            threading.Event().wait()
    return batch


if __name__ == "__main__":
    pa.record_batch = stall_at_the_second_batch
    runpy.run_module("pyspark.daemon", run_name="__main__")
