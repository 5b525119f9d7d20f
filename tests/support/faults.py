"""Task functions that fail halfway, once each. Spark's workers import them from here."""

from pathlib import Path

from kron_spark.jobs.adjacency import write_partition as _write_partition
from kron_spark.jobs.edge_shuffle import shuffle_edges as _shuffle_edges


def _fail_once(marker):
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return
    raise ConnectionError(f"a fault at {Path(marker).name}")


def failing_map(folder, *arguments):
    """One task fails after its first entries."""
    for entries in _shuffle_edges(*arguments):
        yield entries
        _fail_once(f"{folder}/map")


def failing_reduce(folder, *arguments):
    """Task 1, the second of its group, fails as its entries arrive."""
    *leading, task, arrived = arguments

    def cut_short():
        yield from arrived
        if task == 1:
            _fail_once(f"{folder}/reduce")

    _write_partition(*leading, task, cut_short())
