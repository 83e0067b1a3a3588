"""What all charts share. They have the same width and margins, so their time axes line up."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from threading import Lock
from typing import Any, Literal

import matplotlib as mpl
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phosplan.models.view import Gantt

Format = Literal["svg", "png"]

# In inches.
_WIDTH, _LEFT, _RIGHT = 12.0, 1.65, 1.65
PLOT_WIDTH = _WIDTH - _LEFT - _RIGHT
INK, GREY, RED = "#1f2933", "#52606d", "#d7191c"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "text.parse_math": False,  # a $ in a name is a dollar
    "axes.edgecolor": "#c5ccd3",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e8ec",
    "legend.frameon": False,
}
_NO_METADATA = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "png": {"Software": None}}
# Matplotlib's style is global.
_ONE_AT_A_TIME = Lock()


@contextmanager
def chart(height: float, image: io.BytesIO, file_format: Format) -> Iterator[Axes]:
    with _ONE_AT_A_TIME, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        whole = height + 0.55
        figure = Figure(figsize=(_WIDTH, whole))
        axes = figure.add_axes((_LEFT / _WIDTH, 0.45 / whole, PLOT_WIDTH / _WIDTH, height / whole))
        yield axes
        figure.savefig(image, format=file_format, dpi=110, metadata=_NO_METADATA[file_format])


@contextmanager
def time_chart(gantt: Gantt, height: float, image: io.BytesIO, file_format: Format) -> Iterator[Axes]:
    with chart(height, image, file_format) as axes:
        yield axes
        axes.set_xlim(day(gantt.start), day(gantt.end))
        if gantt.zone and gantt.end - gantt.start <= timedelta(days=35):
            _mark_clock(axes, gantt)
        else:
            _mark_calendar(axes, gantt)
        axes.grid(axis="x")


def short(name: str, most: int = 24) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def day(moment: datetime) -> float:
    """Its place on the time axis."""
    return float(dates.date2num(moment))


def _mark_calendar(axes: Axes, gantt: Gantt) -> None:
    days = (gantt.end - gantt.start).days
    by_week = dates.WeekdayLocator(dates.MO, interval=1 + days // 100, tz=gantt.zone)
    axes.xaxis.set_major_locator(by_week if days > 14 else dates.DayLocator())
    axes.xaxis.set_major_formatter(dates.DateFormatter("%a\n%d %b" if days < 300 else "%d %b\n%Y", tz=gantt.zone))
    if days <= 100:
        axes.xaxis.set_minor_locator(dates.DayLocator(tz=gantt.zone))


def _mark_clock(axes: Axes, gantt: Gantt) -> None:
    """Marks as many round times of the plant's clock as can be labelled, down to quarters of an hour."""
    quarter, span = timedelta(minutes=15), gantt.end - gantt.start
    first = gantt.start + timedelta(seconds=-gantt.start.timestamp() % quarter.total_seconds())
    moments = [(first + n * quarter).astimezone(gantt.zone) for n in range((gantt.end - first) // quarter + 1)]
    step = next((step for step in (15, 30, 60, 120, 180, 360, 720) if span <= timedelta(minutes=16 * step)), 1440)

    def every(minutes: int) -> list[datetime]:
        return [moment for moment in moments if (60 * moment.hour + moment.minute) % minutes == 0]

    def label(moment: datetime, leads: bool) -> str:
        if step < 1440:
            return (
                f"{moment:%H:%M}\n{moment:%a %d %b}"
                if leads or not (moment.hour or moment.minute)
                else f"{moment:%H:%M}"
            )
        if span <= timedelta(days=14):
            return moment.strftime("%a\n%d %b")
        below = f"{moment:%b}" if leads or moment.day == 1 else f"{moment:%a}" if moment.weekday() == 0 else ""
        return f"{moment.day}\n{below}"

    marks = every(step)
    axes.set_xticks([day(mark) for mark in marks], [label(mark, mark is marks[0]) for mark in marks])
    if span <= timedelta(days=14):
        axes.set_xticks([day(mark) for mark in every(60 if step <= 360 else 360)], minor=True)
