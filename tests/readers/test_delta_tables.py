"""Other writers' Delta tables. tests/connectors has those that Spark writes."""

import json
import string
import struct
import uuid
import zlib
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, QueryBuilder, write_deltalake

from kron_spark.core.errors import BadInput
from tests.readers.lake_tables import table_rows, uploaded
from tests.readers.reading import read
from tests.support.s3 import s3  # noqa: F401
from tests.support.tables import tuples

ROWS = [(n, n + 1) for n in range(10)]
Z85 = string.digits + string.ascii_letters + ".-:+=^!/*?&<>()[]{}@%$#"


def by_delta_rs(folder):
    query = QueryBuilder().register("t", DeltaTable(folder)).execute("select * from t")
    return tuples(pa.table(query.read_all()))


def commit(folder, version, *actions):
    (folder / "_delta_log").mkdir(parents=True, exist_ok=True)
    (folder / f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def creation(features=(), mapping=None):
    """The actions that create a table of `src` and `dst`."""
    fields = [{"name": n, "type": "long", "nullable": True, "metadata": {}} for n in ("src", "dst")]
    if mapping:
        for number, field in enumerate(fields, 1):
            field["metadata"]["delta.columnMapping.id"] = number
            field["metadata"]["delta.columnMapping.physicalName"] = f"col-{number}"
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7}
    metadata = {
        "id": str(uuid.UUID(int=1)),
        "format": {"provider": "parquet", "options": {}},
        "schemaString": json.dumps({"type": "struct", "fields": fields}),
        "partitionColumns": [],
        "configuration": {"delta.columnMapping.mode": mapping} if mapping else {},
    }
    protocol |= {"readerFeatures": features, "writerFeatures": features}
    return [{"protocol": protocol}, {"metaData": metadata}]


def added(folder, name="a.parquet", schema=None, **more):
    """Writes `ROWS` in row groups of four, and returns the action that adds the file."""
    schema = schema or pa.schema({"src": pa.int64(), "dst": pa.int64()})
    folder.mkdir(exist_ok=True)
    pq.write_table(pa.table([*zip(*ROWS, strict=True)], schema), folder / name, row_group_size=4)
    file = {"path": name, "size": (folder / name).stat().st_size, "partitionValues": {}}
    return {"add": file | {"modificationTime": 0, "dataChange": True} | more}


def z85(content):
    words = struct.iter_unpack(">I", content + bytes(-len(content) % 4))
    return "".join(Z85[word // 85**power % 85] for [word] in words for power in range(4, -1, -1))


def deletion_vector(folder, storage, rows):
    """A vector of a few rows, laid out by hand as one of Roaring's array containers."""
    bitmap = struct.pack(f"<IIHHI{len(rows)}H", 12346, 1, 0, len(rows) - 1, 16, *rows)
    content = struct.pack("<IQI", 1681511377, 1, 0) + bitmap
    vector = {"storageType": storage, "sizeInBytes": len(content), "cardinality": len(rows)}
    if storage == "i":
        return vector | {"pathOrInlineDv": z85(content)}
    name = uuid.UUID(bytes=bytes([sum(rows)]) * 16)
    file = folder / "ab" / f"deletion_vector_{name}.bin"
    file.parent.mkdir(parents=True, exist_ok=True)
    size, checksum = (struct.pack(">I", n) for n in (len(content), zlib.crc32(content)))
    file.write_bytes(b"\x01" + size + content + checksum)
    place = file.as_uri() if storage == "p" else "ab" + z85(name.bytes)
    return vector | {"pathOrInlineDv": place, "offset": 1}


@pytest.mark.parametrize("checkpoint", [False, True])
def test_the_rows_are_those_that_delta_rs_reads(tmp_path, checkpoint):
    def some(first):
        texts = ["a b", "50%", "%41", "x=y/z", "é+"]
        return pa.table({"n": range(first, first + 5), "part": texts})

    write_deltalake(tmp_path, some(0), partition_by=["part"])
    write_deltalake(tmp_path, some(10), mode="overwrite")
    write_deltalake(tmp_path, some(20), mode="append")
    if checkpoint:
        DeltaTable(tmp_path).create_checkpoint()
        (tmp_path / f"_delta_log/{0:020}.json").unlink()
    DeltaTable(tmp_path).delete("n = 11 or n = 22")
    assert table_rows(tmp_path) == by_delta_rs(tmp_path)
    assert [n for n, _ in table_rows(tmp_path)] == [10, 12, 13, 14, 20, 21, 23, 24]


def test_a_null_partition_and_a_later_column_are_null(tmp_path):
    days = pa.table({"n": [1, 2], "day": [date(2024, 1, 2), None]})
    write_deltalake(tmp_path, days, partition_by=["day"])
    more = pa.table({"n": [3], "day": [date(2024, 1, 3)], "w": [0.5]})
    write_deltalake(tmp_path, more, mode="append", schema_mode="merge")
    assert table_rows(tmp_path) == [
        (1, "2024-01-02", None),
        (2, None, None),
        (3, "2024-01-03", 0.5),
    ]


def test_a_file_needs_no_statistics_and_its_path_is_decoded_once(tmp_path):
    commit(tmp_path, 0, *creation(), added(tmp_path, "a%41 b.parquet", path="a%2541%20b.parquet"))
    assert read(tmp_path) == ROWS


@pytest.mark.parametrize("storage", ["u", "p", "i"])
def test_only_a_files_last_deletion_vector_counts(tmp_path, storage):
    first, last = (deletion_vector(tmp_path, storage, rows) for rows in ([1], [0, 4, 5, 6, 7, 9]))
    counted = {"stats": json.dumps({"numRecords": len(ROWS)})}
    old, new = (added(tmp_path, deletionVector=each, **counted) for each in (first, last))
    commit(tmp_path, 0, *creation(["deletionVectors"]), old)
    commit(tmp_path, 1, new, {"remove": old["add"]})
    assert table_rows(tmp_path) == by_delta_rs(tmp_path) == [ROWS[n] for n in (1, 2, 3, 8)]


def test_a_damaged_deletion_vector_is_refused(tmp_path):
    file = added(tmp_path, deletionVector=deletion_vector(tmp_path, "u", [1]))
    commit(tmp_path, 0, *creation(["deletionVectors"]), file)
    [stored] = tmp_path.glob("ab/*.bin")
    content = bytearray(stored.read_bytes())
    content[-6] = 2  # another row
    stored.write_bytes(content)
    with pytest.raises(BadInput, match="is damaged"):
        table_rows(tmp_path)


@pytest.mark.parametrize(("mapping", "names"), [("name", ["col-1", "col-2"]), ("id", ["dst", "x"])])
def test_mapped_columns_are_found(tmp_path, mapping, names):
    ids = [{"PARQUET:field_id": number} for number in "12"]
    schema = pa.schema(pa.field(n, pa.int64(), metadata=i) for n, i in zip(names, ids, strict=True))
    commit(tmp_path, 0, *creation(["columnMapping"], mapping), added(tmp_path, schema=schema))
    assert read(tmp_path) == ROWS


def test_a_remote_table_is_read_with_the_settings_in_its_uri(tmp_path, s3, monkeypatch):  # noqa: F811
    """It has a V2 checkpoint, a deletion vector and, as a shallow clone has, an absolute path."""
    folder = tmp_path / "t"
    files = [
        added(folder, deletionVector=deletion_vector(folder, "u", [0])),
        added(folder, "b c.parquet", path=f"s3a://{s3.bucket}/t/b%20c.parquet"),
    ]
    (folder / "_delta_log/_sidecars").mkdir(parents=True)
    for file in files:
        file["add"]["partitionValues"] = None  # PyArrow cannot infer an empty map.
    pq.write_table(pa.Table.from_pylist(files), folder / "_delta_log/_sidecars/one.parquet")
    actions = [*creation(["v2Checkpoint", "deletionVectors"]), {"sidecar": {"path": "one.parquet"}}]
    checkpoint = folder / f"_delta_log/{7:020}.checkpoint.{uuid.UUID(int=2)}.json"
    checkpoint.write_text("\n".join(map(json.dumps, actions)))
    assert table_rows(uploaded(folder, s3, monkeypatch)) == sorted(ROWS[1:] + ROWS)


def test_a_checkpoint_that_lacks_a_part_is_passed_over(tmp_path):
    commit(tmp_path, 0, *creation(), added(tmp_path))
    (tmp_path / f"_delta_log/{0:020}.checkpoint.{1:010}.{2:010}.parquet").write_text("a part")
    assert table_rows(tmp_path) == ROWS


@pytest.mark.parametrize(
    ("version", "actions", "cause"),
    [
        (2, [], "lacks version 1"),
        (1, creation(["catalogManaged"]), "the feature catalogManaged"),
        (1, [{"protocol": {"minReaderVersion": 4}}], "a reader of version 4"),
        (1, [{"add": {"size": 1}}], "lacks the field 'path'"),
        (1, ["not an action"], "cannot be read"),
    ],
)
def test_a_log_that_we_cannot_follow_is_refused(tmp_path, version, actions, cause):
    commit(tmp_path, 0, *creation(), added(tmp_path))
    commit(tmp_path, version, *actions)
    with pytest.raises(BadInput, match=cause):
        table_rows(tmp_path)
