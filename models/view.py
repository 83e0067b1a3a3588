"""What a planner wants shown of a plan. The report and the artifacts draw it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


@dataclass(frozen=True)
class KeyFigure:
    name: str  # stable, for BI
    label: str
    value: float
    unit: str = ""


class BarKind(StrEnum):
    WORK = "work"
    PREPARATION = "preparation"
    STOP = "stop"
    WINDOW = "window"


@dataclass(frozen=True)
class Bar:
    row: int
    start: datetime
    end: datetime
    kind: BarKind
    order_id: str = ""  # bars of one order share a colour
    label: str = ""


@dataclass(frozen=True)
class Gantt:
    start: datetime
    end: datetime
    rows: Sequence[str]
    bars: Sequence[Bar]
    legend: Mapping[BarKind, str]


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
class Gauge:
    value: float
    lowest: float | None
    highest: float | None
    target: float | None


@dataclass(frozen=True)
class View:
    figures: Sequence[KeyFigure]
    gantt: Gantt
    stocks: Sequence[StockChart]
    quality: Mapping[str, Mapping[str, Gauge]]  # by order, then by measure
