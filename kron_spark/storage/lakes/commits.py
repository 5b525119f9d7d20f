"""What one commit to a lake table holds."""

from typing import NamedTuple

import pyarrow as pa

from kron_spark.storage.location import Location
from kron_spark.storage.parquet.parquet_files import DataFile

# Each of our commits states its own version under this key, which tells it from another writer's.
VERSION_KEY = "kron_spark.version"
# A Delta commit has this key if we follow it with a checkpoint, which cannot carry a mark itself.
CHECKPOINT_KEY = "kron_spark.checkpoint"
LAST_CHECKPOINT = "_last_checkpoint"
BATCH = "batch"  # the column by which a change table is partitioned


def checkpoint_of(commit: Location) -> Location:
    """The Delta checkpoint of a commit's version."""
    return commit.parent / commit.name.replace(".json", ".checkpoint.parquet")


class Commit(NamedTuple):
    """The data files that become a table's rows."""

    folder: Location  # of the files
    schema: pa.Schema
    files: tuple[DataFile, ...]
    plain: bool = False  # whether the files' ids are plain, and not delta-encoded
