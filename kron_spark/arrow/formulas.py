"""Text in a CSV file that a spreadsheet would run as a formula."""

from collections.abc import Sequence

from kron_spark.core.properties.column import Column

FORMULA_STARTS = ("=", "+", "-", "@")


def first_formula(columns: Sequence[Column], has_header: bool) -> str | None:
    """The first name or possible value among some columns that starts like a formula."""
    texts = [column.name for column in columns] if has_header else []
    for column in columns:
        # In a pattern, a backslash only escapes the sign after it.
        texts += (t if column.dictionary else t.removeprefix("\\") for t in column.user_texts)
    return next((text for text in texts if text.startswith(FORMULA_STARTS)), None)
