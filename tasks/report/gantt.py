"""Draws a Gantt chart. In SVG, a bar with a note shows it under the pointer."""

import io
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate, cycle
from math import ceil
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from phosplan.models.core.views import Bar, BarKind, Gantt
from phosplan.tasks.report.canvas import GREY, INK, PLOT_WIDTH, RED, Format, name_rows, short
from phosplan.tasks.report.time_axis import day, time_chart

# In inches: a bar with one line of text, each further line, the room around it, and a lane for windows under it.
_BAR, _TEXT_LINE, _GAP, _LANE = 0.19, 0.1, 0.1, 0.055
_MOST_LANES = 16
_MOST_IN_KEY = 30
_LEGEND_LINE = 0.18
# All dark enough for white text.
_COLOURS = (
    *("#2f6db5", "#c4600f", "#2e8540", "#b5333b", "#7654a8", "#85584a", "#b03f8e", "#12808c", "#77791a", "#1b2f6e"),
    *("#a87b00", "#14502b", "#6e1433", "#3f94c9", "#4a1d73", "#d1607a", "#5c9a2c", "#4d3313", "#8d78d6", "#1fa083"),
    *("#5f7486", "#d9653f", "#0d4a57", "#a3806b"),
)
# From the back to the front. Work pauses under a stop.
_LAYERS = (
    BarKind.WINDOW,
    BarKind.PREPARATION,
    BarKind.UNDER_WAY,
    BarKind.WORK,
    BarKind.CHANGEOVER,
    BarKind.CLOSED,
    BarKind.STOP,
    BarKind.SLOW,
    BarKind.LATE,
    BarKind.DUE,
)


def pages(gantt: Gantt) -> list[range]:
    """The rows in parts of about a screen, so that the time axis is never far."""
    count = len(gantt.rows)
    parts = max(ceil(count / gantt.rows_per_page), 1)
    return [range(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def draw_gantt(gantt: Gantt, file_format: Format, rows: range | None = None) -> bytes:
    image, layout = io.BytesIO(), _Layout(gantt, rows or range(len(gantt.rows)))
    names = gantt.key or list(dict.fromkeys(bar.colour for bar in gantt.bars if bar.colour))
    colours = {"": GREY, **dict(zip(names, cycle(_COLOURS)))}
    key = {name: colours[name] for name in gantt.key} if len(gantt.key) <= _MOST_IN_KEY else {}
    height = max(layout.height, 0.87, _LEGEND_LINE * (len(gantt.legend) + ceil(len(key) / 2) + 1) * bool(key))
    with time_chart(gantt, height, image, file_format) as axes:
        for kind in _LAYERS:
            _draw_bars(axes, layout, kind, colours)
        _draw_marks(axes, layout, colours)
        _draw_labels(axes, layout)
        name_rows(axes, ((middle, gantt.rows[row]) for row, middle in layout.middles.items()))
        # A few rows beside a long legend are stretched, up to a point.
        axes.set_ylim(max(layout.height, height / 1.6), 0)
        _draw_legend(axes, gantt.legend, key, height)
    return _with_notes(image.getvalue(), layout.bars) if file_format == "svg" else image.getvalue()


class _Layout:
    """Where each bar is, in inches from the top."""

    def __init__(self, gantt: Gantt, rows: range) -> None:
        self.bars = [bar for bar in gantt.bars if bar.row in rows]
        lines = max((bar.label.count("\n") + bar.part[1] for bar in gantt.bars), default=1)
        self.thickness = _BAR + _TEXT_LINE * (lines - 1)
        self.inches_a_day = PLOT_WIDTH / (day(gantt.end) - day(gantt.start))
        self._lanes: dict[Bar, int] = {}
        ends: dict[int, list[float]] = defaultdict(list)
        margin = 0.05 / self.inches_a_day
        for bar in sorted((bar for bar in self.bars if bar.kind is BarKind.DUE), key=lambda bar: bar.start):
            self._lanes[bar] = _take_lane(
                ends[bar.row], day(bar.start), day(max(bar.end, bar.mark or bar.end)) + margin
            )
        heights = [self.thickness + _GAP + _LANE * len(ends[row]) for row in rows]
        *tops, self.height = accumulate(heights, initial=0.03)
        self.middles = {row: top + (self.thickness + _GAP) / 2 for row, top in zip(rows, tops, strict=True)}

    def edges(self, bar: Bar) -> tuple[float, float]:
        middle, half = self.middles[bar.row], self.thickness / 2
        if bar.kind is BarKind.DUE:
            lane = middle + half + _LANE * (self._lanes[bar] + 0.8)
            return lane - 0.007, lane + 0.007
        if bar.kind is BarKind.SLOW:
            return middle - half - 0.05, middle - half + 0.01
        half += 0.035 if bar.kind in (BarKind.WINDOW, BarKind.CLOSED) else 0
        part, parts = bar.part
        return middle + half * (2 * part / parts - 1), middle + half * (2 * (part + 1) / parts - 1)

    def sides(self, bar: Bar) -> tuple[float, float]:
        """What takes no time is drawn as a thin line."""
        margin = 0.02 / self.inches_a_day if bar.start == bar.end and bar.kind is BarKind.CHANGEOVER else 0
        return day(bar.start) - margin, day(bar.end) + margin


def _take_lane(ends: list[float], start: float, end: float) -> int:
    """The first lane that is free by `start`. With too many, windows overlap in the one that is free soonest."""
    lane = next((lane for lane, taken in enumerate(ends) if taken <= start), len(ends))
    lane = lane if lane < _MOST_LANES else ends.index(min(ends))
    ends[lane : lane + 1] = [end]
    return lane


def _draw_bars(axes: Axes, layout: _Layout, kind: BarKind, colours: Mapping[str, str]) -> None:
    bars = {number: bar for number, bar in enumerate(layout.bars) if bar.kind is kind}
    if not bars:
        return
    sides = [(*layout.sides(bar), *layout.edges(bar)) for bar in bars.values()]
    corners = [[(left, top), (right, top), (right, bottom), (left, bottom)] for left, right, top, bottom in sides]
    looks = [_look(kind, colours[bar.colour]) for bar in bars.values()]
    look: dict[str, Any] = looks[0] | {part: [each[part] for each in looks] for part in ("facecolor", "edgecolor")}
    if kind is BarKind.WORK:
        # The white edge would hide a narrow bar altogether.
        look["linewidth"] = [
            min(look["linewidth"], 12 * (right - left) * layout.inches_a_day) for left, right, *_ in sides
        ]
    links = [f"#bar{number}" if bar.note else None for number, bar in bars.items()]
    axes.add_collection(PolyCollection(corners, urls=links, **look))


def _draw_marks(axes: Axes, layout: _Layout, colours: Mapping[str, str]) -> None:
    """A dot where the work ends, which is red outside its window."""
    dots = [
        (day(bar.mark), sum(layout.edges(bar)) / 2, RED if bar.mark > bar.end else colours[bar.colour])
        for bar in layout.bars
        if bar.mark
    ]
    if dots:
        times, heights, inks = zip(*dots, strict=True)
        axes.scatter(times, heights, 13, inks, linewidths=0, clip_on=False, zorder=3)


def _draw_labels(axes: Axes, layout: _Layout) -> None:
    size = 8 if layout.thickness == _BAR else 7
    stops = sorted((bar for bar in layout.bars if bar.kind is BarKind.STOP), key=lambda bar: bar.start)
    for bar in (bar for bar in layout.bars if bar.label):
        left, right = _longest_stretch(bar, stops)
        fitting = [
            line for line in bar.label.split("\n") if len(line) * size * 0.0088 < (right - left) * layout.inches_a_day
        ]
        if fitting:
            look = {"color": "white" if bar.kind is BarKind.WORK else INK, "fontsize": size, "linespacing": 1.1}
            axes.text(
                (left + right) / 2, sum(layout.edges(bar)) / 2, "\n".join(fitting), look, ha="center", va="center"
            )


def _longest_stretch(bar: Bar, stops: Sequence[Bar]) -> tuple[float, float]:
    """Of a bar, between the stops that are drawn over it."""
    stretches, start = [], bar.start
    for stop in stops:
        if stop.row == bar.row and stop.start < bar.end and stop.end > start:
            stretches.append((start, stop.start))
            start = stop.end
    left, right = max([*stretches, (start, bar.end)], key=lambda stretch: stretch[1] - stretch[0])
    return day(left), day(right)


def _draw_legend(axes: Axes, legend: Mapping[BarKind, str], key: Mapping[str, str], height: float) -> None:
    window = Line2D([], [], color=GREY, linewidth=1, marker="o", markersize=3)
    samples = [window if kind is BarKind.DUE else Patch(**_look(kind, GREY)) for kind in legend]
    kinds = axes.legend(
        samples, legend.values(), loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.6, fontsize=8.5
    )
    if key:
        axes.add_artist(kinds).set_clip_on(False)
        corner = (1, 1 - _LEGEND_LINE * (len(legend) + 0.7) / height)
        layout = {"ncols": 2, "fontsize": 8, "columnspacing": 0.7, "handlelength": 1, "handletextpad": 0.4}
        samples = [Patch(color=colour) for colour in key.values()]
        axes.legend(samples, [short(name, 8) for name in key], loc="upper left", bbox_to_anchor=corner, **layout)


def _look(kind: BarKind, colour: str) -> dict[str, Any]:
    pale = tuple(0.7 + 0.3 * channel for channel in to_rgb(colour))
    looks: dict[BarKind, dict[str, Any]] = {
        BarKind.WORK: {"facecolor": colour, "edgecolor": "white"},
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
    return {"linewidth": 0.7} | looks[kind]


def _with_notes(svg: bytes, bars: Sequence[Bar]) -> bytes:
    """Matplotlib writes no titles, so each bar was given a link that now becomes one."""

    def titled(link: re.Match[bytes]) -> bytes:
        return f"<a><title>{escape(bars[int(link[1])].note)}</title>".encode()

    return re.sub(rb'<a xlink:href="#bar(\d+)"[^>]*>', titled, svg)
