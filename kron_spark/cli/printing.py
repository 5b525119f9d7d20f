"""Tables for a terminal."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from kron_spark.core.units import format_bytes

MAX_ROWS = 24
MIN_NAME_WIDTH = 9


def aligned(rows: Sequence[Sequence[str]], numbers: int = 1) -> list[str]:
    """The rows as lines of padded columns.

    `numbers` is how many columns after the first hold numbers, which are right-aligned.
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [">" if 0 < index <= numbers else "<" for index in range(len(widths))]
    layout = "".join(f"  {{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return [layout.format(*row).rstrip() for row in rows]


def table_lines(tables: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """A line for each table that was written."""
    width = 1 + max(MIN_NAME_WIDTH, *map(len, tables))
    lines = []
    for name, table in tables.items():
        files = "1 file" if table["files"] == 1 else f"{table['files']:,} files"
        size = format_bytes(table["bytes"])
        lines.append(f"  {name:<{width}}{table['rows']:>16,} rows{size:>12}  {files}")
    return lines


def octaves(histogram: Iterable[Sequence[float]], name: str) -> list[str]:
    """A degree histogram, summed between powers of two. `--json` gives the whole of it."""
    pairs = [(int(degree), count) for degree, count in histogram]
    most_bits = max((degree.bit_length() for degree, _ in pairs), default=1)
    bits_per_band = max(1, math.ceil(most_bits / MAX_ROWS))
    totals: dict[int, float] = defaultdict(int)
    for degree, count in pairs:
        totals[math.ceil(degree.bit_length() / bits_per_band)] += count
    rows = [(name, "vertices")]
    for band, count in sorted(totals.items()):
        if round(count) == 0:
            continue
        low = 2 ** ((band - 1) * bits_per_band) if band else 0
        high = 2 ** (band * bits_per_band) - 1
        degrees = f"{low:,} to {high:,}" if high > low else f"{low:,}"
        rows.append((degrees, f"{round(count):,}"))
    return aligned(rows)
