"""`validate --against` finds each kind of fault that a pipeline makes."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kron_spark as ks
from tests.support.tables import edge_table
from tests.support.timed import EVERYTHING, TYPES, YEAR

LATER = "2024-11-01"


@pytest.fixture
def later(tmp_path, monkeypatch, small_files):
    """The right edges at a later time than the dataset's."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("kron_spark.analysis.validation.against_table.PARTITION_WORDS", 500)
    ks.generate(ks.GraphSpec(**EVERYTHING), "g")
    return edge_table(ks.GraphSpec(**EVERYTHING | {"as_of": LATER}))


def weights(rows):
    return sorted(row["w"] for row in rows)


def test_each_fault_is_found_and_shown(cli, later):
    right = {(r["src"], r["dst"], r["created"]): r for r in later.to_pylist()}
    old = {(r["src"], r["dst"], r["created"]): r for r in pq.read_table("g/edges").to_pylist()}
    deleted = next(row for key, row in old.items() if key not in right)
    key, stale = next((key, row) for key, row in old.items() if right.get(key, row) != row)
    fresh = right.pop(key)
    lost, doubled, *rest = right.values()
    theirs = pa.Table.from_pylist([*rest, doubled, doubled, deleted, stale], later.schema)
    pq.write_table(theirs, "theirs.parquet")
    found = ks.validate("g", against="theirs.parquet", table="edges", as_of=LATER)
    assert (found["valid"], found["missing"], found["extra"]) == (False, 2, 3)
    assert weights(found["examples"]["missing"]) == weights([lost, fresh])
    assert weights(found["examples"]["extra"]) == weights([doubled, deleted, stale])
    outcome = cli("validate g --against theirs.parquet --table edges --as-of", LATER)
    assert (outcome.status, str(stale["w"]) in outcome.out) == (1, True)


@pytest.mark.parametrize("format", ["parquet", "delta", "iceberg"])
def test_a_table_may_be_shaped_in_its_own_way(later, format, tmp_path):
    types = {"w": pa.float64(), "created": pa.timestamp("us"), "dst": pa.int32(), "src": pa.int32()}
    theirs = later.select(list(types)).cast(pa.schema(types))
    theirs = theirs.rename_columns(["W", "created", "dst", "src"])
    theirs = theirs.append_column("loaded", pa.array(["today"] * len(theirs)))
    path = tmp_path / "theirs"
    if format == "parquet":
        pq.write_to_dataset(theirs, path, ["src"], use_deprecated_int96_timestamps=True)
    elif format == "delta":
        from deltalake import write_deltalake

        for version in (theirs[:5], theirs):
            write_deltalake(path, version, mode="overwrite", partition_by=["loaded"])
    else:
        from pyiceberg.catalog.sql import SqlCatalog

        catalog = SqlCatalog("c", uri=f"sqlite:///{tmp_path}/c.db", warehouse=str(tmp_path))
        catalog.create_namespace("db")
        catalog.create_table("db.t", theirs.schema, location=str(path)).append(theirs)
    assert ks.validate("g", against=path, table="edges", as_of=LATER)["valid"]
    assert not ks.validate("g", against=path, table="edges")["valid"]


@pytest.mark.parametrize("table", ["vertices/A", "edges/AB", "adjacency/AA"])
@pytest.mark.parametrize("drop_isolated", [False, True])
def test_every_table_can_be_had_at_any_time(tmp_path, small_blocks, table, drop_isolated):
    flags = TYPES | {"time": YEAR, "vertex_deletes": 0.3, "drop_isolated": drop_isolated}
    for name, as_of in {"g": "2024-03-01", "theirs": LATER}.items():
        ks.generate(ks.GraphSpec(**flags, as_of=as_of), tmp_path / name)
    given = {"against": tmp_path / "theirs" / table, "table": table}
    assert ks.validate(tmp_path / "g", as_of=LATER, **given)["valid"]
    assert ks.validate(tmp_path / "g", **given)["extra"] > 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--against g/vertices --table edges", "has no column src"),
        ("--against g/manifest.json --table edges", "is not Parquet"),
        ("--against nowhere --table edges", "no table at"),
        ("--against g/edges", "such as --table edges"),
        ("--against g/edges --table edge", "did you mean edges"),
        ("--against g/edges --table edges --as-of 2030-01-01", "outside --time"),
        ("--as-of 2024-03-01", "give it as --against"),
        ("--against text.parquet --table edges", "column src that cannot be read as int64"),
    ],
)
def test_what_cannot_be_compared_is_refused(cli, later, flags, message):
    pq.write_table(later.set_column(0, "src", pa.array(["x"] * len(later))), "text.parquet")
    outcome = cli("validate g", flags)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_times_in_the_wrong_unit_are_shown(later):
    wrong = later["created"].cast(pa.int64()).cast(pa.timestamp("ms"))
    pq.write_table(later.set_column(2, "created", wrong), "theirs.parquet")
    found = ks.validate("g", against="theirs.parquet", table="edges", as_of=LATER)
    assert found["missing"] == found["extra"] == len(later)
