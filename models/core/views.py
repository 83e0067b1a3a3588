"""The classes in which a planner describes what to show of a plan. The report, the board and Prefect draw them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from enum import StrEnum
from itertools import cycle

import polars as pl

# The colours of products and orders, in the report and on the board. Each is dark enough for white text.
_COLOURS = (
    *("#2f6db5", "#b65608", "#2e8540", "#b5333b", "#7654a8", "#85584a", "#b03f8e", "#12808c", "#77791a", "#1b2f6e"),
    *("#986808", "#14502b", "#6e1433", "#147aa4", "#4a1d73", "#bc5068", "#448008", "#4d3313", "#506ed4", "#088062"),
    *("#5f7486", "#b05638", "#0d4a57", "#807450"),
)


@dataclass(frozen=True)
class KeyFigure:
    """One number that sums up a plan, such as its changeover hours."""

    name: str  # never changes, since BI tools rely on it
    label: str
    value: float
    unit: str = ""


class BarKind(StrEnum):
    """What a bar of a Gantt chart stands for, which decides how it is drawn."""

    WORK = "work"
    UNDER_WAY = "under_way"
    PREPARATION = "preparation"
    LOADING = "loading"  # drawn like work
    WAITING = "waiting"  # a thin line beside the bars of a row
    CHANGEOVER = "changeover"
    STOP = "stop"
    CLOSED = "closed"
    SLOW = "slow"
    LATE = "late"
    VIRTUAL = "virtual"  # work of another plant, on the board
    WINDOW = "window"  # behind the bars of a row that has one order
    DUE = "due"  # a window under the bars of a row that has many


@dataclass(frozen=True)
class Bar:
    """One bar of a Gantt chart."""

    row: int  # the index in the chart's rows
    start: datetime
    end: datetime
    kind: BarKind
    colour: str = ""  # the name of an order or a product; bars with the same name get the same colour
    label: str = ""  # each of its lines is shown if it fits
    note: str = ""  # shown under the pointer
    mark: datetime | None = None  # in a window, the time at which its work ends
    part: tuple[int, int] = (0, 1)  # (i, n) draws it in the i-th of n strips of the row, from the top
    work: str = ""  # the id of the work item that it shows, on the board
    quantity: float | None = None  # if it shows only one product of that item, how much of it


@dataclass(frozen=True)
class Gantt:
    """A Gantt chart, which has a row for each resource or order and shows the time from `start` to `end`."""

    start: datetime
    end: datetime
    rows: Sequence[str]
    bars: Sequence[Bar]
    legend: Mapping[BarKind, str]
    zone: tzinfo | None = None  # the plant's time zone; None for a plan in whole days
    key: Sequence[str] = ()  # the colours that the legend explains
    title: str = ""
    rows_per_page: int = 14
    # The names that take the first colours, in this order. Charts that have the same ones agree in their colours.
    colour_order: Sequence[str] = ()

    @property
    def colours(self) -> dict[str, str]:
        """The colour of each product or order, like "#2f6db5"."""
        names = dict.fromkeys([*self.colour_order, *self.key, *(bar.colour for bar in self.bars if bar.colour)])
        return dict(zip(names, cycle(_COLOURS)))


@dataclass(frozen=True)
class StockChart:
    """A chart of stacked stocks, with the limits on their sum. Every sequence has one value for each time."""

    title: str
    unit: str
    times: Sequence[datetime]
    stocks: Mapping[str, Sequence[float]]
    lowest: Sequence[float] | None
    highest: Sequence[float] | None


@dataclass(frozen=True)
class Curve:
    """One series of a `CurveChart`, with the limit that applies to it at each time."""

    name: str
    values: Sequence[float]
    limit: Sequence[float] | None = None
    safety_stock: float | None = None


@dataclass(frozen=True)
class CurveChart:
    """A chart of curves that each have their own scale. Every sequence has one value for each time."""

    title: str
    unit: str
    times: Sequence[datetime]
    curves: Sequence[Curve]
    stepped: bool = False  # a value is that of the whole period up to its time


@dataclass(frozen=True)
class ResourceLoad:
    """How a line, a mixer or a facility spends the horizon."""

    name: str
    hours: Mapping[str, float]  # by what they are spent on
    utilisation: float  # from 0 to 1
    cost: float | None = None


@dataclass(frozen=True)
class QualityGauge:
    """One grade of a product, beside its limits and its target."""

    value: float
    lowest: float | None
    highest: float | None
    target: float | None
    extremes: tuple[float, float] | None = None  # the least and the most that the value can be, if it is uncertain


@dataclass(frozen=True)
class ReportSection:
    """A further section of the report, which shows the schedule or a part of it in another way."""

    title: str
    gantt: Gantt | None
    table: pl.DataFrame | None = None


@dataclass(frozen=True)
class TradeOffChart:
    """A scatter chart of the plans that trade one aim against another."""

    across: str  # the label of the x axis
    up: str  # the label of the y axis
    points: Sequence[tuple[float, float]]
    chosen: int  # the number of the published plan, counted from 1


@dataclass(frozen=True)
class PlanView:
    """All that the report shows of a plan, apart from its tables."""

    figures: Sequence[KeyFigure]
    gantt: Gantt
    stocks: Sequence[StockChart] = ()
    quality: Mapping[str, Mapping[str, QualityGauge]] = field(default_factory=dict)  # by order, then by measure
    objective: str = ""  # what the objective measures, for a planner that has several
    alerts: Sequence[str] = ()  # the gravest first
    curves: Sequence[CurveChart] = ()
    loads: Sequence[ResourceLoad] = ()
    sections: Sequence[ReportSection] = ()
    open_tables: Sequence[str] = ()  # the result tables that are shown open, under the charts
    trade_off: TradeOffChart | None = None


def list_names(names: Iterable[str], most: int = 8) -> str:
    """Write distinct names as "A, B and C". A long list is cut, as in "A, B and 12 more"."""
    distinct = list(dict.fromkeys(names))
    *first, last = distinct[:most] + [f"{len(distinct) - most:,} more"] * (len(distinct) > most) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def format_amount(value: float) -> str:
    """Write a number for people: with two decimals, or with none if it is whole or at least 1,000."""
    return f"{value:z,.0f}" if abs(value) >= 1000 or round(value, 2) == round(value) else f"{value:,.2f}"


def format_shortfall(value: float) -> str:
    """Write a missing amount like `format_amount`, except that a tiny one never shows as 0."""
    return format_amount(value) if value >= 0.01 else f"{value:.2g}"


def format_local_time(moment: datetime, zone: tzinfo | None, layout: str = "%a %-d %b %H:%M") -> str:
    """Write an instant on the plant's clock. The offset is added if the clock shows that time twice."""
    local = moment.astimezone(zone)
    twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime(f"{layout}%z" if twice else layout)
