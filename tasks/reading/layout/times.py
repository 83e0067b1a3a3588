"""Joins a date and its time of day, where a table has them in two columns."""

import re
from dataclasses import replace

import polars as pl

from phosplan.models.core.tables import ColumnKind
from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.table_structure import TableStructure

_DATE_WORDS = ("date", "day", "jour", "datum")
_TIME_WORDS = ("time", "heure", "hour", "zeit", "uhrzeit", "timeofday")
_TIME_OF_DAY = r"(?i)^(\d\d?:\d\d|\d\d? ?h ?(\d\d)?$|\d\d? ?[ap]\.?m|\d\d\.\d\d\.\d\d$|\d{6}$|\.\d+$)"
_CLOCK = r"(?i)^([01]?\d|2[0-4])[:h][0-5]\d|^([01]\d|2[0-3])[0-5]\d[0-5]\d$"
_DURATION_HEADING = re.compile("dur|dauer|hours|heures|length")
# Other ways to write a time, and how each is written after a date.
_TIME_FORMS = {
    r"^(?:1899-12-3[01]|1900-01-01|1970-01-01)[ T]": "",
    r"^([01]\d|2[0-4])([0-5]\d)$": "$1:$2",
    r"^0[.,](\d+)$": ".$1",
}
_MIDNIGHT = r"(?i)[ T](?:00?:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$"


def join_dates_and_times(table: TableStructure) -> TableStructure:
    """Add each column of times to the dates that it goes with, as start_time goes with start or with start_date."""
    for column in table.spec.table.columns:
        heading = table.spec.headings.get(column.name)
        if column.kind is ColumnKind.INSTANT and heading:
            pair = _find_pair(table, heading)
            table = _join(table, heading, *pair) if pair else _report_times_beside(table, heading)
    return table


def _find_pair(table: TableStructure, heading: str) -> tuple[int, int] | None:
    """Return the indexes of the dates and the times that make up the column with this heading, if there are two."""
    name, index = normalise_name(heading), table.column_index(heading)
    free = {at: table.names[at] for at in table.unread if table.names[at] not in table.ignored}

    def find(words: tuple[str, ...], others: tuple[str, ...]) -> int | None:
        spellings = {each for word in words for each in (name + word, word + name, f"{word}de{name}")}
        spellings |= {name.replace(other, word) for word in words for other in others if other in name}
        return next((at for at, each in free.items() if each in spellings), None)

    dates, times = find(_DATE_WORDS, _TIME_WORDS), find(_TIME_WORDS, _DATE_WORDS)
    if index is None:
        return None if dates is None or times is None else (dates, times)
    # One column of dates may serve both a start and an end.
    if dates is None and table.body[f"text_{index}"].str.contains(r"^\d\d?[:h]").all():
        dates = next((at for at in (*free, *table.used) if table.names[at] in _DATE_WORDS), None)
    if dates is not None and _times(table, index).str.contains(_TIME_OF_DAY).any():
        return dates, index
    if times is None and free.get(index + 1) in _TIME_WORDS:
        times = index + 1
    return None if times is None else (index, times)


def _report_times_beside(table: TableStructure, heading: str) -> TableStructure:
    """Warn of times of day right after a column of dates, under a heading that does not show that they go together."""
    index = table.column_index(heading)
    if index is None or index + 1 not in table.unread or table.names[index + 1] in table.ignored:
        return table
    times, dates = table.body[f"text_{index + 1}"].drop_nulls(), table.body[f"text_{index}"]
    if _DURATION_HEADING.search(table.names[index + 1]):
        return table
    if times.is_empty() or not times.str.contains(_CLOCK).all() or _has_times(dates.str.replace(_MIDNIGHT, "")):
        return table
    message = f"This column holds times of day, but {table.header[index]} is read without them."
    advice = "If they belong together, join them with a `query` in a mapping file. If not, list it under `ignore`."
    return table.report(table.header_row, message, advice, column=table.header[index + 1])


def _has_times(dates: pl.Series) -> bool:
    return dates.str.contains(r"\d:\d\d").any()


def _times(table: TableStructure, index: int) -> pl.Series:
    times = table.body[f"text_{index}"]
    for pattern, written in _TIME_FORMS.items():
        times = times.str.replace(pattern, written)
    return times.replace(["NULL", "\\N"], None)


def _join(table: TableStructure, heading: str, date_index: int, time_index: int) -> TableStructure:
    """Put the times after the dates. Dates that have times of their own are left alone."""
    times, dates = _times(table, time_index), table.body[f"text_{date_index}"].str.replace(_MIDNIGHT, "")
    if _has_times(dates):
        return table
    date_heading, time_heading = table.header[date_index], table.header[time_index]
    if times.count() and not times.str.contains(_TIME_OF_DAY).any():
        message = f"This column does not hold times of day, so {date_heading} is read without it."
        return table.report(table.header_row, message, "If it should, write them like 06:30.", column=time_heading)
    day, time = pl.lit(dates), pl.lit(times)
    # An ERP writes an empty time as zeros, also beside an empty date.
    has_no_date = day.is_null() | day.str.contains(r"^([0./-]+|NULL|\\N)$")
    both = pl.concat_str(day, time, separator=" ", ignore_nulls=True).replace("", None)
    joined = pl.when(has_no_date & time.str.contains(r"^[0:.]+$")).then(day).otherwise(both)
    kept, other = (time_index, date_index) if time_index in table.columns else (date_index, time_index)
    result = replace(
        table.with_cells(joined.alias(f"text_{kept}")).with_heading(kept, heading), used=table.used | {other}
    )
    message = f"{date_heading} and {time_heading} are read together, as a date and its time."
    advice = f"If they do not belong together, list {table.header[other]} under `ignore` in a mapping file."
    return result.report(table.header_row, message, advice, column=table.header[other])
