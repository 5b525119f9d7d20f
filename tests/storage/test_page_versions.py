"""Every Parquet file that we write has version 1 data pages, which all readers know."""

from io import BytesIO

import fastparquet
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from kron_spark.storage.parquet import thrift

# From parquet.thrift
PAGE_TYPE = 1
COMPRESSED_SIZE = 3
DATA_PAGE = 0
DICTIONARY_PAGE = 2
DATA_PAGE_V2 = 3

PROPERTIES = ["b:bool", "c:choice:red,green", "s:string:0,9", "w:double"]
TIME = {"time": "2024-01-01,2024-02-01", "as_of": "2024-01-29"}


def page_types(file):
    content = BytesIO(file.read_bytes())
    footer = pq.read_metadata(file)
    found = set()
    for group in map(footer.row_group, range(footer.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            start = content.seek(chunk.dictionary_page_offset or chunk.data_page_offset)
            while content.tell() < start + chunk.total_compressed_size:
                header = thrift.decode(content)
                found.add(header[PAGE_TYPE].value)
                content.seek(header[COMPRESSED_SIZE].value, 1)
    return found


def test_a_version_2_page_is_recognised(tmp_path):
    pq.write_table(pa.table({"b": [True]}), tmp_path / "file", data_page_version="2.0")
    assert page_types(tmp_path / "file") == {DATA_PAGE_V2}


@pytest.mark.parametrize("output", ["dataset", "changes", "answers", "ladybug", "graphar"])
def test_every_output_has_version_1_pages(tmp_path, output):
    spec = ks.GraphSpec(scale=5, vertex_property=PROPERTIES, edge_property=PROPERTIES, **TIME)
    dataset = tmp_path / "dataset"
    folder = tmp_path / output
    ks.generate(spec, dataset, encoding="plain")
    if output == "changes":
        ks.changes(dataset, output=folder, format="delta")
    elif output == "answers":
        ks.answers(dataset, output=folder, algorithms="wcc")
    elif output != "dataset":
        ks.export(dataset, to=output, output=folder)
    files = [f for f in folder.rglob("*") if f.is_file() and f.read_bytes().startswith(b"PAR1")]
    assert set().union(*map(page_types, files)) - {DICTIONARY_PAGE} == {DATA_PAGE}


def test_fastparquet_reads_lists_of_nullable_choices(tmp_path):
    colour = {"name": "c", "kind": "choice", "values": ["red", "green"], "nulls": 0.3}
    ks.generate(ks.GraphSpec(scale=6, edge_property=[colour]), tmp_path, encoding="plain")
    [file] = (tmp_path / "adjacency").iterdir()
    with open(file, "rb") as source:
        frame = fastparquet.ParquetFile(source).to_pandas(["edge_c"])
    assert list(frame.edge_c) == pq.read_table(file)["edge_c"].to_pylist()
