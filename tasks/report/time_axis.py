"""The time axis of a chart. It is plain lines and text, since Matplotlib's ticks would take most of the time."""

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
from phosplan.tasks.report.canvas import Format, chart

_MONDAY = 0
_EPOCH = float(dates.date2num(datetime.fromtimestamp(0, UTC)))


class _Marks(NamedTuple):
    labelled: Sequence[tuple[datetime, str]]
    minor: Sequence[datetime]


def day(moment: datetime) -> float:
    """Its place on the time axis, as date2num gives it at many times the cost."""
    return _EPOCH + (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() / 86_400


@contextmanager
def time_chart(gantt: Gantt, height: float, image: io.BytesIO, file_format: Format) -> Iterator[Axes]:
    with chart(height, image, file_format) as axes:
        yield axes
        axes.set_xlim(day(gantt.start), day(gantt.end))
        axes.set_xticks([])
        by_the_clock = gantt.zone and gantt.end - gantt.start <= timedelta(days=35)
        _draw(axes, _clock_marks(gantt) if by_the_clock else _calendar_marks(gantt), height)


def _draw(axes: Axes, marks: _Marks, height: float) -> None:
    major = [day(moment) for moment, _ in marks.labelled]
    along: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    grid = [[(place, 0), (place, 1)] for place in major]
    axes.add_artist(LineCollection(grid, color=mpl.rcParams["grid.color"], linewidth=0.8, zorder=0.5, **along))
    for places, length in ((major, 3.5), ([day(moment) for moment in marks.minor], 2)):
        look: dict[str, Any] = {"marker": TICKDOWN, "markersize": length, "markeredgewidth": 0.7, "color": "black"}
        axes.add_artist(Line2D(places, [0] * len(places), linestyle="", **look, **along))
    for place, (_, label) in zip(major, marks.labelled, strict=True):
        axes.text(place, -0.1 / height, label, ha="center", va="top", **along)


def _calendar_marks(gantt: Gantt) -> _Marks:
    """Every day of a short span, and else as many Mondays as can be labelled."""
    days = (gantt.end - gantt.start).days
    local = gantt.start.astimezone(gantt.zone) if gantt.zone else gantt.start
    first = datetime.combine(local.date(), time(), local.tzinfo)
    midnights = [moment for n in range(days + 2) if gantt.start <= (moment := first + timedelta(days=n)) <= gantt.end]
    mondays = [moment for moment in midnights if moment.weekday() == _MONDAY]
    marks, form = mondays[:: 1 + days // 100] if days > 14 else midnights, "%a\n%d %b" if days < 300 else "%d %b\n%Y"
    return _Marks([(mark, mark.strftime(form)) for mark in marks], midnights if days <= 100 else [])


def _clock_marks(gantt: Gantt) -> _Marks:
    """As many round times of the plant's clock as can be labelled, down to quarters of an hour."""
    quarter, span = timedelta(minutes=15), gantt.end - gantt.start
    first = gantt.start + timedelta(seconds=-gantt.start.timestamp() % quarter.total_seconds())
    moments = [(first + n * quarter).astimezone(gantt.zone) for n in range((gantt.end - first) // quarter + 1)]
    step = next((step for step in (15, 30, 60, 120, 180, 360, 720) if span <= timedelta(minutes=16 * step)), 1440)

    def every(minutes: int) -> list[datetime]:
        return [moment for moment in moments if (60 * moment.hour + moment.minute) % minutes == 0]

    def label(moment: datetime, leads: bool) -> str:
        if step < 1440:
            dated = leads or not (moment.hour or moment.minute)
            return moment.strftime("%H:%M\n%a %d %b" if dated else "%H:%M")
        if span <= timedelta(days=14):
            return moment.strftime("%a\n%d %b")
        below = f"{moment:%b}" if leads or moment.day == 1 else f"{moment:%a}" if moment.weekday() == _MONDAY else ""
        return f"{moment.day}\n{below}"

    marks, minor = every(step), every(60 if step <= 360 else 360) if span <= timedelta(days=14) else []
    return _Marks([(mark, label(mark, mark is marks[0])) for mark in marks], minor)
