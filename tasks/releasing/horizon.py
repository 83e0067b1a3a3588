"""Works out the span of time whose work is released."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from phosplan.models.core.errors import UsageError
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.replanning.horizons import as_instant

GivenTime = str | date | datetime | None
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Horizon:
    """Work is released if it starts at or after `start`, and before `until`. All four are instants."""

    start: datetime
    until: datetime
    plan_start: datetime  # the plan says nothing of the work before this
    now: datetime


def choose_horizon(case: Case, start: GivenTime, until: GivenTime, days: int | None, now: datetime) -> Horizon:
    """Return the part of a plan's horizon that is asked for, which by default is all of it.

    `days` are whole days on the plant's clock. The first is today, or the day of the start if that is later.
    """
    zone = time_zone_of(case)
    plan_start = _read_time(case, case.settings["horizon_start"])
    plan_end = _read_time(case, case.settings["horizon_end"], is_end=True)
    first = max(_read_time(case, start), plan_start) if start else plan_start
    last = _read_time(case, until, is_end=True) if until else plan_end
    if days is not None and not until:
        if days < 1:
            raise UsageError(f"The number of days must be at least 1, not {days}.")
        day = max(first, now).astimezone(zone).date()
        last = as_instant(case, day + min(days, max((plan_end - first).days + 2, 0)) * _DAY)
    if first >= min(last, plan_end):
        span = " to ".join(f"{each.astimezone(zone):%Y-%m-%d %H:%M}" for each in (plan_start, plan_end))
        raise UsageError(f"The horizon to release holds no time of the plan, which runs from {span}.")
    return Horizon(first, min(last, plan_end), plan_start, now)


def _read_time(case: Case, given: str | date, *, is_end: bool = False) -> datetime:
    """Return a time on the plant's clock as an instant. A date alone is the start or the end of that day."""
    try:
        if isinstance(given, str):
            given = date.fromisoformat(given) if len(given) <= len("2027-01-04") else datetime.fromisoformat(given)
        if isinstance(given, datetime):
            return (given if given.tzinfo else given.replace(tzinfo=time_zone_of(case))).astimezone(UTC)
        return as_instant(case, given + is_end * _DAY)
    except (ValueError, OverflowError, TypeError):
        raise UsageError(f"'{given}' is no time. Write it like 2027-01-04 or 2027-01-04 06:00.") from None
