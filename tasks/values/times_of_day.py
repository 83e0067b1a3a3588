"""Casts the times of day of a table, such as those of shifts, which may also be bare numbers like 0600, 6 or 7.5."""

import re
from collections.abc import Collection, Sequence
from datetime import timedelta

import polars as pl

from phosplan.tasks.values.cells import ColumnCells
from phosplan.tasks.values.date_formats import DAY
from phosplan.tasks.values.dates import parse_times_of_day, remove_noise
from phosplan.tasks.values.numbers import normalise_digits

col = pl.col

_BARE_NUMBER = r"^(?:\d{1,5}|\d*[.,]\d+)$"
_MINUTE = timedelta(minutes=1)


def interpret_times_of_day(columns: Sequence[ColumnCells]) -> None:
    """Parse all the columns of times of one table, into the column `time` of their interpretations."""
    texts = [normalise_digits(cells.text) for cells in columns]
    meanings = _read_bare_numbers(pl.concat(texts).drop_nulls().unique().to_list())
    for cells, text in zip(columns, texts, strict=True):
        is_bare = text.str.contains(_BARE_NUMBER).fill_null(False)
        numbers = pl.Series([meanings.get(each) for each in text], dtype=pl.Duration("us"))
        clock = pl.when(is_bare).then(numbers).when(col("offset").is_null()).then("time")
        cells.interpretations = parse_times_of_day(text).select(time=clock)
        if not cells.exact:
            _report_bare_numbers(cells, is_bare, numbers)
            cells.interpretations = cells.interpretations.select(time=remove_noise(col("time")))
    by_name = {cells.column.name: cells for cells in columns if not cells.exact}
    if "start" in by_name and "end" in by_name:
        _report_zeros(by_name["start"], by_name["end"])
        _round_up_ends(by_name["end"])


def cast_times_of_day(cells: ColumnCells) -> pl.Series:
    """Return the times of day, with 24:00 as 00:00, and null where one is invalid or has an offset."""
    return cells.interpretations.select(
        (col("time").dt.total_nanoseconds() % (86400 * 10**9)).cast(pl.Time)
    ).to_series()


def _read_bare_numbers(texts: Collection[str]) -> dict[str, timedelta]:
    """Return the time that each bare number means, if one notation suits all those of a table."""
    numbers = {text: float(text.replace(",", ".")) for text in texts if re.match(_BARE_NUMBER, text)}
    is_alone = len(numbers) == len(texts)
    if any(re.fullmatch(r"\d{6}", text) for text in texts) and all(text.isdigit() for text in texts):
        # 060000 has lost its zero on the way through a number.
        times = {text: _read_clock_digits(number / 100) for text, number in numbers.items() if not 0 < number < 100}
    elif any(re.fullmatch(r"\d{3,}", text) for text in numbers):
        times = {text: _read_clock_digits(number) for text, number in numbers.items() if text[2:] or not number}
    elif max(numbers.values(), default=0) > 1 or all(number in (0, 1) for number in numbers.values()):
        times = {
            text: _read_hours(number) for text, number in numbers.items() if number % 1 == 0 or number > 1 or is_alone
        }
    else:
        # A spreadsheet's times without their format. Beside a 14:00, 0.25 may as well be a quarter of an hour.
        times = {text: round(number * 1440) * _MINUTE for text, number in numbers.items() if is_alone}
    return {text: time for text, time in times.items() if time is not None and time <= DAY}


def _read_clock_digits(number: float) -> timedelta | None:
    """Return the time for a number like 630, or None if it is none."""
    hours, minutes = divmod(number, 100)
    return timedelta(hours=hours, minutes=minutes) if minutes < 60 and minutes % 1 == 0 else None


def _read_hours(hours: float) -> timedelta | None:
    """Return the time for a number of hours like 7.5, or None for one like 7.30, which may mean 07:30."""
    minutes = round(hours * 60)
    return minutes * _MINUTE if minutes % 5 == 0 or minutes % 60 == 59 else None


def _report_bare_numbers(cells: ColumnCells, is_bare: pl.Series, times: pl.Series) -> None:
    """Say how a column's bare numbers were read, and refuse those that have no certain meaning."""
    advice = "Write it like 06:30, from 00:00 to 24:00."
    cells.refuse(is_bare & times.is_null(), "This number is not a time of day, or could be several.", advice)
    if len(read := times.drop_nulls()):
        hours, minutes = divmod(read[0] // _MINUTE, 60)
        cells.note(times.is_not_null(), f"This number was read as the time {hours:02}:{minutes:02}.", advice)


def _report_zeros(start: ColumnCells, end: ColumnCells) -> None:
    """Warn of rows from 00:00 to 00:00 among others, since many calendars write a day off so."""
    zeros = start.where(col("time") == timedelta()) & end.where(col("time") == timedelta())
    if not zeros.all():
        message = "00:00 to 00:00 was read as 24 hours of work, but may mean a day off."
        end.note(zeros, message, "For a day off, remove the row. For a whole day, end it at 24:00.")


def _round_up_ends(end: ColumnCells) -> None:
    """Read an end that names the last minute or second of a span, like 16:59 or 16:59:59, as the moment after it."""
    seconds = col("time").dt.total_seconds()
    is_last = end.where((seconds % 300 == 299) | (seconds % 1800 == 1740))
    rounded = pl.duration(minutes=seconds // 60 + 1, time_unit="us")
    end.interpretations = end.interpretations.select(time=pl.when(is_last).then(rounded).otherwise("time"))
    if is_last.any():
        hours, minutes = divmod(end.interpretations["time"].filter(is_last)[0] // _MINUTE, 60)
        message = f"This was read as {hours:02}:{minutes:02}, since it names the last moment before that."
        end.note(is_last, message, "To confirm it, write that time.")
