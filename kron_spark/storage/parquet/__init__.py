"""The Parquet files of a table, and the encoder of their pages."""
