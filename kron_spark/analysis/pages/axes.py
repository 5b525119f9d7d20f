"""Axes whose labels are plain, and never print over each other."""

import textwrap
from collections.abc import Sequence
from datetime import datetime

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from kron_spark.analysis.stats.growth import round_time
from kron_spark.core.timestamps import iso_time

TIME_TICKS = (0, 1 / 3, 2 / 3, 1)  # as shares of the axis
SUFFIXES = ((10**12, "T"), (10**9, "B"), (10**6, "M"), (10**3, "K"))
# The ranges of a logarithmic axis, as the ratio of its ends. A short range gets evenly spaced
# labels, a medium one gets labels at 1, 2 and 5 times a power of ten, and a longer one at powers.
SHORT_RANGE = 8
MEDIUM_RANGE = 200
LEGEND_CHARACTERS = 32  # in a line
LEGEND_LINES = 3  # for one name


def canvas(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    """An empty chart, with the titles of its axes."""
    figure = Figure(figsize=(4.8, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def label_log_axis(axis: Axis) -> None:
    """Gives a logarithmic axis a few labels. Over a short range, Matplotlib labels every tick."""
    low, high = axis.get_view_interval()
    if high / low < SHORT_RANGE:
        axis.set_major_locator(ticker.MaxNLocator(4))
    elif high / low < MEDIUM_RANGE:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=8))
    axis.set_major_formatter(ticker.FuncFormatter(lambda number, _: compact(number)))
    axis.set_minor_formatter(ticker.NullFormatter())


def compact(number: float) -> str:
    """A number such as 2.5K or 10M."""
    for size, suffix in SUFFIXES:
        if number >= size:
            return f"{number / size:g}{suffix}"
    return f"{number:g}"


def label_time_axis(axes: Axes, start: datetime, stop: datetime) -> None:
    """Labels an x axis of seconds since `start` with dates.

    Matplotlib's own dates fail where an axis's margin passes the year 1 or 9999.
    """
    times = sorted({round_time(start, stop, share) for share in TIME_TICKS})
    places = [(time - start).total_seconds() for time in times]
    labels = [text.replace(" ", "\n") for text in time_texts(times)]
    axes.set_xticks(places, labels, size="small")


def time_texts(times: Sequence[datetime]) -> list[str]:
    """The times in UTC, with a time of day only if one of them is not at midnight."""
    texts = [iso_time(time).removesuffix("Z").replace("T", " ") for time in times]
    if all(text.endswith(" 00:00:00") for text in texts):
        return [text.removesuffix(" 00:00:00") for text in texts]
    return texts


def add_legend(axes: Axes) -> None:
    """Adds a legend of the lines' labels, taken as plain text, each once."""
    lines = {str(line.get_label()): line for line in axes.get_lines()}
    if not lines:
        return
    # The texts are set afterwards, because Matplotlib takes `_` and `$` in a label for markup.
    legend = axes.legend(lines.values(), ["name"] * len(lines), frameon=False, fontsize="small")
    for label, text in zip(lines, legend.get_texts(), strict=True):
        text.set_parse_math(False)
        text.set_text(_wrapped(label.encode(errors="replace").decode()))


def _wrapped(name: str) -> str:
    """A name in a few lines. A very long name loses its middle, since names differ at the ends."""
    lines = textwrap.wrap(name, LEGEND_CHARACTERS)
    if len(lines) > LEGEND_LINES:
        last_lines = lines[-(LEGEND_LINES - 1) :]
        lines = [lines[0] + "…", *last_lines]
    return "\n".join(lines)
