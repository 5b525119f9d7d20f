"""Delimited text whose ids are all taken as text, however many of them look like numbers."""

from kron_spark.readers.formats import delimited

FORMAT = delimited.FORMAT
