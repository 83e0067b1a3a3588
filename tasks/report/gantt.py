"""Draws a Gantt chart. In SVG, a bar with a note shows it under the pointer."""

import io
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate
from math import ceil
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from phosplan.models.core.views import Bar, BarKind, Gantt
from phosplan.tasks.report.canvas import GREY, INK, PLOT_WIDTH, RED, ImageFormat, label_rows, shorten_name
from phosplan.tasks.report.time_axis import axis_position, open_time_chart

# In inches: a bar with one line of text, each further line, the room around it, and a lane for windows under it.
_BAR, _TEXT_LINE, _GAP, _LANE = 0.19, 0.1, 0.1, 0.055
_MAX_LANES = 16
_MAX_KEY_COLOURS = 30
_LEGEND_LINE = 0.18
# The drawing order, from back to front. A stop covers the work that it interrupts.
_LAYERS = (
    BarKind.WINDOW,
    BarKind.PREPARATION,
    BarKind.UNDER_WAY,
    BarKind.WORK,
    BarKind.LOADING,
    BarKind.CHANGEOVER,
    BarKind.CLOSED,
    BarKind.STOP,
    BarKind.SLOW,
    BarKind.LATE,
    BarKind.DUE,
    BarKind.WAITING,
)
_SOLID_KINDS = (BarKind.WORK, BarKind.LOADING)
# Half the thickness, in inches, of the kinds that are lines in the lanes under a row.
_IN_LANES = {BarKind.DUE: 0.007, BarKind.WAITING: 0.016}


def split_into_pages(gantt: Gantt) -> list[range]:
    """Divide a chart's rows into ranges of about a screen each, so that the time axis is never far away."""
    count = len(gantt.rows)
    parts = max(ceil(count / gantt.rows_per_page), 1)
    return [range(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def draw_gantt(gantt: Gantt, file_format: ImageFormat, rows: range | None = None) -> bytes:
    """Draw a Gantt chart, or only these rows of it, and return the content of the image file."""
    image, geometry = io.BytesIO(), _BarGeometry(gantt, rows or range(len(gantt.rows)))
    colours = {"": GREY, **gantt.colours}
    key = {name: colours[name] for name in gantt.key} if len(gantt.key) <= _MAX_KEY_COLOURS else {}
    height = max(geometry.height, 0.87, _LEGEND_LINE * (len(gantt.legend) + ceil(len(key) / 2) + 1) * bool(key))
    with open_time_chart(gantt, height, image, file_format) as axes:
        for kind in _LAYERS:
            _draw_bars(axes, geometry, kind, colours)
        _draw_end_dots(axes, geometry, colours)
        _draw_labels(axes, geometry)
        label_rows(axes, ((middle, gantt.rows[row]) for row, middle in geometry.middles.items()))
        # A few rows beside a long legend are stretched, up to a point.
        axes.set_ylim(max(geometry.height, height / 1.6), 0)
        _draw_legend(axes, gantt.legend, key, height)
    return _add_tooltips(image.getvalue(), geometry.bars) if file_format == "svg" else image.getvalue()


class _BarGeometry:
    """Works out where the bars of some rows go: vertically in inches from the top, and across on the time axis.

    Due windows and waits are thin lines under their row's bars, stacked in lanes so that they do not overlap.
    """

    def __init__(self, gantt: Gantt, rows: range) -> None:
        self.bars = [bar for bar in gantt.bars if bar.row in rows]
        lines = max((bar.label.count("\n") + bar.part[1] for bar in gantt.bars), default=1)
        self.thickness = _BAR + _TEXT_LINE * (lines - 1)
        self.inches_a_day = PLOT_WIDTH / (axis_position(gantt.end) - axis_position(gantt.start))
        self._lanes: dict[Bar, int] = {}
        ends: dict[int, list[float]] = defaultdict(list)
        margin = 0.05 / self.inches_a_day
        for bar in sorted((bar for bar in self.bars if bar.kind in _IN_LANES), key=lambda bar: bar.start):
            self._lanes[bar] = _take_lane(
                ends[bar.row], axis_position(bar.start), axis_position(max(bar.end, bar.mark or bar.end)) + margin
            )
        heights = [self.thickness + _GAP + _LANE * len(ends[row]) for row in rows]
        *tops, self.height = accumulate(heights, initial=0.03)
        self.middles = {row: top + (self.thickness + _GAP) / 2 for row, top in zip(rows, tops, strict=True)}

    def top_and_bottom(self, bar: Bar) -> tuple[float, float]:
        """Return the positions of a bar's top and bottom edges, in inches from the top of the chart."""
        middle, half = self.middles[bar.row], self.thickness / 2
        if bar.kind in _IN_LANES:
            lane = middle + half + _LANE * (self._lanes[bar] + 0.8)
            return lane - _IN_LANES[bar.kind], lane + _IN_LANES[bar.kind]
        if bar.kind is BarKind.SLOW:
            return middle - half - 0.05, middle - half + 0.01
        half += 0.035 if bar.kind in (BarKind.WINDOW, BarKind.CLOSED) else 0
        part, parts = bar.part
        return middle + half * (2 * part / parts - 1), middle + half * (2 * (part + 1) / parts - 1)

    def left_and_right(self, bar: Bar) -> tuple[float, float]:
        """Return a bar's two ends on the time axis. A changeover that takes no time is widened to a thin line."""
        margin = 0.02 / self.inches_a_day if bar.start == bar.end and bar.kind is BarKind.CHANGEOVER else 0
        return axis_position(bar.start) - margin, axis_position(bar.end) + margin


def _take_lane(ends: list[float], start: float, end: float) -> int:
    """Put a window in the first lane that is free by `start`, and return that lane's index.

    `ends` holds the time until which each lane is taken, and is updated. When there are too many lanes, windows overlap
    in the one that is free soonest.
    """
    lane = next((lane for lane, taken in enumerate(ends) if taken <= start), len(ends))
    lane = lane if lane < _MAX_LANES else ends.index(min(ends))
    ends[lane : lane + 1] = [end]
    return lane


def _draw_bars(axes: Axes, geometry: _BarGeometry, kind: BarKind, colours: Mapping[str, str]) -> None:
    """Draw all the bars of one kind."""
    bars = {number: bar for number, bar in enumerate(geometry.bars) if bar.kind is kind}
    if not bars:
        return
    sides = [(*geometry.left_and_right(bar), *geometry.top_and_bottom(bar)) for bar in bars.values()]
    corners = [[(left, top), (right, top), (right, bottom), (left, bottom)] for left, right, top, bottom in sides]
    styles = [_bar_style(kind, colours[bar.colour]) for bar in bars.values()]
    style: dict[str, Any] = styles[0] | {part: [each[part] for each in styles] for part in ("facecolor", "edgecolor")}
    if kind in _SOLID_KINDS:
        # The white edge would hide a narrow bar altogether.
        style["linewidth"] = [
            min(style["linewidth"], 12 * (right - left) * geometry.inches_a_day) for left, right, *_ in sides
        ]
    links = [f"#bar{number}" if bar.note else None for number, bar in bars.items()]
    axes.add_collection(PolyCollection(corners, urls=links, **style))


def _draw_end_dots(axes: Axes, geometry: _BarGeometry, colours: Mapping[str, str]) -> None:
    """Draw a dot on each window at the time when its work ends, in red if that is after the window."""
    dots = [
        (
            axis_position(bar.mark),
            sum(geometry.top_and_bottom(bar)) / 2,
            RED if bar.mark > bar.end else colours[bar.colour],
        )
        for bar in geometry.bars
        if bar.mark
    ]
    if dots:
        times, heights, dot_colours = zip(*dots, strict=True)
        axes.scatter(times, heights, 13, dot_colours, linewidths=0, clip_on=False, zorder=3)


def _draw_labels(axes: Axes, geometry: _BarGeometry) -> None:
    """Write on each bar those lines of its label that fit."""
    size = 8 if geometry.thickness == _BAR else 7
    stops = sorted((bar for bar in geometry.bars if bar.kind is BarKind.STOP), key=lambda bar: bar.start)
    for bar in (bar for bar in geometry.bars if bar.label):
        left, right = _longest_stretch(bar, stops)
        fitting = [
            line for line in bar.label.split("\n") if len(line) * size * 0.0088 < (right - left) * geometry.inches_a_day
        ]
        if fitting:
            style = {"color": "white" if bar.kind in _SOLID_KINDS else INK, "fontsize": size, "linespacing": 1.1}
            axes.text(
                (left + right) / 2,
                sum(geometry.top_and_bottom(bar)) / 2,
                "\n".join(fitting),
                style,
                ha="center",
                va="center",
            )


def _longest_stretch(bar: Bar, stops: Sequence[Bar]) -> tuple[float, float]:
    """Return the two ends of the longest part of a bar that no stop is drawn over."""
    stretches, start = [], bar.start
    for stop in stops:
        if stop.row == bar.row and stop.start < bar.end and stop.end > start:
            stretches.append((start, stop.start))
            start = stop.end
    left, right = max([*stretches, (start, bar.end)], key=lambda stretch: stretch[1] - stretch[0])
    return axis_position(left), axis_position(right)


def _draw_legend(axes: Axes, legend: Mapping[BarKind, str], key: Mapping[str, str], height: float) -> None:
    """Draw the legend of the kinds of bar, and under it the `key` of the orders' or products' colours."""
    window = Line2D([], [], color=GREY, linewidth=1, marker="o", markersize=3)
    samples = [window if kind is BarKind.DUE else Patch(**_bar_style(kind, GREY)) for kind in legend]
    kinds = axes.legend(
        samples, legend.values(), loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.6, fontsize=8.5
    )
    if key:
        axes.add_artist(kinds).set_clip_on(False)
        corner = (1, 1 - _LEGEND_LINE * (len(legend) + 0.7) / height)
        legend_style = {"ncols": 2, "fontsize": 8, "columnspacing": 0.7, "handlelength": 1, "handletextpad": 0.4}
        samples = [Patch(color=colour) for colour in key.values()]
        axes.legend(
            samples, [shorten_name(name, 8) for name in key], loc="upper left", bbox_to_anchor=corner, **legend_style
        )


def _bar_style(kind: BarKind, colour: str) -> dict[str, Any]:
    """Return Matplotlib's drawing properties for a bar of this kind and colour."""
    pale = tuple(0.7 + 0.3 * channel for channel in to_rgb(colour))
    styles: dict[BarKind, dict[str, Any]] = {
        BarKind.WORK: {"facecolor": colour, "edgecolor": "white"},
        BarKind.LOADING: {"facecolor": colour, "edgecolor": INK},
        BarKind.WAITING: {"facecolor": "#f0a04b", "edgecolor": "none"},
        BarKind.UNDER_WAY: {"facecolor": pale, "edgecolor": colour, "linestyle": "--"},
        BarKind.PREPARATION: {"facecolor": pale, "edgecolor": colour},
        BarKind.STOP: {"facecolor": "white", "edgecolor": "#616e7c", "hatch": "/////"},
        BarKind.CLOSED: {"facecolor": "#9aa5b1b8", "edgecolor": "none"},
        BarKind.CHANGEOVER: {"facecolor": "#ffcc33", "edgecolor": "none"},
        BarKind.SLOW: {"facecolor": "white", "edgecolor": INK, "hatch": "|||||", "linewidth": 0.4},
        BarKind.WINDOW: {"facecolor": "#52606d22", "edgecolor": "none"},
        BarKind.DUE: {"facecolor": colour, "edgecolor": "none"},
        BarKind.LATE: {"facecolor": "#00000000", "edgecolor": RED, "linewidth": 2.2},
    }
    return {"linewidth": 0.7} | styles[kind]


def _add_tooltips(svg: bytes, bars: Sequence[Bar]) -> bytes:
    """Add each bar's note to the SVG as a tooltip.

    Matplotlib writes no title elements, so each bar was given a link, which is now replaced with one.
    """

    def replace_link(link: re.Match[bytes]) -> bytes:
        return f"<a><title>{escape(bars[int(link[1])].note)}</title>".encode()

    return re.sub(rb'<a xlink:href="#bar(\d+)"[^>]*>', replace_link, svg)
