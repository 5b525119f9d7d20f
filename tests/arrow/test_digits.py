import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from kron_spark.arrow.digits import iso_times


@given(st.lists(st.datetimes() | st.none()))
def test_times_are_written_as_python_writes_them(times):
    texts = iso_times(pa.array(times, pa.timestamp("us"))).to_pylist()
    assert texts == [time and time.isoformat(timespec="microseconds") + "Z" for time in times]
