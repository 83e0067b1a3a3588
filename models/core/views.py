"""What a planner wants shown of a plan. The report and the artifacts draw it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from enum import StrEnum

import polars as pl


@dataclass(frozen=True)
class KeyFigure:
    name: str  # stable, for BI
    label: str
    value: float
    unit: str = ""


class BarKind(StrEnum):
    WORK = "work"
    UNDER_WAY = "under_way"
    PREPARATION = "preparation"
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
    row: int
    start: datetime
    end: datetime
    kind: BarKind
    colour: str = ""  # an order or a product, whose bars share one
    label: str = ""  # each of its lines is shown if it fits
    note: str = ""  # shown under the pointer
    mark: datetime | None = None  # of a window: when its work ends
    part: tuple[int, int] = (0, 1)  # it takes this one, from the top, of so many parts of the row's height
    work: str = ""  # the piece that it shows, on the board


@dataclass(frozen=True)
class Gantt:
    start: datetime
    end: datetime
    rows: Sequence[str]
    bars: Sequence[Bar]
    legend: Mapping[BarKind, str]
    zone: tzinfo | None = None  # of the plant's clock; None for a plan in whole days
    key: Sequence[str] = ()  # the colours that the legend explains
    title: str = ""
    rows_per_page: int = 14


@dataclass(frozen=True)
class StockChart:
    """Stocks that are stacked, with the limits on their sum. Every sequence has one value per time."""

    title: str
    unit: str
    times: Sequence[datetime]
    stocks: Mapping[str, Sequence[float]]
    lowest: Sequence[float] | None
    highest: Sequence[float] | None


@dataclass(frozen=True)
class Curve:
    name: str
    values: Sequence[float]
    limit: Sequence[float] | None = None


@dataclass(frozen=True)
class CurveChart:
    """Curves that each have a scale of their own. Every sequence has one value per time."""

    title: str
    unit: str
    times: Sequence[datetime]
    curves: Sequence[Curve]
    stepped: bool = False  # a value is that of the whole period up to its time


@dataclass(frozen=True)
class ResourceLoad:
    name: str
    hours: Mapping[str, float]  # by what they are spent on
    utilisation: float
    cost: float | None = None


@dataclass(frozen=True)
class QualityGauge:
    value: float
    lowest: float | None
    highest: float | None
    target: float | None


@dataclass(frozen=True)
class ReportSection:
    """A further view of the schedule, or of some of it."""

    title: str
    gantt: Gantt | None
    table: pl.DataFrame | None = None


@dataclass(frozen=True)
class TradeOffChart:
    across: str
    up: str
    points: Sequence[tuple[float, float]]
    chosen: int  # from 1


@dataclass(frozen=True)
class PlanView:
    figures: Sequence[KeyFigure]
    gantt: Gantt
    stocks: Sequence[StockChart] = ()
    quality: Mapping[str, Mapping[str, QualityGauge]] = field(default_factory=dict)  # by order, then by measure
    objective: str = ""  # what it measures, where there is a choice
    alerts: Sequence[str] = ()  # the gravest first
    curves: Sequence[CurveChart] = ()
    loads: Sequence[ResourceLoad] = ()
    sections: Sequence[ReportSection] = ()
    open_tables: Sequence[str] = ()  # the result tables that are shown open, under the charts
    trade_off: TradeOffChart | None = None


def format_amount(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 1000 or round(value, 2) == round(value) else f"{value:,.2f}"


def format_shortfall(value: float) -> str:
    """However little is missing, it never shows as 0."""
    return format_amount(value) if value >= 0.01 else f"{value:.2g}"


def format_local_time(moment: datetime, zone: tzinfo | None, layout: str = "%a %d %b %H:%M") -> str:
    """On the plant's clock, with the offset if the clock shows that time twice."""
    local = moment.astimezone(zone)
    twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime(f"{layout}%z" if twice else layout)
