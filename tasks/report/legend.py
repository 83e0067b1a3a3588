"""Draws the legend to the right of a plot."""

from collections.abc import Iterator, Sequence
from math import ceil

from phosplan.tasks.report.drawing import PLOT_RIGHT, Box, Lines, Shape, Style, Text

# In inches: the height of a line, the legend's left edge, and the width of each of two columns.
LEGEND_LINE, LEGEND_LEFT, _COLUMN_WIDTH = 0.18, PLOT_RIGHT + 0.09, 0.78


def draw_legend(entries: Sequence[tuple[str, Style]], top: float, columns: int = 1) -> Iterator[Shape]:
    """Yield a sample and a label for each entry, column by column. The sample of a style with no fill is a line."""
    sample_width, size = (0.19, 8.5) if columns == 1 else (0.12, 8)
    for number, (label, style) in enumerate(entries):
        column, line = divmod(number, ceil(len(entries) / columns))
        left, middle = LEGEND_LEFT + column * _COLUMN_WIDTH, top + LEGEND_LINE * (line + 0.5)
        right = left + sample_width
        if style.fill == "none":
            yield Lines([[(left, middle), (right, middle)]], style)
        else:
            yield Box(left, middle - 0.04, right, middle + 0.04, style)
        yield Text(right + 0.05, middle, label, size=size)
