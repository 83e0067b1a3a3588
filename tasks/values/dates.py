"""Reads columns of dates. A long one has few different days and times of day, and each is read once."""

from collections.abc import Callable, Mapping
from dataclasses import astuple
from typing import Any

import polars as pl

from phosplan.tasks.values.date_formats import parse_day, parse_time_of_day
from phosplan.tasks.values.numbers import normalise_digits

col = pl.col

# Where no space divides the day from its time.
_RUN_TOGETHER = {
    r"^(\d{8})(\d{6})$": "$1 $2",
    r"^(\d{8})(\d{4})$": "$1 ${2}00",
    r"^(\d{5})[.,]0+$": "$1",
    r"^(\d{5})[.,](\d+)$": "$1 .$2",
    r"^(\d{4}-\d\d-\d\d)-(\d\d\.)|^(\d\d[A-Za-z]{3}\d{4}):": "$1$3 $2",
}
_TIME_STARTS = r"\d\d?:|\d\d? ?h(?:\d|\b)|\d\d?\.\d\d\.\d\d(?:\D|$)|\d\d? ?[ap]\.?m|\d{6}|\.\d+$|\d\d?\.\d\d(?: Uhr)?$"
_TIME_PART = rf"(?i)((?:T|,?\s+(?:at |à )?)(?:{_TIME_STARTS}).*)$"
_DAY_SCHEMA = {"first": pl.Date(), "second": pl.Date(), "dotted": pl.Boolean(), "serial": pl.Boolean()}
_TIME_SCHEMA = {"time": pl.Duration("us"), "offset": pl.Duration("us")}


def interpret_dates(cells: pl.Series) -> pl.DataFrame:
    """For `conventions.settle`, with the day first in the first reading. Also `time`, `offset` and `serial`."""
    text = normalise_digits(cells)
    for pattern, spaced in _RUN_TOGETHER.items():
        text = text.str.replace(pattern, spaced)
    time_parts = text.str.extract(_TIME_PART)
    days = _parse_distinct(
        text.str.strip_suffix(time_parts.fill_null("")), lambda day: astuple(parse_day(day)), _DAY_SCHEMA
    )
    times = parse_times_of_day(time_parts.str.replace(r"(?i)^(?:T|,?\s+(?:at |à )?)", ""))
    readable = time_parts.is_null() | times["time"].is_not_null()
    return days.hstack(times).with_columns(
        pl.when(readable).then(col("first", "second")),
        first_is_customary=col("dotted"),
        # That the day comes first among dots says nothing about slashes.
        is_evidence=~col("dotted") | col("first").is_null(),
    )


def parse_times_of_day(cells: pl.Series) -> pl.DataFrame:
    return _parse_distinct(cells, parse_time_of_day, _TIME_SCHEMA)


def _parse_distinct(
    cells: pl.Series, parse: Callable[[str], tuple[Any, ...]], schema: Mapping[str, pl.DataType]
) -> pl.DataFrame:
    texts = cells.drop_nulls().unique()
    meanings = pl.DataFrame([parse(text) for text in texts], schema=schema, orient="row").with_columns(text=texts)
    return cells.to_frame("text").join(meanings, on="text", how="left", maintain_order="left").drop("text")
