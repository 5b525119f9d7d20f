import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from kron_spark.arrow.checksums import MODULUS, checksum

SCHEMA = pa.schema({"id": pa.int64(), "name": pa.string(), "tags": pa.list_(pa.string())})
TEXTS = st.text("ab\0é", max_size=3)
ROWS = st.lists(st.tuples(st.integers(0, 3), TEXTS, st.lists(TEXTS, max_size=3)), max_size=6)


def batch_of(rows):
    return pa.record_batch([[row[i] for row in rows] for i in range(3)], schema=SCHEMA)


@given(ROWS, st.randoms(), st.integers(0, 6))
def test_order_and_boundaries_do_not_matter(rows, random, cut):
    shuffled = batch_of(random.sample(rows, len(rows)))
    total = checksum(shuffled[:cut]) + checksum(shuffled[cut:])
    assert total % MODULUS == checksum(batch_of(rows))


def test_everything_else_matters():
    tables = [
        [],
        [(0, "", [])],
        [(0, "", []), (0, "", [])],
        [(0, "\0", [])],
        [(0, "", [""])],
        [(0, "ab", [])],
        [(0, "ba", [])],
        [(0, "", ["a", "b"])],
        [(0, "", ["b", "a"])],
        [(0, "", ["ab"])],
        [(0, "a", []), (1, "b", [])],
        [(0, "b", []), (1, "a", [])],
    ]
    assert len({checksum(batch_of(rows)) for rows in tables}) == len(tables)
