"""Tables for a terminal."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from kron_spark.core.units import format_bytes

MAX_ROWS = 24


def aligned(rows: Sequence[Sequence[str]], numbers: int = 1) -> list[str]:
    """The rows as lines of padded columns; the `numbers` after the first are right-aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [">" if 0 < index <= numbers else "<" for index in range(len(widths))]
    layout = "".join(f"  {{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return [layout.format(*row).rstrip() for row in rows]


def table_lines(tables: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """A line for each table that was written."""
    width, lines = 1 + max(9, *map(len, tables)), []
    for name, table in tables.items():
        files = f"{table['files']:,} file" + "s" * (table["files"] != 1)
        size = format_bytes(table["bytes"])
        lines.append(f"  {name:<{width}}{table['rows']:>16,} rows{size:>12}  {files}")
    return lines


def octaves(histogram: Iterable[Sequence[float]], name: str) -> list[str]:
    """A degree histogram, summed between powers of two. `--json` gives the whole of it."""
    pairs = [(int(degree), count) for degree, count in histogram]
    step = -(-max((degree.bit_length() for degree, _ in pairs), default=1) // MAX_ROWS) or 1
    totals: dict[int, float] = defaultdict(int)
    for degree, count in pairs:
        totals[-(-degree.bit_length() // step)] += count
    rows = [(name, "vertices")]
    for band, count in sorted(totals.items()):
        low, high = 1 << (band - 1) * step if band else 0, (1 << band * step) - 1
        if round(count):
            rows.append((f"{low:,}" + f" to {high:,}" * (high > low), f"{round(count):,}"))
    return aligned(rows)
