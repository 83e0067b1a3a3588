"""Draws a Gantt chart. In SVG, a bar with a note shows it under the pointer."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import accumulate
from math import ceil

from phosplan.models.core.views import Bar, BarKind, Gantt
from phosplan.tasks.report.drawing import (
    DASHED,
    GREY,
    INK,
    PLOT_LEFT,
    PLOT_RIGHT,
    POINTS_PER_INCH,
    RED,
    Box,
    Dot,
    Drawing,
    Shape,
    Style,
    Text,
    shorten_name,
)
from phosplan.tasks.report.legend import LEGEND_LEFT, LEGEND_LINE, draw_legend
from phosplan.tasks.report.time_axis import PLOT_TOP, TimeAxis, label_rows

# In inches: a bar with one line of text, each further line, the room around it, and a lane for windows under it.
_BAR, _TEXT_LINE, _GAP, _LANE = 0.19, 0.1, 0.1, 0.055
_MAX_LANES = 16
_MAX_KEY_COLOURS = 30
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


def draw_gantt(gantt: Gantt, rows: range | None = None) -> Drawing:
    """Draw a Gantt chart, or only these rows of it."""
    colours = {"": GREY, **gantt.colours}
    key = {name: colours[name] for name in gantt.key} if len(gantt.key) <= _MAX_KEY_COLOURS else {}
    legend_height = LEGEND_LINE * (len(gantt.legend) + ceil(len(key) / 2) + 1) * bool(key)
    geometry = _BarGeometry(gantt, rows or range(len(gantt.rows)), max(0.87, legend_height))
    drawing = geometry.axis.start_drawing(geometry.height)
    drawing.shapes += [
        *_draw_bars(geometry, colours),
        *_draw_end_dots(geometry, colours),
        *_draw_labels(geometry),
        *label_rows((geometry.row_middle(row), gantt.rows[row]) for row in geometry.rows),
        *_draw_legends(gantt.legend, key),
    ]
    return drawing


class _BarGeometry:
    """Works out where the bars of some rows go, in inches from the chart's top left corner.

    Due windows and waits are thin lines under their row's bars, stacked in lanes so that they do not overlap.
    """

    def __init__(self, gantt: Gantt, rows: range, least_height: float) -> None:
        self.axis, self.rows, self.bars = TimeAxis(gantt), rows, [bar for bar in gantt.bars if bar.row in rows]
        lines = max((bar.label.count("\n") + bar.part[1] for bar in gantt.bars), default=1)
        self.thickness = _BAR + _TEXT_LINE * (lines - 1)
        self._lanes: dict[Bar, int] = {}
        ends: dict[int, list[float]] = defaultdict(list)
        for bar in sorted((bar for bar in self.bars if bar.kind in _IN_LANES), key=lambda bar: bar.start):
            right = self.axis.position(max(bar.end, bar.mark or bar.end))
            self._lanes[bar] = _take_lane(ends[bar.row], self.axis.position(bar.start), right + 0.05)
        heights = [self.thickness + _GAP + _LANE * len(ends[row]) for row in rows]
        *tops, needed = accumulate(heights, initial=0.03)
        self._middles = {row: top + (self.thickness + _GAP) / 2 for row, top in zip(rows, tops, strict=True)}
        self.height = max(needed, least_height)
        # A few rows beside a long legend are stretched, up to a point.
        self._stretch = min(self.height / needed, 1.6)

    def row_middle(self, row: int) -> float:
        """Return the height of the middle of a row's bars."""
        return PLOT_TOP + self._stretch * self._middles[row]

    def top_and_bottom(self, bar: Bar) -> tuple[float, float]:
        """Return the heights of a bar's top and bottom edges."""
        middle, (top, bottom) = self.row_middle(bar.row), self._edges_from_middle(bar)
        return middle + self._stretch * top, middle + self._stretch * bottom

    def left_and_right(self, start: datetime, end: datetime) -> tuple[float, float]:
        """Return the ends of a span, cut to the plot. The left is beyond the right if none of it is in the plot."""
        return max(self.axis.position(start), PLOT_LEFT), min(self.axis.position(end), PLOT_RIGHT)

    def _edges_from_middle(self, bar: Bar) -> tuple[float, float]:
        half = self.thickness / 2
        if bar.kind in _IN_LANES:
            lane = half + _LANE * (self._lanes[bar] + 0.8)
            return lane - _IN_LANES[bar.kind], lane + _IN_LANES[bar.kind]
        if bar.kind is BarKind.SLOW:
            return -half - 0.05, -half + 0.01
        half += 0.035 if bar.kind in (BarKind.WINDOW, BarKind.CLOSED) else 0
        part, parts = bar.part
        return half * (2 * part / parts - 1), half * (2 * (part + 1) / parts - 1)


def _take_lane(ends: list[float], start: float, end: float) -> int:
    """Put a window in the first lane that is free by `start`, and return that lane's index.

    `ends` holds the time until which each lane is taken, and is updated. When there are too many lanes, windows overlap
    in the one that is free soonest.
    """
    lane = next((lane for lane, taken in enumerate(ends) if taken <= start), len(ends))
    lane = lane if lane < _MAX_LANES else ends.index(min(ends))
    ends[lane : lane + 1] = [end]
    return lane


def _draw_bars(geometry: _BarGeometry, colours: Mapping[str, str]) -> Iterator[Box]:
    """Yield the bars that lie within the plot, from back to front."""
    by_kind = defaultdict(list)
    for bar in geometry.bars:
        by_kind[bar.kind].append(bar)
    for bar in (bar for kind in _LAYERS for bar in by_kind[kind]):
        (left, right), (top, bottom) = geometry.left_and_right(bar.start, bar.end), geometry.top_and_bottom(bar)
        if left > right:
            continue
        style = _bar_style(bar.kind, colours[bar.colour])
        if bar.kind is BarKind.CHANGEOVER and bar.start == bar.end:  # it takes no time, and is shown as a thin line
            left, right = left - 0.02, right + 0.02
        if bar.kind in _SOLID_KINDS and (thinner := round(12 * (right - left), 2)) < style.width:
            style = style._replace(width=thinner)  # the white edge would hide a narrow bar altogether
        yield Box(left, top, right, bottom, style, bar.note)


def _draw_end_dots(geometry: _BarGeometry, colours: Mapping[str, str]) -> Iterator[Dot]:
    """Yield a dot on each window at the time when its work ends, in red if that is after the window."""
    for bar in geometry.bars:
        if bar.mark and geometry.axis.shows(bar.mark):
            colour = RED if bar.mark > bar.end else colours[bar.colour]
            yield Dot(geometry.axis.position(bar.mark), sum(geometry.top_and_bottom(bar)) / 2, colour)


def _draw_labels(geometry: _BarGeometry) -> Iterator[Text]:
    """Yield for each bar those lines of its label that fit on it."""
    size, stops = 8 if geometry.thickness == _BAR else 7, defaultdict(list)
    for stop in sorted((bar for bar in geometry.bars if bar.kind is BarKind.STOP), key=lambda bar: bar.start):
        stops[stop.row].append(stop)
    for bar in (bar for bar in geometry.bars if bar.label):
        left, right = geometry.left_and_right(*_longest_stretch(bar, stops[bar.row]))
        fitting = [line for line in bar.label.split("\n") if len(line) * size * 0.0088 < right - left]
        for number, line in enumerate(fitting):
            below_middle = (number - (len(fitting) - 1) / 2) * 1.1 * size / POINTS_PER_INCH
            y = sum(geometry.top_and_bottom(bar)) / 2 + below_middle
            yield Text((left + right) / 2, y, line, "center", size, "white" if bar.kind in _SOLID_KINDS else INK)


def _longest_stretch(bar: Bar, stops: Sequence[Bar]) -> tuple[datetime, datetime]:
    """Return the start and the end of the longest part of a bar that none of its row's stops is drawn over."""
    stretches, start = [], bar.start
    for stop in stops:
        if stop.start < bar.end and stop.end > start:
            stretches.append((start, stop.start))
            start = stop.end
    return max([*stretches, (start, bar.end)], key=lambda stretch: stretch[1] - stretch[0])


def _draw_legends(legend: Mapping[BarKind, str], key: Mapping[str, str]) -> Iterator[Shape]:
    """Yield the legend of the kinds of bar, and under it the `key` of the orders' or products' colours."""
    window = Style(stroke=GREY, width=1)
    kinds = [(label, window if kind is BarKind.DUE else _bar_style(kind, GREY)) for kind, label in legend.items()]
    yield from draw_legend(kinds, PLOT_TOP)
    if BarKind.DUE in legend:
        yield Dot(LEGEND_LEFT + 0.095, PLOT_TOP + LEGEND_LINE * (list(legend).index(BarKind.DUE) + 0.5), GREY)
    colours = [(shorten_name(name, 8), Style(colour)) for name, colour in key.items()]
    yield from draw_legend(colours, PLOT_TOP + LEGEND_LINE * (len(legend) + 0.7), columns=2)


@cache
def _bar_style(kind: BarKind, colour: str) -> Style:
    """Return the style of a bar of this kind, in a colour like "#2f6db5"."""
    pale = "#" + bytes(round(0.7 * 255 + 0.3 * channel) for channel in bytes.fromhex(colour[1:])).hex()
    return {
        BarKind.WORK: Style(colour, "white"),
        BarKind.LOADING: Style(colour, INK),
        BarKind.WAITING: Style("#f0a04b"),
        BarKind.UNDER_WAY: Style(pale, colour, dashes=DASHED),
        BarKind.PREPARATION: Style(pale, colour),
        BarKind.STOP: Style("white", "#616e7c", hatch="/"),
        BarKind.CLOSED: Style("#9aa5b1b8"),
        BarKind.CHANGEOVER: Style("#ffcc33"),
        BarKind.SLOW: Style("white", INK, 0.4, hatch="|"),
        BarKind.WINDOW: Style("#52606d22"),
        BarKind.DUE: Style(colour),
        BarKind.LATE: Style("#00000000", RED, 2.2),
    }[kind]
