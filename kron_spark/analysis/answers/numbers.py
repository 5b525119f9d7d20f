"""The numbers in a result's column, however another system spells them."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from kron_spark.arrow import arrays
from kron_spark.arrow.text import TEXT, compute
from kron_spark.core.errors import BadInput
from kron_spark.core.jit import Floats, Mask

DECIMAL = r"^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
WHOLE = r"^-?\d{1,19}$"
NULL = r"^(|-?nan|na|n/a|<na>|#n/a|null|none|nil|\\n)$"
INFINITE = r"^(\+?∞|unreach(able|ed))$"
NUMPY_SCALAR = r"^np\.\w+\((.*)\)$"
WITH_DECIMAL_COMMA = r"^[-+]?\d*,\d+(e[-+]?\d+)?$"
WITH_THOUSANDS = r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
MAX_EXACT = 2**53  # Beyond this, a double stands for several whole numbers.
MAX_LONG = str(2**63 - 1)


def doubles(column: pa.Array) -> Floats:
    """A column's numbers, with NaN for a null and for whatever is no number."""
    try:
        numbers = column.cast(pa.float64(), safe=False)
    except pa.ArrowException:
        texts = _with_decimal_points(column)
        texts = compute("replace_substring_regex", texts, INFINITE, "inf")
        numbers = _only(texts, _matches(texts, DECIMAL)).cast(pa.float64())
    return np.where(arrays.valid(numbers), arrays.to_numpy(numbers, np.float64), np.nan)


def longs(column: pa.Array) -> pa.Array:
    """A column's whole numbers, as in `3`, `3.0` or `3e+00`, with nulls for its other values."""
    is_float = pa.types.is_floating(column.type)
    if not is_float:
        with suppress(pa.ArrowException):
            return column.cast(pa.int64())
    numbers = doubles(column)
    is_whole = (np.abs(numbers) < MAX_EXACT) & (numbers == np.rint(numbers))
    rounded = arrays.to_arrow(np.where(is_whole, numbers, 0).astype(np.int64))
    if is_float:
        return _only(rounded, is_whole)
    digits = compute("replace_substring_regex", _with_decimal_points(column), r"^\+|\.0*$", "")
    padded = compute("utf8_lpad", compute("utf8_ltrim", digits, "-"), len(MAX_LONG), "0")
    fits = _matches(digits, WHOLE) & _is_true(compute("less_equal", padded, MAX_LONG))
    return compute("coalesce", _only(digits, fits).cast(pa.int64()), _only(rounded, is_whole))


def is_null(column: pa.Array) -> Mask:
    """Whether each value is a null, NaN, or one of the texts that tools write for those."""
    return ~arrays.valid(column) | _matches(column.cast(TEXT), NULL)


def _with_decimal_points(column: pa.Array) -> pa.Array:
    """A column as lower-case text, with a point for a decimal comma and no thousands separator."""
    texts = compute("utf8_lower", compute("utf8_trim_whitespace", column.cast(TEXT)))
    texts = compute("replace_substring_regex", texts, NUMPY_SCALAR, r"\1")
    may_be_decimal = _matches(texts, WITH_DECIMAL_COMMA)
    may_be_thousands = _matches(texts, WITH_THOUSANDS)
    has_points = _matches(texts, r"\.").any()
    if (may_be_decimal & ~may_be_thousands).any() and not has_points:
        return compute("replace_substring", texts, ",", ".")
    if has_points or (may_be_thousands & ~may_be_decimal).any():
        ungrouped = compute("replace_substring", texts, ",", "")
        return compute("if_else", arrays.to_arrow(may_be_thousands), ungrouped, texts)
    if may_be_thousands.any():
        example = texts[int(may_be_thousands.argmax())].as_py()
        raise BadInput(
            f"--against has {example}, whose comma may mark decimals or thousands; "
            "save the numbers without commas"
        )
    return texts


def _matches(texts: pa.Array, pattern: str) -> Mask:
    return _is_true(compute("match_substring_regex", texts, pattern, ignore_case=True))


def _is_true(column: pa.Array) -> Mask:
    return np.asarray(arrays.bits(column) & arrays.valid(column))


def _only(column: pa.Array, is_kept: Mask) -> pa.Array:
    """The column with nulls in place of the values that are not kept."""
    return compute("if_else", arrays.to_arrow(is_kept), column, pa.nulls(len(column), column.type))
