"""Our own pages and footers, held to a plain encoder, to PyArrow's files and to other readers."""

from io import BytesIO

import numpy as np
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kron_spark as ks
from kron_spark.arrow.schemas import table_spec
from kron_spark.storage.dataset import Dataset
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.lakes.commits import Commit
from kron_spark.storage.location import Location
from kron_spark.storage.options import FileOptions
from kron_spark.storage.parquet import page_encoder, parquet_files, thrift
from kron_spark.storage.parquet.writer import ParquetWriter
from tests.storage import awkward_ids
from tests.storage.awkward_ids import TABLE, batch_of, of_width
from tests.support.lakes import READERS
from tests.support.slow_versions import delta_binary_packed
from tests.support.tables import ROOT, sql, tuples

LENGTHS = st.sampled_from([0, 0, 0, 1, 1, 2, 7, 8, 9, 31, 32, 33, 64, 65, 256, 257, 258, 700])
LISTS = st.lists(st.builds(of_width, st.integers(0, 9), LENGTHS, st.integers(0, 64)), max_size=9)
PARQUET_READERS = {
    "PyArrow": lambda file: tuples(pq.read_table(file)),
    "DuckDB": lambda file: sorted(sql(f"from '{file}'")),
    "Polars": lambda file: sorted(polars.read_parquet(file).rows()),
}


def expected(batches):
    return tuples(pa.Table.from_batches(batches, TABLE.schema))


@pytest.mark.parametrize("width", range(65))
def test_pages_are_the_plain_encoders(width):
    for count in (1, 2, 64, 65, 66, 257, 258, 600):
        ids = of_width(count, count, width)
        [page] = page_encoder.id_pages(np.array(ids))
        assert page.body.tobytes() == delta_binary_packed(ids)


@given(st.lists(LISTS, max_size=3), st.sampled_from([1, 8, 50, 300, 2**18]), st.integers(0, 80))
def test_any_lists_read_back_equal(tmp_path, monkeypatch, groups, page_values, empties):
    monkeypatch.setattr(page_encoder, "PAGE_VALUES", page_values)
    monkeypatch.setattr(parquet_files, "ROW_GROUP_ROWS", 12)
    groups = [
        [*lists[:1], *[[]] * empties, *lists[1:]] if index == 1 else lists
        for index, lists in enumerate(groups)
    ]
    batches = [
        batch_of(of_width(0, len(lists), 64), lists)[index % 2 :]
        for index, lists in enumerate(groups)
    ]
    awkward_ids.write(tmp_path / "file.parquet", batches)
    for read in PARQUET_READERS.values():
        assert read(tmp_path / "file.parquet") == expected(batches)


@pytest.mark.parametrize("reader", [*PARQUET_READERS, *READERS])
def test_awkward_ids_read_back_equal(tmp_path, reader):
    batches = list(awkward_ids.batches())
    file = awkward_ids.write(tmp_path / "file.parquet", batches)
    if reader in PARQUET_READERS:
        assert PARQUET_READERS[reader](tmp_path / file.name) == expected(batches)
    else:
        lake_logs.commit(reader, Commit(Location.parse(tmp_path), TABLE.schema, (file,)))
        assert tuples(READERS[reader](tmp_path)[0]) == expected(batches)


@pytest.mark.parametrize("name", ["vertices", "edges", "adjacency"])
def test_a_file_has_the_released_schema_and_statistics(cli, tmp_path, name):
    released = ROOT / "tests/fixtures/v1/parquet"
    spec = Dataset.open(Location.parse(released)).spec
    [old_file] = (released / name).iterdir()
    old_rows = pq.read_table(old_file)
    table = table_spec(spec.graph, name, "in_neighbors" in old_rows.column_names)
    with parquet_files.creating(Location.parse(tmp_path / "new"), table) as add:
        add(old_rows.to_batches()[0])
    old = pq.read_metadata(old_file)
    new = pq.read_metadata(tmp_path / "new")
    assert (new.schema, new.metadata, new.num_rows) == (old.schema, old.metadata, old.num_rows)
    same = ("path_in_schema", "num_values", "statistics", "encodings", "compression")
    old_columns, new_columns = (footer.row_group(0).to_dict()["columns"] for footer in (old, new))
    for ours, theirs in zip(new_columns, old_columns, strict=True):
        assert [ours[key] for key in same] == [theirs[key] for key in same]


def test_field_ids_are_kept_and_a_row_group_can_be_skipped(tmp_path):
    schema = pa.schema([pa.field("id", pa.int64(), False, {"PARQUET:field_id": "7"})])
    with pa.OSFile(str(tmp_path / "file"), "wb") as sink:
        writer = ParquetWriter(sink, schema, [], FileOptions())
        for start in range(-100, 100, 10):
            writer.write(pa.record_batch([list(range(start, start + 10))], schema=schema))
            writer.end_row_group()
        writer.close({})
    assert sql(f"select field_id from parquet_schema('{tmp_path}/file') where name = 'id'") == [
        (7,)
    ]
    bounds = sql(
        f"select stats_min_value, stats_max_value from parquet_metadata('{tmp_path}/file')"
    )
    assert bounds == [(str(start), str(start + 9)) for start in range(-100, 100, 10)]


def test_pyarrows_footer_is_written_back_byte_for_byte():
    file = BytesIO()
    columns = {f"c{index}": [index, None] for index in range(20)} | {
        "t": ["a", "é"],
        "l": [[0.5], []],
    }
    pq.write_table(
        pa.table(columns), file, sorting_columns=[pq.SortingColumn(0)], write_page_index=True
    )
    footer = file.getvalue()[-8 - int.from_bytes(file.getvalue()[-8:-4], "little") : -8]
    assert thrift.encode(thrift.decode(BytesIO(footer))) == footer


@pytest.mark.parametrize("reader", PARQUET_READERS)
def test_a_hubs_properties_are_split_over_pages(tmp_path, monkeypatch, reader):
    properties = ["w:double", "note:string", "at:timestamp:2020-01-01,2021-01-01"]
    spec = ks.GraphSpec(scale=8, edge_property=properties)
    files = []
    sizes = []
    for page_values in (page_encoder.PAGE_VALUES, 20):
        monkeypatch.setattr(page_encoder, "PAGE_VALUES", page_values)
        ks.generate(spec, tmp_path / str(page_values), tables="adjacency")
        files += (tmp_path / str(page_values) / "adjacency").iterdir()
        sizes.append(pq.read_metadata(files[-1]).row_group(0).column(2).total_compressed_size)
    assert sizes[1] > sizes[0], "more pages have more headers"
    assert PARQUET_READERS[reader](files[1]) == PARQUET_READERS[reader](files[0])
