"""Divides a case's horizon into periods, for deriving parameters. The checks have their own `CheckClock`."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.core.tables import Case, Column, instant, integer, text

col = pl.col


def horizon_settings(period_minutes: int) -> tuple[Column, ...]:
    """Declare the settings of a horizon that runs from one instant to another, with this default period."""
    return (
        instant("horizon_start", "When the plan starts."),
        instant("horizon_end", "When all work must have ended.", not_below="horizon_start", date_means_day_end=True),
        integer(
            "period_minutes",
            "min",
            "Work starts and ends on multiples of this.",
            default=str(period_minutes),
            at_least=1,
        ),
        text("timezone", "The zone of the plant's clocks, such as Africa/Casablanca.", default="UTC"),
    )


def time_zone_of(case: Case) -> ZoneInfo:
    """Return the time zone of the plant's clocks."""
    return ZoneInfo(case.settings["timezone"])


def period_length(case: Case) -> timedelta:
    """Return the length of one period."""
    return timedelta(minutes=case.settings["period_minutes"])


def period_count(case: Case) -> int:
    """Return the number of whole periods in the horizon."""
    return int((case.settings["horizon_end"] - case.settings["horizon_start"]) // period_length(case))


def period_hours(case: Case) -> float:
    """Return the length of one period in hours."""
    return float(case.settings["period_minutes"] / 60)


def periods_since_start(case: Case, name: str) -> pl.Expr:
    """Express a column of instants as periods since the horizon's start, with their fraction."""
    microseconds: pl.Expr = (col(name) - case.settings["horizon_start"]).dt.total_microseconds()
    length = int(case.settings["period_minutes"]) * 60_000_000
    # Whole periods are divided as integers, so that rounding never moves a time off its boundary.
    return microseconds // length + (microseconds % length) / length


def expand_spans_to_periods(case: Case, spans: pl.DataFrame, *, whole: bool) -> pl.DataFrame:
    """Repeat each row that has a `start` and an `end` for each of its periods, in a column `period`.

    With `whole`, those are the periods that the span covers completely. Without, they are all that it touches.
    """
    start, end = periods_since_start(case, "start"), periods_since_start(case, "end")
    first, after = (start.ceil(), end.floor()) if whole else (start.floor(), end.ceil())
    return expand_period_ranges(spans.filter(col("start") < col("end")), first, after, period_count(case))


def expand_period_ranges(spans: pl.DataFrame, first: pl.Expr, after: pl.Expr, last: int) -> pl.DataFrame:
    """Repeat each row for each `period` from `first` to `after` - 1, keeping within 0 to `last` - 1."""
    periods = pl.int_ranges(first.clip(0, last).cast(pl.Int64), after.clip(0, last).cast(pl.Int64))
    return spans.with_columns(period=periods).explode("period").drop_nulls("period")


def merge_overlapping_spans(spans: pl.DataFrame, key: str) -> pl.DataFrame:
    """Merge the spans of each key that touch or overlap. Returns the key, `start` and `end`, sorted."""
    opens = (col("start") > col("end").cum_max().shift()).fill_null(True)
    groups = spans.sort(key, "start").group_by(key, opens.cum_sum().over(key).alias("span"), maintain_order=True)
    return groups.agg(col("start").min(), col("end").max()).drop("span")
