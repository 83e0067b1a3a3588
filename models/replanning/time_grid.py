"""Counts a case's time in periods, and writes times and durations for messages."""

from datetime import date, datetime, timedelta
from math import ceil

from phosplan.models.core.periods import period_length, time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.core.views import format_local_time


class TimeGrid:
    """A case's horizon and the length of its periods, for planners that work in instants or in dates."""

    def __init__(self, case: Case) -> None:
        self.start, self.end = case.settings["horizon_start"], case.settings["horizon_end"]
        self.step = period_length(case)
        self.zone = time_zone_of(case)

    def count_steps(self, span: timedelta) -> int:
        """Return the number of periods that cover a duration, rounded up and at least 0."""
        return max(ceil(span / self.step), 0)

    def format_time(self, moment: date | datetime) -> str:
        """Write a date or an instant on the plant's clock, such as "Mon 4 Jan 06:00"."""
        return format_local_time(moment, self.zone) if isinstance(moment, datetime) else f"{moment:%a %-d %b}"

    def format_duration(self, steps: int) -> str:
        """Write a number of periods in minutes, hours or days, whichever reads best."""
        minutes = steps * self.step / timedelta(minutes=1)
        if not isinstance(self.start, datetime) or (minutes > 7200 and minutes % 1440 == 0):
            return "1 day" if minutes == 1440 else f"{minutes / 1440:,.0f} days"
        return f"{minutes:.0f} min" if minutes < 60 or minutes % 30 else f"{minutes / 60:,g} h"
