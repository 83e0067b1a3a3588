"""Reads columns of dates. A long one has few different days and times of day, and each is read once."""

from collections.abc import Callable, Mapping
from dataclasses import astuple
from typing import Any

import polars as pl

from phosplan.tasks.values.numbers import in_ascii
from phosplan.tasks.values.spellings import read_clock, read_day

col = pl.col

# Where no space divides the day from its time.
_RUN_TOGETHER = {
    r"^(\d{8})(\d{6})$": "$1 $2",
    r"^(\d{8})(\d{4})$": "$1 ${2}00",
    r"^(\d{5})[.,]0+$": "$1",
    r"^(\d{5})[.,](\d+)$": "$1 .$2",
    r"^(\d{4}-\d\d-\d\d)-(\d\d\.)|^(\d\d[A-Za-z]{3}\d{4}):": "$1$3 $2",
}
_CLOCK_STARTS = r"\d\d?:|\d\d? ?h(?:\d|\b)|\d\d?\.\d\d\.\d\d(?:\D|$)|\d\d? ?[ap]\.?m|\d{6}|\.\d+$|\d\d?\.\d\d(?: Uhr)?$"
_TAIL = rf"(?i)((?:T|,?\s+(?:at |à )?)(?:{_CLOCK_STARTS}).*)$"
_DAY_SCHEMA = {"first": pl.Date(), "second": pl.Date(), "dotted": pl.Boolean(), "serial": pl.Boolean()}
_CLOCK_SCHEMA = {"time": pl.Duration("us"), "offset": pl.Duration("us")}


def date_readings(cells: pl.Series) -> pl.DataFrame:
    """For `conventions.settle`, with the day first in the first reading. Also `time`, `offset` and `serial`."""
    text = in_ascii(cells)
    for pattern, spaced in _RUN_TOGETHER.items():
        text = text.str.replace(pattern, spaced)
    tails = text.str.extract(_TAIL)
    days = _each(text.str.strip_suffix(tails.fill_null("")), lambda day: astuple(read_day(day)), _DAY_SCHEMA)
    clocks = clock_readings(tails.str.replace(r"(?i)^(?:T|,?\s+(?:at |à )?)", ""))
    readable = tails.is_null() | clocks["time"].is_not_null()
    return days.hstack(clocks).with_columns(
        pl.when(readable).then(col("first", "second")),
        usual=col("dotted"),
        # That the day comes first among dots says nothing about slashes.
        telling=~col("dotted") | col("first").is_null(),
    )


def clock_readings(cells: pl.Series) -> pl.DataFrame:
    return _each(cells, read_clock, _CLOCK_SCHEMA)


def _each(cells: pl.Series, read: Callable[[str], tuple[Any, ...]], schema: Mapping[str, pl.DataType]) -> pl.DataFrame:
    texts = cells.drop_nulls().unique()
    meanings = pl.DataFrame([read(text) for text in texts], schema=schema, orient="row").with_columns(text=texts)
    return cells.to_frame("text").join(meanings, on="text", how="left", maintain_order="left").drop("text")
