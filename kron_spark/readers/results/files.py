"""Another system's results for a graph's vertices, as text, JSON, a NumPy array or a table."""

import numpy as np
import pyarrow as pa

from kron_spark.arrow.arrays import to_arrow
from kron_spark.core.errors import BadInput
from kron_spark.readers.archives import streams
from kron_spark.readers.detection.signatures import refuse_binary
from kron_spark.readers.folders import index_files, lake_at
from kron_spark.readers.formats import parquet
from kron_spark.readers.results import documents, text
from kron_spark.readers.results.columns import Results
from kron_spark.readers.tables import open_table
from kron_spark.readers.text.stream import Stream
from kron_spark.storage.location import Location

PANDAS_INDEX = "__index_level_0__"


def read_results(path: Location) -> Results:
    """All the columns of a file, a table, or a folder of parts."""
    if not path.is_file() and not path.listing():
        raise BadInput(f"there are no results at {path}")
    if lake_at(path):
        return _of_table(path)
    file_index = index_files(path)
    parts: list[Results] = []
    names = {file.name for file in file_index.files}
    for location in dict.fromkeys(file.location for file in file_index.files):
        for stream in streams(location, str(path)):
            if stream.name not in names:
                continue
            if parquet.FORMAT.recognises(stream):
                return _of_table(path)
            parts.append(_of_stream(stream, parts[0] if parts else None))
    return _joined(str(path), parts)


def _of_stream(stream: Stream, first_part: Results | None) -> Results:
    if stream.start.startswith(np.lib.format.MAGIC_PREFIX):
        return _of_array(stream)
    refuse_binary(stream, "save the results as CSV or Parquet")
    if documents.is_json(stream):
        return documents.read(stream)
    return text.read(stream, first_part.names if first_part else ())


def _joined(name: str, parts: list[Results]) -> Results:
    """The rows of several files as one result. The files must have the same columns."""
    parts = [part for part in parts if part.rows]
    if not parts:
        return Results(name, (), [pa.nulls(0, pa.int64())] * 2)
    first = parts[0]
    for part in parts[1:]:
        if (part.names, part.types) != (first.names, first.types):
            raise BadInput(
                f"{part.name} has other columns than {first.name}; give one algorithm's results"
            )
    if len(parts) > 1 and len(first.columns) == 1:
        raise BadInput(f"{name} has several files of values without ids; save the ids too")
    columns = zip(*(part.columns for part in parts), strict=True)
    return Results(name, first.names, [pa.concat_arrays(pieces) for pieces in columns])


def _of_table(path: Location) -> Results:
    names, scans = open_table(path)
    batches = (batch for scan in scans for batch in scan.read(names))
    tables = [pa.Table.from_batches([batch]) for batch in batches]
    if not tables:
        return _joined(str(path), [])
    try:
        table = pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise BadInput(f"the files of {path} differ in their columns: {error}") from None
    columns = [column.combine_chunks() for column in table.columns]
    labels = tuple("" if name == PANDAS_INDEX else name for name in names)
    return Results(str(path), labels, columns)


def _of_array(stream: Stream) -> Results:
    """NumPy's `.npy`: a value for each vertex, or rows of an id and a value."""
    try:
        with stream.seekable() as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise BadInput(f"{stream.name} is not an array of numbers: {error}") from None
    if array.ndim == 2 and array.shape[1] == 2:
        columns = list(array.T)
    else:
        columns = [np.atleast_1d(array.squeeze())]
    if array.dtype.kind not in "iuf" or columns[0].ndim != 1:
        raise BadInput(
            f"{stream.name} is an array of {array.dtype} with the shape {array.shape}; "
            "save a number for each vertex, or two columns of ids and numbers"
        )
    native = np.float64 if array.dtype.kind == "f" else array.dtype.newbyteorder("=")
    arrays = [to_arrow(np.ascontiguousarray(column, native)) for column in columns]
    return Results(stream.name, (), arrays)
