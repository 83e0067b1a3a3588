"""Draws a view's charts. All have the same width and margins, so their time axes line up."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from threading import Lock
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import StrMethodFormatter

from phosplan.models.view import Bar, BarKind, Gantt, StockChart

Format = Literal["svg", "png"]

# In inches.
_WIDTH, _LEFT, _RIGHT, _ROW = 12.0, 1.65, 1.65, 0.29
_LONGEST_NAME = 24
_INK = "#1f2933"
_ORDER_COLOURS = ("#2f6db5", "#c4600f", "#2e8540", "#b5333b", "#7654a8", "#85584a", "#b03f8e", "#12808c", "#77791a")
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


def draw_gantt(gantt: Gantt, file_format: Format) -> bytes:
    image = io.BytesIO()
    with _time_chart(gantt, _ROW * max(len(gantt.rows), 3), image, file_format) as axes:
        orders = dict.fromkeys(bar.order_id for bar in gantt.bars if bar.order_id)
        colours = {order: _ORDER_COLOURS[index % len(_ORDER_COLOURS)] for index, order in enumerate(orders)}
        for bar in gantt.bars:
            _draw_bar(axes, gantt, bar, colours.get(bar.order_id, _INK))
        axes.set_yticks(range(len(gantt.rows)), [_short(row) for row in gantt.rows])
        axes.set_ylim(max(len(gantt.rows), 1) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        samples = [Patch(**_look(kind, "#52606d")) for kind in gantt.legend]
        axes.legend(samples, gantt.legend.values(), loc="upper left", bbox_to_anchor=(1, 1))
    return image.getvalue()


def draw_stocks(chart: StockChart, gantt: Gantt, file_format: Format) -> bytes:
    image = io.BytesIO()
    with _time_chart(gantt, 1.9, image, file_format) as axes:
        times, stocks = np.array(chart.times, dtype="datetime64[s]"), _largest(chart, 18)
        shades = [mpl.colormaps["tab20"]((2 * index + index // 10) % 20) for index in range(len(stocks))]
        marks: list[Any] = axes.stackplot(times, *stocks.values(), colors=shades, alpha=0.8) if stocks else []
        labels = [_short(name, 9) for name in stocks]
        for label, limit, dashes in (("max", chart.highest, "--"), ("min", chart.lowest, ":")):
            if limit is not None:
                marks += axes.step(times, limit, where="pre", color=_INK, linestyle=dashes, linewidth=1.2)
                labels.append(label)
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter(StrMethodFormatter(f"{{x:,.0f}} {chart.unit}"))
        if marks:
            layout = {"ncols": 2, "fontsize": 8, "columnspacing": 0.7, "handlelength": 1.2, "handletextpad": 0.4}
            axes.legend(marks, labels, loc="upper left", bbox_to_anchor=(1, 1.05), labelspacing=0.3, **layout)
    return image.getvalue()


@contextmanager
def _time_chart(gantt: Gantt, height: float, image: io.BytesIO, file_format: Format) -> Iterator[Axes]:
    with _ONE_AT_A_TIME, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        whole = height + 0.55
        figure = Figure(figsize=(_WIDTH, whole))
        axes = figure.add_axes((_LEFT / _WIDTH, 0.45 / whole, 1 - (_LEFT + _RIGHT) / _WIDTH, height / whole))
        yield axes
        axes.set_xlim(_day(gantt.start), _day(gantt.end))
        days = (gantt.end - gantt.start).days
        by_week = dates.WeekdayLocator(dates.MO, interval=1 + days // 100)
        axes.xaxis.set_major_locator(by_week if days > 14 else dates.DayLocator())
        axes.xaxis.set_major_formatter(dates.DateFormatter("%a\n%d %b"))
        if days <= 100:
            axes.xaxis.set_minor_locator(dates.DayLocator())
        axes.grid(axis="x")
        figure.savefig(image, format=file_format, dpi=110, metadata=_NO_METADATA[file_format])


def _draw_bar(axes: Axes, gantt: Gantt, bar: Bar, colour: str) -> None:
    start, length = _day(bar.start), _day(bar.end) - _day(bar.start)
    behind = bar.kind is BarKind.WINDOW
    axes.barh(bar.row, length, 0.9 if behind else 0.66, start, zorder=1 if behind else 2, **_look(bar.kind, colour))
    inches = (_WIDTH - _LEFT - _RIGHT) * ((bar.end - bar.start) / (gantt.end - gantt.start))
    if bar.label and len(bar.label) * 0.065 < inches:
        ink = "white" if bar.kind is BarKind.WORK else _INK
        axes.text(start + length / 2, bar.row, bar.label, ha="center", va="center_baseline", color=ink, fontsize=8)


def _look(kind: BarKind, colour: str) -> dict[str, Any]:
    pale = tuple(0.7 + 0.3 * channel for channel in to_rgb(colour))
    looks: dict[BarKind, dict[str, Any]] = {
        BarKind.WORK: {"facecolor": colour, "edgecolor": "white"},
        BarKind.PREPARATION: {"facecolor": pale, "edgecolor": colour},
        BarKind.STOP: {"facecolor": "white", "edgecolor": "#616e7c", "hatch": "/////"},
        BarKind.WINDOW: {"facecolor": "#52606d22", "edgecolor": "none"},
    }
    return looks[kind] | {"linewidth": 0.7}


def _largest(chart: StockChart, most: int) -> dict[str, Any]:
    """Beyond what a legend can hold, the smallest stocks are drawn as one."""
    if len(chart.stocks) <= most:
        return dict(chart.stocks)
    by_size = sorted(chart.stocks, key=lambda name: -max(chart.stocks[name]))
    others = np.sum([chart.stocks[name] for name in by_size[most - 1 :]], axis=0)
    return {name: chart.stocks[name] for name in by_size[: most - 1]} | {"(others)": others}


def _short(name: str, most: int = _LONGEST_NAME) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def _day(moment: datetime) -> float:
    return float(dates.date2num(moment))
