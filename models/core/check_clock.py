"""The checks' own arithmetic of time. They hold every instant as whole microseconds since 1970, which is exact."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

MICROSECONDS_PER_HOUR = 3_600_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_microseconds(moment: datetime) -> int:
    """Return an instant as microseconds since 1970."""
    return (moment - _EPOCH) // timedelta(microseconds=1)


def format_day(day: date) -> str:
    """Write a day for people, such as "Mon 4 Jan"."""
    return f"{day:%a} {day.day} {day:%b}"


def instants_to_microseconds(frame: pl.DataFrame) -> pl.DataFrame:
    """Turn every column of instants into microseconds since 1970."""
    instants = [name for name, dtype in frame.schema.items() if dtype == pl.Datetime]
    return frame.with_columns(pl.col(name).dt.epoch("us") for name in instants) if instants else frame


class CheckClock:
    """Converts between instants and the periods of a case's horizon. Period k runs from boundary k to k + 1."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.zone = ZoneInfo(settings["timezone"])
        self.start = to_microseconds(settings["horizon_start"])
        self.period_length: int = settings["period_minutes"] * MICROSECONDS_PER_HOUR // 60  # microseconds
        self.period_hours: float = self.period_length / MICROSECONDS_PER_HOUR
        self.period_count = self.floor(to_microseconds(settings["horizon_end"]))
        self.end = self.boundary(self.period_count)
        self.period_ends = self.start + self.period_length * np.arange(1, self.period_count + 1)

    def boundary(self, number: int) -> int:
        """Return the instant at which the period of this number starts."""
        return self.start + number * self.period_length

    def floor(self, instant: int) -> int:
        """Return the number of the last boundary at or before an instant."""
        return (instant - self.start) // self.period_length

    def ceiling(self, instant: int) -> int:
        """Return the number of the first boundary at or after an instant."""
        return -((self.start - instant) // self.period_length)

    def clip(self, number: int) -> int:
        """Move the number of a boundary into the horizon, if it lies outside."""
        return min(max(number, 0), self.period_count)

    def periods_touched(self, start: int, end: int) -> slice:
        """Return the periods of the horizon that share some time with a span."""
        return slice(self.clip(self.floor(start)), self.clip(self.ceiling(end))) if start < end else slice(0)

    def periods_covered(self, start: int, end: int) -> slice:
        """Return the periods of the horizon that lie wholly within a span."""
        return slice(self.clip(self.ceiling(start)), self.clip(self.floor(end)))

    def local_time(self, instant: int) -> datetime:
        """Return an instant as a datetime in the plant's time zone."""
        return (_EPOCH + timedelta(microseconds=int(instant))).astimezone(self.zone)

    def format_time(self, instant: int) -> str:
        """Write an instant as the plant's clocks show it, such as "Mon 4 Jan 06:30"."""
        try:
            moment = self.local_time(instant)
        except OverflowError:
            return "a time outside the calendar"
        return f"{format_day(moment)} {moment:%H:%M:%S}".removesuffix(":00")
