"""Parses columns of dates and times. A long column has few different days and times of day, so each is parsed once."""

from collections.abc import Callable, Mapping
from dataclasses import astuple
from functools import lru_cache
from typing import Any

import polars as pl

from phosplan.tasks.values.date_formats import parse_day, parse_time_of_day
from phosplan.tasks.values.numbers import normalise_digits

col = pl.col

# Replacements that put a space between a day and a time that are written together.
_RUN_TOGETHER = {
    r"^(\d{8})(\d{6})$": "$1 $2",
    r"^(\d{8})(\d{4})$": "$1 ${2}00",
    r"^(\d{5})[.,]0+$": "$1",
    r"^(\d{5})[.,](\d+)$": "$1 .$2",
    r"^(\d{4}-\d\d-\d\d)-(\d\d\.)|^(\d\d[A-Za-z]{3}\d{4}):": "$1$3 $2",
}
_MAY_RUN_TOGETHER = r"^(?:\d{5}|\d{4}-\d\d-\d\d-|\d\d[A-Za-z])"  # tested first, which is quicker
# What remains when a query joins a date and a time that were each stored with the other part, or a time like 0630.
_JOINED = {
    r"[ T]00:00(?::00(?:\.0+)?)? (\d)": " $1",
    r" (?:1899-12-3[01]|1900-01-01|1970-01-01)[ T]": " ",
    r"^(\d+[-./]\d+[-./]\d+ (?:[01]\d|2[0-4]))([0-5]\d)$": "$1:$2",
}
_TIME_STARTS = r"\d\d?:|\d\d? ?h(?:\d|\b)|\d\d?\.\d\d\.\d\d(?:\D|$)|\d\d? ?[ap]\.?m|\d{6}|\.\d+$|\d\d?\.\d\d(?: Uhr)?$"
_TIME_PART = rf"(?i)((?:T|,?\s+(?:at |à )?)(?:{_TIME_STARTS}).*)$"
_DAY_SCHEMA = {"first": pl.Date(), "second": pl.Date(), "dotted": pl.Boolean(), "serial": pl.Boolean()}
_DAY_SCHEMA |= {"short_year": pl.Boolean(), "year_first": pl.Date()}
_TIME_SCHEMA = {"time": pl.Duration("us"), "offset": pl.Duration("us")}


def interpret_dates(cells: pl.Series) -> pl.DataFrame:
    """Parse a column of dates under both orders, for `conventions.resolve_convention`.

    The result has a row for each cell. `first` is the date with the day first and `second` with the month first, each
    null if it is not valid. `time` and `offset` are as in `parse_times_of_day`, and `serial` marks a spreadsheet's
    serial date. Where the year has two digits, `short_year` is true and `year_first` is the date if it comes first.
    """
    return _parse_dates(cells) if cells.count() else _parse_empty_cells(len(cells))


@lru_cache(maxsize=16)
def _parse_empty_cells(height: int) -> pl.DataFrame:
    """Parse a column with no value. Most optional columns are such, and they all give the same result."""
    return _parse_dates(pl.Series(dtype=pl.String).clear(height))


def _parse_dates(cells: pl.Series) -> pl.DataFrame:
    text = normalise_digits(cells)
    for sign, replacements in ((_MAY_RUN_TOGETHER, _RUN_TOGETHER), ("|".join(_JOINED), _JOINED)):
        for pattern, plain in replacements.items() if text.str.contains(sign).any() else ():
            text = text.str.replace(pattern, plain)
    time_parts = text.str.extract(_TIME_PART)
    days = _parse_distinct(
        text.str.strip_suffix(time_parts.fill_null("")), lambda day: astuple(parse_day(day)), _DAY_SCHEMA
    )
    times = parse_times_of_day(time_parts.str.replace(r"(?i)^(?:T|,?\s+(?:at |à )?)", ""))
    readable = time_parts.is_null() | times["time"].is_not_null()
    return days.hstack(times).with_columns(
        pl.when(readable).then(col("first", "second", "year_first")),
        first_is_customary=col("dotted"),
        # Dotted dates normally have the day first, so that is no evidence about dates with slashes.
        is_evidence=~col("dotted") | col("first").is_null(),
    )


def parse_times_of_day(cells: pl.Series) -> pl.DataFrame:
    """Parse a column of times into `time` (since midnight) and `offset` (from UTC), null where there is none."""
    return _parse_distinct(cells, parse_time_of_day, _TIME_SCHEMA)


def remove_noise(time: pl.Expr) -> pl.Expr:
    """Round to the minute the times of day that are within half a second of it, as a stored 09:59:59.997 is."""
    rounded = pl.duration(minutes=(time.dt.total_milliseconds() + 30_000) // 60_000, time_unit="us")
    return pl.when((time - rounded).dt.total_milliseconds().abs() < 500).then(rounded).otherwise(time)


def _parse_distinct(
    cells: pl.Series, parse: Callable[[str], tuple[Any, ...]], schema: Mapping[str, pl.DataType]
) -> pl.DataFrame:
    """Parse each distinct text once, and return a row of results for each cell."""
    texts = cells.drop_nulls().unique()
    meanings = pl.DataFrame([parse(text) for text in texts], schema=schema, orient="row").with_columns(text=texts)
    return cells.to_frame("text").join(meanings, on="text", how="left", maintain_order="left").drop("text")
