"""Provides the frame of a chart over time: its axis, its grid and the names of its rows."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from phosplan.models.core.views import Gantt
from phosplan.tasks.report.drawing import (
    AXIS_COLOUR,
    GRID_COLOUR,
    PLOT_LEFT,
    PLOT_RIGHT,
    PLOT_WIDTH,
    Drawing,
    Lines,
    Style,
    Text,
    shorten_name,
)

# In inches: the room above the plot, and that for the axis under it.
PLOT_TOP, _AXIS_HEIGHT = 0.1, 0.45
TICK = Style(stroke="black")
_MONDAY = 0


class _Span(NamedTuple):
    """The time that an axis shows. A plan in whole days has no zone."""

    start: datetime
    end: datetime
    zone: tzinfo | None


class _Ticks(NamedTuple):
    """The ticks of a time axis: the major ones with their labels, and the minor ones."""

    labelled: Sequence[tuple[datetime, str]]
    minor: Sequence[datetime]


class TimeAxis:
    """The time axis of a Gantt chart, which the charts of stocks share."""

    def __init__(self, gantt: Gantt) -> None:
        self._span, self._start = _Span(gantt.start, gantt.end, gantt.zone), _seconds(gantt.start)
        self._inches_a_second = PLOT_WIDTH / (_seconds(gantt.end) - self._start)

    def position(self, moment: datetime) -> float:
        """Return a moment's distance from the chart's left edge, in inches. It may lie outside the plot."""
        return PLOT_LEFT + (_seconds(moment) - self._start) * self._inches_a_second

    def shows(self, moment: datetime) -> bool:
        """Return whether a moment lies within the plot."""
        return self._span.start <= moment <= self._span.end

    def start_drawing(self, height: float) -> Drawing:
        """Return a drawing with an empty plot that is `height` inches high, and the axis under it."""
        bottom, ticks = PLOT_TOP + height, _find_ticks(self._span)
        major, minor = [self.position(moment) for moment, _ in ticks.labelled], map(self.position, ticks.minor)
        marks = [*((x, 0.05) for x in major), *((x, 0.028) for x in minor)]
        labels = (
            Text(x, bottom + 0.15 * number, line, "center")
            for x, (_, label) in zip(major, ticks.labelled, strict=True)
            for number, line in enumerate(label.splitlines(), 1)
        )
        edges = [(PLOT_LEFT, PLOT_TOP), (PLOT_LEFT, bottom), (PLOT_RIGHT, bottom)]
        shapes = (
            Lines([[(x, PLOT_TOP), (x, bottom)] for x in major], Style(stroke=GRID_COLOUR, width=0.8)),
            Lines([edges], Style(stroke=AXIS_COLOUR, width=0.8)),
            Lines([[(x, bottom), (x, bottom + length)] for x, length in marks], TICK),
        )
        return Drawing(bottom + _AXIS_HEIGHT, [*shapes, *labels])


def label_rows(names: Iterable[tuple[float, str]]) -> list[Text]:
    """Return the names that stand to the left of a plot, each at its given height."""
    return [Text(PLOT_LEFT - 0.06, height, shorten_name(name), "right") for height, name in names]


def _seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


@lru_cache(maxsize=8)
def _find_ticks(span: _Span) -> _Ticks:
    """Return the ticks of an axis. Most charts of a report have the same ones."""
    by_the_clock = span.zone and span.end - span.start <= timedelta(days=35)
    return _clock_ticks(span) if by_the_clock else _calendar_ticks(span)


def _calendar_ticks(span: _Span) -> _Ticks:
    """Return ticks at midnights. Every day of a short span is labelled, and else as many Mondays as fit."""
    days = (span.end - span.start).days
    local = span.start.astimezone(span.zone) if span.zone else span.start
    first = datetime.combine(local.date(), time(), local.tzinfo)
    midnights = [moment for n in range(days + 2) if span.start <= (moment := first + timedelta(days=n)) <= span.end]
    mondays = [moment for moment in midnights if moment.weekday() == _MONDAY]
    ticks, date_format = (
        mondays[:: 1 + days // 100] if days > 14 else midnights,
        "%a\n%-d %b" if days < 300 else "%-d %b\n%Y",
    )
    return _Ticks([(tick, tick.strftime(date_format)) for tick in ticks], midnights if days <= 100 else [])


def _clock_ticks(span: _Span) -> _Ticks:
    """Return ticks at as many round local times as can be labelled, down to quarters of an hour."""
    quarter, length = timedelta(minutes=15), span.end - span.start
    first = span.start + timedelta(seconds=-span.start.timestamp() % quarter.total_seconds())
    moments = [(first + n * quarter).astimezone(span.zone) for n in range((span.end - first) // quarter + 1)]
    step = next((step for step in (15, 30, 60, 120, 180, 360, 720) if length <= timedelta(minutes=16 * step)), 1440)

    def every(minutes: int) -> list[datetime]:
        return [moment for moment in moments if (60 * moment.hour + moment.minute) % minutes == 0]

    def label(moment: datetime, is_first: bool) -> str:
        if step < 1440:
            dated = is_first or not (moment.hour or moment.minute)
            return moment.strftime("%H:%M\n%a %-d %b" if dated else "%H:%M")
        if length <= timedelta(days=14):
            return moment.strftime("%a\n%-d %b")
        below = f"{moment:%b}" if is_first or moment.day == 1 else f"{moment:%a}" if moment.weekday() == _MONDAY else ""
        return f"{moment.day}\n{below}"

    ticks, minor = every(step), every(60 if step <= 360 else 360) if length <= timedelta(days=14) else []
    return _Ticks([(tick, label(tick, tick is ticks[0])) for tick in ticks], minor)
