"""Text in a CSV file that a spreadsheet would run as a formula."""

from collections.abc import Sequence

from kron_spark.core.properties.property import Property

FORMULA_STARTS = ("=", "+", "-", "@")


def first_formula(columns: Sequence[Property], has_header: bool) -> str | None:
    """The first name or possible value among some columns that starts like a formula."""
    texts = [column.name for column in columns] if has_header else []
    for column in columns:
        # In a pattern, a backslash only escapes the sign after it.
        texts += (t if column.dictionary else t.removeprefix("\\") for t in column.own_texts)
    return next((text for text in texts if text.startswith(FORMULA_STARTS)), None)
