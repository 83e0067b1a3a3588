"""Draws stocks and other curves, on the time axis of the Gantt chart."""

from collections.abc import Iterator, Sequence
from math import floor, log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phosplan.models.core.views import Curve, CurveChart, Gantt, StockChart, format_amount
from phosplan.tasks.report.drawing import (
    BLUE,
    DASHED,
    DOTTED,
    GREY,
    INK,
    PLOT_LEFT,
    PLOT_RIGHT,
    RED,
    Drawing,
    Lines,
    Point,
    Shape,
    Style,
    Text,
    shorten_name,
)
from phosplan.tasks.report.legend import draw_legend
from phosplan.tasks.report.time_axis import PLOT_TOP, TICK, TimeAxis, label_rows

Numbers = NDArray[np.float64]

# In inches: a curve's strip, the room above it, and the plot of stacked stocks.
_STRIP, _GAP, _STACK = 0.55, 0.17, 1.9
# A long curve is divided into this many segments, and only the extremes of each are drawn.
_SEGMENTS = 500
# A curve may be this far below zero or above its limit without turning red.
_SLACK = 0.01
_STACK_COLOURS = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf"),
    *("#aec7e8", "#ffbb78", "#98df8a", "#ff9896", "#c5b0d5", "#c49c94", "#f7b6d2", "#c7c7c7"),
)


def draw_stocks(chart: StockChart, gantt: Gantt) -> Drawing:
    """Draw stocks as stacked areas, with the minimum and the maximum of their sum."""
    axis, stocks = TimeAxis(gantt), _group_small_stocks(chart, len(_STACK_COLOURS))
    drawing, x = axis.start_drawing(_STACK), np.array([axis.position(time) for time in chart.times])
    sums = np.cumsum([np.zeros(len(x)), *stocks.values()], axis=0)
    given = (("max", chart.highest, DASHED), ("min", chart.lowest, DOTTED))
    limits = [(label, np.array(limit, float), dashes) for label, limit, dashes in given if limit is not None]
    most = 1.05 * max(each[np.isfinite(each)].max(initial=0) for each in (sums, *(each[1] for each in limits))) or 1

    def outline(x: Numbers, values: Numbers) -> list[Point]:
        x, values = _cut_to_plot(x, values)
        return _points(x, PLOT_TOP + _STACK * (1 - values.clip(0) / most))

    legend = []
    for name, below, above, colour in zip(stocks, sums, sums[1:], _STACK_COLOURS, strict=False):
        legend.append((shorten_name(name, 9), style := Style(f"{colour}cc")))
        drawing.shapes.append(Lines([outline(x, above) + outline(x, below)[::-1]], style))
    for label, limit, dashes in limits:
        legend.append((label, style := Style(stroke=INK, width=1.2, dashes=dashes)))
        drawing.shapes.append(Lines([outline(*_as_steps(x, limit))], style))
    drawing.shapes += [*_draw_scale(most, chart.unit), *draw_legend(legend, PLOT_TOP, columns=2)]
    return drawing


def _draw_scale(most: float, unit: str) -> Iterator[Shape]:
    """Yield the ticks and labels of round, whole amounts from zero to `most`, beside the stacked stocks."""
    power = 10 ** max(floor(log10(most / 6)), 0)
    step = next(factor * power for factor in (1, 2, 5, 10) if most <= 6 * factor * power)
    heights = {amount: PLOT_TOP + _STACK * (1 - amount / most) for amount in range(0, int(most) + 1, step)}
    yield Lines([[(PLOT_LEFT - 0.05, y), (PLOT_LEFT, y)] for y in heights.values()], TICK)
    yield from (Text(PLOT_LEFT - 0.1, y, f"{amount:,} {unit}", "right") for amount, y in heights.items())


def draw_curves(chart: CurveChart, curves: Sequence[Curve], gantt: Gantt) -> Drawing:
    """Draw these curves of `chart`, each in a strip with its own scale."""
    axis, pitch = TimeAxis(gantt), _STRIP + _GAP
    drawing, x = axis.start_drawing(pitch * len(curves)), np.array([axis.position(time) for time in chart.times])
    for number, curve in enumerate(curves, 1):
        bottom = PLOT_TOP + pitch * number - _GAP / 2
        drawing.shapes += [
            *_draw_strip(curve, x, bottom, stepped=chart.stepped),
            *_write_range(curve, chart.unit, bottom),
            *label_rows([(bottom - _STRIP / 2, curve.name)]),
        ]
    return drawing


def _draw_strip(curve: Curve, x: Numbers, bottom: float, *, stepped: bool) -> Iterator[Lines]:
    """Yield the shapes of one curve in the strip above `bottom`, in red where it is negative or over its limit."""
    values = np.array(curve.values, float)
    # A limit that is far out of reach would flatten the curve, so it is only written beside it.
    shows_limit = curve.limit is not None and min(curve.limit) <= 10 * np.abs(values).max()
    limit = np.array(curve.limit, float) if shows_limit else np.full(len(values), values.max())
    low, high = min(values.min(), 0), max(values.max(), limit.max(), curve.safety_stock or 0)
    scale, kept = _STRIP / (high - low or 1), _downsample(values, limit)
    zero, x, values, limit = bottom + low * scale, x[kept], values[kept], limit[kept]

    def line(x: Numbers, values: Numbers) -> list[Point]:
        return _points(x, zero - values * scale)

    def level(value: float) -> list[Point]:
        return [(PLOT_LEFT, zero - value * scale), (PLOT_RIGHT, zero - value * scale)]

    ceiling = line(*_cut_to_plot(*_as_steps(x, limit)))
    x, values, limit = _cut_to_plot(*(_as_steps(x, values, limit) if stepped else (x, values, limit)))
    points = line(x, values)
    yield Lines([[(x[0], zero), *points, (x[-1], zero)]], Style(f"{BLUE}33"))
    yield Lines([points], Style(stroke=BLUE, width=1))
    yield Lines([level(0)], Style(stroke=GREY, width=0.5))
    if shows_limit:
        yield Lines([ceiling], Style(stroke=INK, width=0.8, dashes=DASHED))
    if curve.safety_stock:
        yield Lines([level(curve.safety_stock)], Style(stroke=INK, width=0.8, dashes=DOTTED))
    if areas := [*_areas_above(x, np.zeros(len(x)), values), *_areas_above(x, values, limit)]:
        yield Lines([line(*area) for area in areas], Style(RED, RED, 1.5))


def _areas_above(x: Numbers, upper: Numbers, lower: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Yield the closed outline of each area in which `upper` is above `lower`, as its positions and its values."""
    points, excess = np.arange(len(x), dtype=float), upper - lower

    def crossing(inside: int, outside: int) -> float:
        """Return where the two curves meet between two neighbouring points, as a fractional index."""
        if not 0 <= outside < len(x):
            return inside
        return float(inside + (outside - inside) * min(excess[inside] / (excess[inside] - excess[outside]), 1))

    for first, end in np.flatnonzero(np.diff(excess > _SLACK, prepend=False, append=False)).reshape(-1, 2):
        along = np.array([crossing(first, first - 1), *range(first, end), crossing(end - 1, end)])
        back = np.append(along[::-1], along[0])
        values = np.append(np.interp(along, points, upper), np.interp(back, points, lower))
        yield np.interp(np.append(along, back), points, x), values


def _write_range(curve: Curve, unit: str, bottom: float) -> Iterator[Text]:
    """Yield a curve's lowest and highest values, and its limits, to the right of its strip."""
    least, most = min(curve.values), max(curve.values)
    over = curve.limit is not None and np.max(np.subtract(curve.values, curve.limit)) > _SLACK
    lines = (
        [("capacity up to" if len(set(curve.limit)) > 1 else "capacity", max(curve.limit), False)]
        if curve.limit
        else []
    )
    lines += [("safety stock", curve.safety_stock, False)] if curve.safety_stock else []
    lines += [("highest", most, bool(over)), ("lowest", least, least < -_SLACK)]
    for index, (label, value, wrong) in enumerate(reversed(lines)):
        text = f"{label} {format_amount(value)} {unit}"
        yield Text(PLOT_RIGHT + 0.09, bottom - 0.06 - 0.16 * index, text, size=8, colour=RED if wrong else GREY)


def _as_steps(x: Numbers, *series: Numbers) -> tuple[Numbers, ...]:
    """Return the corners of curves in which each value reaches back to the point before it."""
    return np.repeat(x, 2)[:-1], *(np.repeat(values, 2)[1:] for values in series)


def _cut_to_plot(x: Numbers, *series: Numbers) -> tuple[Numbers, ...]:
    """Return curves in which every point that lies beyond the plot is moved to where its curve leaves the plot."""
    inside = x.clip(PLOT_LEFT, PLOT_RIGHT)
    return inside, *(np.where(inside == x, values, np.interp(inside, x, values)) for values in series)


def _points(x: Numbers, y: Numbers) -> list[Point]:
    """Return the points of a line, without those in the middle of a level stretch."""
    slopes = np.diff(y) != 0
    turns = np.append(slopes, True) | np.insert(slopes, 0, True)
    return list(zip(x[turns].tolist(), y[turns].tolist(), strict=True))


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
