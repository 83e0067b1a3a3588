"""Draws the time axis of a chart, as plain lines and text, since Matplotlib's own ticks are slow to draw."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, time, timedelta
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN

from phosplan.models.core.views import Gantt
from phosplan.tasks.report.canvas import ImageFormat, open_chart

_MONDAY = 0
_EPOCH = float(dates.date2num(datetime.fromtimestamp(0, UTC)))


class _Ticks(NamedTuple):
    """The ticks of a time axis: the major ones with their labels, and the minor ones."""

    labelled: Sequence[tuple[datetime, str]]
    minor: Sequence[datetime]


def axis_position(moment: datetime) -> float:
    """Return a moment's x coordinate, in days. It equals Matplotlib's `date2num`, which is many times slower."""
    return _EPOCH + (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() / 86_400


@contextmanager
def open_time_chart(gantt: Gantt, height: float, image: io.BytesIO, file_format: ImageFormat) -> Iterator[Axes]:
    """Yield the axes of a new chart, `height` inches high, that spans the same time as `gantt`.

    When the block ends, the time axis is drawn and the chart is saved into `image`.
    """
    with open_chart(height, image, file_format) as axes:
        yield axes
        axes.set_xlim(axis_position(gantt.start), axis_position(gantt.end))
        axes.set_xticks([])
        by_the_clock = gantt.zone and gantt.end - gantt.start <= timedelta(days=35)
        _draw_ticks(axes, _clock_ticks(gantt) if by_the_clock else _calendar_ticks(gantt), height)


def _draw_ticks(axes: Axes, ticks: _Ticks, height: float) -> None:
    """Draw the grid lines, the ticks and their labels."""
    major = [axis_position(moment) for moment, _ in ticks.labelled]
    along: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    grid = [[(place, 0), (place, 1)] for place in major]
    axes.add_artist(LineCollection(grid, color=mpl.rcParams["grid.color"], linewidth=0.8, zorder=0.5, **along))
    for places, length in ((major, 3.5), ([axis_position(moment) for moment in ticks.minor], 2)):
        style: dict[str, Any] = {"marker": TICKDOWN, "markersize": length, "markeredgewidth": 0.7, "color": "black"}
        axes.add_artist(Line2D(places, [0] * len(places), linestyle="", **style, **along))
    for place, (_, label) in zip(major, ticks.labelled, strict=True):
        axes.text(place, -0.1 / height, label, ha="center", va="top", **along)


def _calendar_ticks(gantt: Gantt) -> _Ticks:
    """Return ticks at midnights. Every day of a short span is labelled, and else as many Mondays as fit."""
    days = (gantt.end - gantt.start).days
    local = gantt.start.astimezone(gantt.zone) if gantt.zone else gantt.start
    first = datetime.combine(local.date(), time(), local.tzinfo)
    midnights = [moment for n in range(days + 2) if gantt.start <= (moment := first + timedelta(days=n)) <= gantt.end]
    mondays = [moment for moment in midnights if moment.weekday() == _MONDAY]
    ticks, date_format = (
        mondays[:: 1 + days // 100] if days > 14 else midnights,
        "%a\n%-d %b" if days < 300 else "%-d %b\n%Y",
    )
    return _Ticks([(tick, tick.strftime(date_format)) for tick in ticks], midnights if days <= 100 else [])


def _clock_ticks(gantt: Gantt) -> _Ticks:
    """Return ticks at as many round local times as can be labelled, down to quarters of an hour."""
    quarter, span = timedelta(minutes=15), gantt.end - gantt.start
    first = gantt.start + timedelta(seconds=-gantt.start.timestamp() % quarter.total_seconds())
    moments = [(first + n * quarter).astimezone(gantt.zone) for n in range((gantt.end - first) // quarter + 1)]
    step = next((step for step in (15, 30, 60, 120, 180, 360, 720) if span <= timedelta(minutes=16 * step)), 1440)

    def every(minutes: int) -> list[datetime]:
        return [moment for moment in moments if (60 * moment.hour + moment.minute) % minutes == 0]

    def label(moment: datetime, is_first: bool) -> str:
        if step < 1440:
            dated = is_first or not (moment.hour or moment.minute)
            return moment.strftime("%H:%M\n%a %-d %b" if dated else "%H:%M")
        if span <= timedelta(days=14):
            return moment.strftime("%a\n%-d %b")
        below = f"{moment:%b}" if is_first or moment.day == 1 else f"{moment:%a}" if moment.weekday() == _MONDAY else ""
        return f"{moment.day}\n{below}"

    ticks, minor = every(step), every(60 if step <= 360 else 360) if span <= timedelta(days=14) else []
    return _Ticks([(tick, label(tick, tick is ticks[0])) for tick in ticks], minor)
