"""When each line works, and how fast."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from math import ceil

import numpy as np
from numpy.typing import NDArray

from phosplan.models.core.check_clock import CheckClock, to_microseconds
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.context import REMAINDER, Books
from phosplan.models.lines.tables import WEEKDAYS

Curve = NDArray[np.float64]  # a value per period


def whole_periods(periods: float) -> int:
    return ceil(periods - REMAINDER)


class Calendar:
    def __init__(self, books: Books, line_id: str) -> None:
        self.clock = clock = books.clock
        shifts = books.rows("shifts", line_id=line_id) or books.rows("shifts", line_id=None)
        self.pace: Curve = (
            _manned(clock, shifts) if shifts else np.ones(clock.period_count)
        )  # of the full rate; 0: stopped
        for stop in books.rows("maintenance", line_id=line_id):
            self.pace[clock.periods_touched(stop["start"], stop["end"])] = 0
        for slow in books.rows("reduced_rates", line_id=line_id):
            periods = clock.periods_touched(slow["start"], slow["end"])
            self.pace[periods] = np.minimum(self.pace[periods], slow["factor"])
        self.working = np.flatnonzero(self.pace)
        self._progress = np.concatenate(([0.0], np.cumsum(self.pace)))

    def worked(self, boundary: int) -> int:
        """The number of working periods before a boundary."""
        return int(np.searchsorted(self.working, boundary))

    def finish(self, first: int, full_periods: float) -> int | None:
        """The boundary at which work ends that takes so many periods at the full rate; None if after the horizon."""
        reached = int(np.searchsorted(self._progress, self._progress[first] + full_periods - REMAINDER))
        return max(reached, first + 1) if reached <= self.clock.period_count else None

    def back(self, boundary: int, periods: int) -> int | None:
        """The boundary that is so many working periods earlier; None if that is before the horizon."""
        if periods == 0:
            return boundary
        position = self.worked(boundary) - periods
        return int(self.working[position]) if position >= 0 else None


def _manned(clock: CheckClock, shifts: list[Row]) -> Curve:
    """1 in the periods that the shifts cover whole, alone or together."""
    joined: list[list[int]] = []
    for start, end in sorted(_shift_spans(clock, shifts)):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    manned = np.zeros(clock.period_count)
    for start, end in joined:
        manned[clock.periods_covered(start, end)] = 1
    return manned


def _shift_spans(clock: CheckClock, shifts: list[Row]) -> Iterator[tuple[int, int]]:
    # A night shift of the day before may reach into the horizon.
    eve, last = clock.local_time(clock.start).date() - timedelta(days=1), clock.local_time(clock.end).date()
    for shift in shifts:
        day = eve + timedelta(days=(WEEKDAYS.index(shift["weekday"]) - eve.weekday()) % 7)
        while day <= last:
            closing = day + timedelta(days=shift["end"] <= shift["start"])
            start = datetime.combine(day, shift["start"], clock.zone)
            yield to_microseconds(start), to_microseconds(datetime.combine(closing, shift["end"], clock.zone))
            day += timedelta(days=7)
