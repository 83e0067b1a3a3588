"""Draws the charts that compare scenarios by their key figures."""

import io
from collections.abc import Mapping

import polars as pl
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from phosplan.models.core.views import format_amount
from phosplan.tasks.report.drawing import BLUE, GREY, INK, shorten_name
from phosplan.tasks.report.plots import open_chart

_PANELS_PER_ROW = 3


def draw_comparison(table: pl.DataFrame, labels: Mapping[str, str]) -> bytes:
    """Return an SVG with a bar chart for each key figure, showing how far each scenario is from the first.

    `table` has a row for each scenario, and `labels` gives the title of each column to draw.
    """
    image, names = io.BytesIO(), [shorten_name(name) for name in table["scenario"]]
    panel_rows, panel_height = -(-len(labels) // _PANELS_PER_ROW), 0.22 * len(names) + 0.55
    with open_chart(panel_rows * panel_height, image, "svg") as whole:
        whole.set_axis_off()
        for number, (column, label) in enumerate(labels.items()):
            row, place = divmod(number, _PANELS_PER_ROW)
            axes = whole.inset_axes(
                (place * 0.39, 1 - (row + 1) / panel_rows, 0.29, (panel_height - 0.5) / panel_height / panel_rows)
            )
            values = (table[column] - table[column][0]).fill_null(0).to_list()
            bars = axes.barh(range(len(names)), values, color=BLUE)
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.set_xlim(
                1.6 * min(values) - 0.3 * max(values) * (min(values) < 0), 1.05 * max(values) - 0.3 * min(values)
            )
            axes.bar_label(
                bars, ["+" * (value > 0) + format_amount(value) for value in values], padding=3, color=INK, fontsize=8
            )
            axes.set_yticks(range(len(names)), names if place == 0 else [""] * len(names))
            axes.set(xticks=[], ylim=(len(names) - 0.4, -0.6))
            axes.set_title(f"{label}, against {names[0]}", loc="left", fontsize=9, fontweight="bold")
            axes.spines[["bottom", "left"]].set_visible(False)
    return image.getvalue()


def draw_scatter(table: pl.DataFrame, labels: Mapping[str, str]) -> bytes:
    """Return an SVG that plots the scenarios by two key figures. Scenarios that nearly coincide share a label.

    `table` has a row for each scenario, and `labels` gives the titles of the x column and the y column.
    """
    image, (x_column, y_column) = io.BytesIO(), labels
    cells = [
        (20 * (pl.col(name) - pl.col(name).min()) / (pl.col(name).max() - pl.col(name).min())).round().alias(f"_{name}")
        for name in labels
    ]
    points = table.group_by(cells, maintain_order=True).agg(pl.col(x_column, y_column).mean(), "scenario")
    with open_chart(3.4, image, "svg") as axes:
        axes.scatter(table[x_column], table[y_column], 26, BLUE, zorder=3)
        for x, y, names in points[x_column, y_column, "scenario"].iter_rows():
            axes.annotate(
                shorten_name(", ".join(names), 60), (x, y), (5, 4), textcoords="offset points", color=INK, fontsize=8
            )
        axes.set(xlabel=labels[x_column], ylabel=labels[y_column])
        axes.margins(0.08)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            axis.set_major_locator(MaxNLocator(6))
        axes.grid()
    return image.getvalue()
