"""Spark Structured Streaming reads a lake table of changes whole, and in order."""

from itertools import chain, pairwise

import pytest

import kron_spark as ks
from tests.support.tables import sql

pytestmark = pytest.mark.connectors

BATCHES = 214  # An Iceberg table merges its manifests after each 100.
FILE_LIMITS = {"delta": "maxFilesPerTrigger", "iceberg": "streaming-max-files-per-micro-batch"}


@pytest.fixture(scope="module", params=FILE_LIMITS)
def changes(request, tmp_path_factory):
    """A change table's format, its folder, and its rows as DuckDB reads them from the files."""
    folder, format = tmp_path_factory.mktemp("stream"), request.param
    spec = ks.GraphSpec(scale=11, time="2024-01-01,2025-01-01", as_of="2024-06-01")
    ks.generate(spec, folder / "g", tables="edges", workers=1)
    written = ks.changes(folder / "g", output=folder / "c", format=format, workers=1)
    assert written["batches"] == BATCHES
    table = folder / "c/edges"
    expected = sql(f"SELECT batch, src, dst FROM '{table}/batch=*/*.parquet' ORDER BY ALL")
    assert {row[0] for row in expected} == set(range(1, BATCHES + 1))
    return format, table, expected


def micro_batches(spark, format, table, checkpoint, **options):
    found = []

    def collect(frame, number):
        found.append(list(map(tuple, frame.select("batch", "src", "dst").collect())))

    source = spark.readStream.format(format).options(**options).load(str(table))
    writer = source.writeStream.foreachBatch(collect).option("checkpointLocation", str(checkpoint))
    query = writer.start()
    try:
        query.processAllAvailable()
    finally:
        query.stop()
    return [rows for rows in found if rows]


def test_a_stream_with_default_options_has_every_row(lake, changes, tmp_path):
    format, table, expected = changes
    assert sorted(chain(*micro_batches(lake, format, table, tmp_path))) == expected


def test_a_stream_of_small_micro_batches_is_whole_and_in_order(lake, changes, tmp_path):
    """Spark keeps no order within a micro-batch, and by default all 214 are in one."""
    format, table, expected = changes
    found = micro_batches(lake, format, table, tmp_path, **{FILE_LIMITS[format]: 50})
    assert len(found) == 5
    for earlier, later in pairwise(found):
        assert max(row[0] for row in earlier) < min(row[0] for row in later)
    assert sorted(chain(*found)) == expected
