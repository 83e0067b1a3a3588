"""Works out for the check when each line works, and how fast."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from math import ceil

import numpy as np
from numpy.typing import NDArray

from phosplan.models.core.check_clock import CheckClock, to_microseconds
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.context import PERIOD_TOLERANCE, CheckContext
from phosplan.models.lines.tables import WEEKDAYS

Curve = NDArray[np.float64]  # a value per period


def whole_periods(periods: float) -> int:
    """Round a number of periods up, but ignore a remainder that is only a rounding error."""
    return ceil(periods - PERIOD_TOLERANCE)


class Calendar:
    """One line's or berth's rate in each period, from its shifts, maintenance and reduced rates.

    A boundary is a time in whole periods from the start of the horizon: period n lies between boundaries n and n + 1.
    """

    def __init__(self, context: CheckContext, line_id: str) -> None:
        self.clock = clock = context.clock
        shifts = context.rows("shifts", line_id=line_id) or context.rows("shifts", line_id=None)
        if context.row("berths", berth_id=line_id):
            shifts = []
        # The share of the full rate in each period, which is 0 where the line is stopped.
        self.rate_factors: Curve = _periods_on_shift(clock, shifts) if shifts else np.ones(clock.period_count)
        for stop in context.rows("maintenance", line_id=line_id):
            self.rate_factors[clock.periods_touched(stop["start"], stop["end"])] = 0
        for slow in context.rows("reduced_rates", line_id=line_id):
            periods = clock.periods_touched(slow["start"], slow["end"])
            self.rate_factors[periods] = np.minimum(self.rate_factors[periods], slow["factor"])
        self.working_periods = np.flatnonzero(self.rate_factors)
        self._cumulative_work = np.concatenate(([0.0], np.cumsum(self.rate_factors)))

    def working_periods_before(self, boundary: int) -> int:
        """Return the number of working periods before a boundary."""
        return int(np.searchsorted(self.working_periods, boundary))

    def finish_boundary(self, first: int, full_periods: float) -> int | None:
        """Return the boundary at which work ends that starts at `first` and takes so many periods at the full rate.

        Returns None if that is after the horizon.
        """
        reached = int(
            np.searchsorted(self._cumulative_work, self._cumulative_work[first] + full_periods - PERIOD_TOLERANCE)
        )
        return max(reached, first + 1) if reached <= self.clock.period_count else None

    def step_back(self, boundary: int, periods: int) -> int | None:
        """Return the boundary that is so many working periods earlier, or None if that is before the horizon."""
        if periods == 0:
            return boundary
        position = self.working_periods_before(boundary) - periods
        return int(self.working_periods[position]) if position >= 0 else None


def _periods_on_shift(clock: CheckClock, shifts: list[Row]) -> Curve:
    """Return 1 for each period that the shifts cover whole, alone or together, and 0 for the others."""
    joined: list[list[int]] = []
    for start, end in sorted(_shift_spans(clock, shifts)):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    on_shift = np.zeros(clock.period_count)
    for start, end in joined:
        on_shift[clock.periods_covered(start, end)] = 1
    return on_shift


def _shift_spans(clock: CheckClock, shifts: list[Row]) -> Iterator[tuple[int, int]]:
    """Yield the start and the end, in microseconds, of each shift that may touch the horizon."""
    # A night shift of the day before may reach into the horizon.
    day_before, last = clock.local_time(clock.start).date() - timedelta(days=1), clock.local_time(clock.end).date()
    for shift in shifts:
        day = day_before + timedelta(days=(WEEKDAYS.index(shift["weekday"]) - day_before.weekday()) % 7)
        while day <= last:
            closing = day + timedelta(days=shift["end"] <= shift["start"])
            start = datetime.combine(day, shift["start"], clock.zone)
            yield to_microseconds(start), to_microseconds(datetime.combine(closing, shift["end"], clock.zone))
            day += timedelta(days=7)
