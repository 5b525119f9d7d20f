"""Reading a user's table, with all its columns, in the tests."""

from kron_spark.readers.tables import open_table
from kron_spark.storage.location import Location
from tests.support.s3 import KEY, SECRET
from tests.support.tables import tuples


def table_rows(path):
    """A table's rows as sorted tuples."""
    names, scans = open_table(Location.parse(path))
    return sorted(row for scan in scans for batch in scan.read(names) for row in tuples(batch))


def uploaded(folder, s3, monkeypatch):
    """The URI of a folder's copy in S3. Only the URI has the keys and the right endpoint."""
    for file in (path for path in folder.rglob("*") if path.is_file()):
        key = f"{folder.name}/{file.relative_to(folder)}"
        s3.client.put_object(Bucket=s3.bucket, Key=key, Body=file.read_bytes())
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"{s3.endpoint}/no-store")
    return f"s3://{KEY}:{SECRET}@{s3.bucket}/{folder.name}?endpoint_override={s3.endpoint}"
