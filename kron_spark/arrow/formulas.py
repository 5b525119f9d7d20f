"""Text in a CSV file that a spreadsheet would run as a formula."""

from collections.abc import Sequence

from kron_spark.core.properties.column import Column

FORMULA_STARTS = ("=", "+", "-", "@")


def first_formula(columns: Sequence[Column], has_header: bool) -> str | None:
    """The first name or possible value among some columns that starts like a formula."""
    texts = [column.name for column in columns] if has_header else []
    for column in columns:
        if column.dictionary:
            texts += column.user_texts
        else:  # In a pattern, a backslash only escapes the character after it.
            texts += [text.removeprefix("\\") for text in column.user_texts]
    return next((text for text in texts if text.startswith(FORMULA_STARTS)), None)
