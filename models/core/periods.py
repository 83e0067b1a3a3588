"""The horizon's periods and the plant's time zone. The checks have a clock of their own."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.core.tables import Case, Column, instant, integer, text

col = pl.col


def horizon_settings(period_minutes: int) -> tuple[Column, ...]:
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
    return ZoneInfo(case.settings["timezone"])


def period_length(case: Case) -> timedelta:
    return timedelta(minutes=case.settings["period_minutes"])


def period_count(case: Case) -> int:
    return int((case.settings["horizon_end"] - case.settings["horizon_start"]) // period_length(case))


def period_hours(case: Case) -> float:
    return float(case.settings["period_minutes"] / 60)


def periods_since_start(case: Case, name: str) -> pl.Expr:
    """Periods since the horizon started, with their fraction."""
    microseconds: pl.Expr = (col(name) - case.settings["horizon_start"]).dt.total_microseconds()
    length = int(case.settings["period_minutes"]) * 60_000_000
    # Whole periods are divided as integers, so that rounding never moves a time off its boundary.
    return microseconds // length + (microseconds % length) / length


def expand_spans_to_periods(case: Case, spans: pl.DataFrame, *, whole: bool) -> pl.DataFrame:
    """A row for each period that a span covers whole, or else touches."""
    start, end = periods_since_start(case, "start"), periods_since_start(case, "end")
    first, after = (start.ceil(), end.floor()) if whole else (start.floor(), end.ceil())
    return expand_period_ranges(spans.filter(col("start") < col("end")), first, after, period_count(case))


def expand_period_ranges(spans: pl.DataFrame, first: pl.Expr, after: pl.Expr, last: int) -> pl.DataFrame:
    periods = pl.int_ranges(first.clip(0, last).cast(pl.Int64), after.clip(0, last).cast(pl.Int64))
    return spans.with_columns(period=periods).explode("period").drop_nulls("period")


def merge_overlapping_spans(spans: pl.DataFrame, key: str) -> pl.DataFrame:
    """key, start and end, in order. Spans that touch or overlap become one."""
    opens = (col("start") > col("end").cum_max().shift()).fill_null(True)
    groups = spans.sort(key, "start").group_by(key, opens.cum_sum().over(key).alias("span"), maintain_order=True)
    return groups.agg(col("start").min(), col("end").max()).drop("span")
