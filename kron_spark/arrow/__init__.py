"""The tables as Arrow data: schemas, columns and checksums."""
