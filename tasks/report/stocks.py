"""Draws stocks and other curves, on the time axis of the Gantt chart."""

import io
from collections.abc import Sequence
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter
from numpy.typing import NDArray

from phosplan.models.core.views import Curve, CurveChart, Gantt, StockChart, format_amount
from phosplan.tasks.report.canvas import GREY, INK, RED, ImageFormat, label_rows, shorten_name
from phosplan.tasks.report.time_axis import open_time_chart

Numbers = NDArray[np.float64]

# In inches: a curve's strip, and the room above it.
_STRIP, _GAP = 0.55, 0.17
# A long curve is divided into this many segments, and only the extremes of each are drawn.
_SEGMENTS = 500


def draw_stocks(chart: StockChart, gantt: Gantt, file_format: ImageFormat) -> bytes:
    """Draw stocks as stacked areas with the minimum and maximum of their sum, and return the image file's content."""
    image = io.BytesIO()
    with open_time_chart(gantt, 1.9, image, file_format) as axes:
        times, stocks = np.array(chart.times, dtype="datetime64[s]"), _group_small_stocks(chart, 18)
        shades = [mpl.colormaps["tab20"]((2 * index + index // 10) % 20) for index in range(len(stocks))]
        legend_handles: list[Any] = axes.stackplot(times, *stocks.values(), colors=shades, alpha=0.8) if stocks else []
        labels = [shorten_name(name, 9) for name in stocks]
        for label, limit, dashes in (("max", chart.highest, "--"), ("min", chart.lowest, ":")):
            if limit is not None:
                legend_handles += axes.step(times, limit, where="pre", color=INK, linestyle=dashes, linewidth=1.2)
                labels.append(label)
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter(StrMethodFormatter(f"{{x:,.0f}} {chart.unit}"))
        if legend_handles:
            legend_style = {"ncols": 2, "fontsize": 8, "columnspacing": 0.7, "handlelength": 1.2, "handletextpad": 0.4}
            axes.legend(
                legend_handles, labels, loc="upper left", bbox_to_anchor=(1, 1.05), labelspacing=0.3, **legend_style
            )
    return image.getvalue()


def draw_curves(chart: CurveChart, curves: Sequence[Curve], gantt: Gantt, file_format: ImageFormat) -> bytes:
    """Draw these curves of `chart`, each in a strip with its own scale, and return the image file's content."""
    image, times, pitch = io.BytesIO(), dates.date2num(chart.times), _STRIP + _GAP
    height = pitch * len(curves)
    with open_time_chart(gantt, height, image, file_format) as axes:
        floors = [height - pitch * (index + 1) + _GAP / 2 for index in range(len(curves))]
        for curve, floor in zip(curves, floors, strict=True):
            _draw_strip(axes, chart, curve, times, floor)
        label_rows(axes, ((floor + _STRIP / 2, curve.name) for curve, floor in zip(curves, floors, strict=True)))
        axes.set_ylim(0, height)
    return image.getvalue()


def _draw_strip(axes: Axes, chart: CurveChart, curve: Curve, times: Numbers, floor: float) -> None:
    """Draw one curve in the strip whose bottom is at `floor` inches, in red where it is negative or over its limit."""
    values = np.array(curve.values)
    # A limit that is far out of reach would flatten the curve, so it is only written beside it.
    shows_limit = curve.limit is not None and min(curve.limit) <= 10 * np.abs(values).max()
    limit = np.array(curve.limit) if shows_limit else np.full(len(values), values.max())
    low, high = min(values.min(), 0), max(values.max(), limit.max(), curve.safety_stock or 0)
    kept = _downsample(values, limit)
    scale = _STRIP / (high - low or 1)
    zero = floor - low * scale
    x, y, ceiling = times[kept], zero + values[kept] * scale, zero + limit[kept] * scale
    step: Literal["pre"] | None = "pre" if chart.stepped else None
    axes.fill_between(x, zero, y, step=step, facecolor="#2f6db533")
    axes.plot(x, y, drawstyle="steps-pre" if step else "default", color="#2f6db5", linewidth=1)
    axes.axhline(zero, color=GREY, linewidth=0.5)
    if shows_limit:
        axes.step(x, ceiling, where="pre", color=INK, linestyle="--", linewidth=0.8)
    if curve.safety_stock:
        axes.axhline(zero + curve.safety_stock * scale, color=INK, linestyle=":", linewidth=0.8)
    for edge, beyond in ((zero, values < -0.01), (ceiling, values > limit + 0.01)):
        if beyond.any() and step:
            # A step reaches back to the point before it.
            ends = beyond[kept] | np.append(beyond[kept][1:], False)
            outer = np.where(beyond[kept], y, edge)
            axes.fill_between(x, edge, outer, where=ends, step=step, color=RED, linewidth=1.5, zorder=3)
        elif beyond.any():
            axes.fill_between(x, edge, y, where=beyond[kept], interpolate=True, color=RED, linewidth=1.5, zorder=3)
    _write_range(axes, chart, curve, floor)


def _write_range(axes: Axes, chart: CurveChart, curve: Curve, floor: float) -> None:
    """Write a curve's lowest and highest values, and its limits, to the right of its strip."""
    least, most = min(curve.values), max(curve.values)
    over = curve.limit is not None and np.max(np.subtract(curve.values, curve.limit)) > 0.01
    lines = (
        [("capacity up to" if len(set(curve.limit)) > 1 else "capacity", max(curve.limit), False)]
        if curve.limit
        else []
    )
    lines += [("safety stock", curve.safety_stock, False)] if curve.safety_stock else []
    lines += [("highest", most, bool(over)), ("lowest", least, least < -0.01)]
    for index, (label, value, wrong) in enumerate(reversed(lines)):
        style = {"color": RED if wrong else GREY, "fontsize": 8, "transform": axes.get_yaxis_transform()}
        axes.text(1.01, floor + 0.02 + 0.16 * index, f"{label} {format_amount(value)} {chart.unit}", style)


def _downsample(values: Numbers, limit: Numbers) -> NDArray[np.intp]:
    """Return the indexes of the points to draw: none within a flat run, and only the extremes of a long curve."""
    moves = (np.diff(values) != 0) | (np.diff(limit) != 0)
    points = np.flatnonzero(np.append(moves, True) | np.insert(moves, 0, True))
    if len(points) <= 4 * _SEGMENTS:
        return points
    shapes = (values, -values, values - limit)
    extremes = [part[shape[part].argmax()] for part in np.array_split(points, _SEGMENTS) for shape in shapes]
    return np.unique([0, *extremes, len(values) - 1])


def _group_small_stocks(chart: StockChart, max_count: int) -> dict[str, Any]:
    """Return at most `max_count` stocks by name, so that the legend fits. The smallest are summed as one."""
    if len(chart.stocks) <= max_count:
        return dict(chart.stocks)
    by_size = sorted(chart.stocks, key=lambda name: -max(chart.stocks[name]))
    others = np.sum([chart.stocks[name] for name in by_size[max_count - 1 :]], axis=0)
    return {name: chart.stocks[name] for name in by_size[: max_count - 1]} | {"(others)": others}
