"""What one commit to a lake table holds."""

from typing import NamedTuple

import pyarrow as pa

from kron_spark.storage.location import Location
from kron_spark.storage.parquet import DataFile

# Each of our commits states its own version under this key, which tells it from another writer's.
VERSION_KEY = "kron_spark.version"
BATCH = "batch"  # the column by which a change table is partitioned


class Commit(NamedTuple):
    """The data files that become a table's rows."""

    folder: Location  # of the files
    schema: pa.Schema
    files: tuple[DataFile, ...]
    plain: bool = False  # Their ids are not delta-encoded.
