"""Converts local times at the plant to instants in UTC, and refuses those that a clock change skips or repeats."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import polars as pl

from phosplan.tasks.values.cells import CellProblem

col = pl.col

_MIDNIGHT = col("day").cast(pl.Datetime("us"))


@cache
def find_time_zone(name: str) -> ZoneInfo | None:
    """Return the time zone with this IANA name, or None if there is none.

    Only Python's time zone data is used, since that built into Polars and DuckDB can be out of date.
    """
    return ZoneInfo(name) if name in available_timezones() else None


def convert_to_instants(
    parts: pl.DataFrame, zone: tzinfo, *, date_means_day_end: bool
) -> tuple[pl.Series, list[CellProblem]]:
    """Return the instants in UTC of the columns `day`, `time` and `offset`, and any problems with them.

    A time with no offset is in `zone`. A day with no time means its start, or its end if `date_means_day_end`. A time
    that the clocks skip or show twice becomes null, with an error.
    """
    time_of_day = col("time").fill_null(timedelta(days=1 if date_means_day_end else 0))
    offsets_by_day = {
        day: offset for day in parts["day"].drop_nulls().unique() if (offset := _constant_offset(day, zone)) is not None
    }
    known = (
        col("day").replace_strict(offsets_by_day, default=None, return_dtype=pl.Duration("us"))
        if offsets_by_day
        else None
    )
    frame = parts.with_row_index("at").with_columns(
        local=_MIDNIGHT + time_of_day,
        offset=pl.coalesce("offset", known),
        # A day has one start and one end, even where the clocks change at midnight.
        is_edge=col("time").is_null() | (col("time") == timedelta(days=1)),
    )
    near_change = frame.filter(col("offset").is_null() & col("local").is_not_null())
    offsets = [zone.utcoffset(local) for local in near_change["local"]]
    all_offsets = frame["offset"].clone().scatter(near_change["at"], pl.Series(offsets, dtype=pl.Duration("us")))
    problems = list(_find_skipped_or_repeated(near_change.filter(~col("is_edge")), zone))
    moments = (frame["local"] - all_offsets).dt.replace_time_zone("UTC")
    return moments.scatter([at for problem in problems for at in problem.positions], None), problems


def to_local_times(moments: pl.Series, zone: tzinfo) -> pl.Series:
    """Return what the zone's clocks show at these instants."""
    distinct = moments.drop_nulls().unique()
    shown = pl.Series([each.astimezone(zone).replace(tzinfo=None) for each in distinct], dtype=pl.Datetime("us"))
    meanings = pl.DataFrame({"moment": distinct, "local": shown})
    return moments.to_frame("moment").join(meanings, on="moment", how="left", maintain_order="left")["local"]


def _constant_offset(day: date, zone: tzinfo) -> timedelta | None:
    """Return the zone's offset from UTC on this day, or None if the clocks change around it."""
    before, after = (zone.utcoffset(datetime.combine(day, time()) + timedelta(days=days)) for days in (-1, 2))
    return before if before == after else None


def _find_skipped_or_repeated(frame: pl.DataFrame, zone: tzinfo) -> Iterator[CellProblem]:
    """Yield an error for each local time that the clocks skip or show twice."""
    for local, positions in frame.group_by("local", maintain_order=True).agg("at").iter_rows():
        before, after = (local.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if before.timestamp() > after.timestamp():
            shown = before.astimezone(UTC).astimezone(zone)
            yield CellProblem(
                positions,
                f"There is no such time in {zone}: the clocks go forward past it.",
                f"Write a time that the clocks show, such as {shown:%Y-%m-%d %H:%M}.",
            )
        elif before.timestamp() < after.timestamp():
            first, second = (moment.isoformat(" ", "minutes") for moment in (before, after))
            yield CellProblem(
                positions,
                f"This time comes twice in {zone}, since the clocks go back.",
                f"Write {first} for the first, or {second} for the second.",
            )
