"""Moves a horizon forward, and says where the present lies in it. A planner's times are instants, or else dates."""

from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta

import polars as pl

from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.core.periods import period_length, time_zone_of
from phosplan.models.core.tables import Case


def as_instant(case: Case, moment: Moment) -> datetime:
    """Return a moment as an instant. A date becomes its first moment on the plant's clock."""
    if isinstance(moment, datetime):
        return moment
    return datetime.combine(moment, time(), time_zone_of(case)).astimezone(UTC)


def as_moment(case: Case, instant: datetime, *, is_end: bool = False) -> Moment:
    """Return an instant in the case's own time, which may be a date. An end at midnight belongs to the day before."""
    if isinstance(case.settings["horizon_start"], datetime):
        return instant
    return (instant - timedelta(microseconds=is_end)).astimezone(time_zone_of(case)).date()


def current_moment(case: Case, clock: datetime) -> Moment:
    """Return the time before which nothing may change, given what the clock says.

    That is the clock's time if it lies within the horizon, and otherwise the horizon's start. So a plan that lies
    wholly in the past is treated as a study, in which everything can still move.
    """
    start, end = case.settings["horizon_start"], case.settings["horizon_end"]
    now = clock if isinstance(start, datetime) else clock.astimezone(time_zone_of(case)).date()
    return now if start < now <= end else start


def move_horizon(case: Case, day: date, last: Case | None) -> Case:
    """Move a case's horizon to start on this day, keeping its length and its time of day.

    It never starts before the case's own start, since the state before then is not known. Nor does it start or end
    before the horizon of `last`, which is the case of the last plan.
    """
    start, end = case.settings["horizon_start"], case.settings["horizon_end"]
    first, least_end = (last.settings["horizon_start"], last.settings["horizon_end"]) if last else (start, end)
    if not isinstance(start, datetime):
        moved = max(day, start, first)
        return with_settings(case, horizon_start=moved, horizon_end=max(end + (moved - start), least_end))
    zone, period = time_zone_of(case), period_length(case)
    wanted = max(datetime.combine(day, start.astimezone(zone).time(), zone).astimezone(UTC), start)
    # On the periods of the last plan, whatever the clocks have done since.
    moved = first + max((wanted - first) // period, -((first - start) // period), 0) * period
    return with_settings(case, horizon_start=moved, horizon_end=max(end + (moved - start), least_end))


def forbid_starts_before(case: Case, now: Moment, started: Collection[str] = ()) -> Case:
    """Raise the `earliest_start` of every order to now, except for the orders that have `started`."""
    later = pl.max_horizontal("earliest_start", pl.lit(now))
    first = pl.when(pl.col("order_id").is_in(list(started))).then("earliest_start").otherwise(later)
    return with_tables(case, orders=case.tables["orders"].with_columns(earliest_start=first))
