"""Reads the days of the week by their names, singly, in lists and in ranges. A row for several days becomes several."""

import re

import polars as pl

from phosplan.models.core.tables import Column
from phosplan.tasks.problems import normalise_name
from phosplan.tasks.values.cells import ColumnCells
from phosplan.tasks.values.date_formats import WEEKDAY_NAMES

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_GROUPS = dict.fromkeys(("daily", "everyday", "alldays", "touslesjours", "quotidien"), "mon-sun")
_GROUPS |= dict.fromkeys(("weekdays", "ensemaine", "joursouvres"), "mon-fri")
_GROUPS |= dict.fromkeys(("weekend", "weekends"), "sat-sun")
_LIST = re.compile(r"[,;/&+]|\b(?:and|et)\b")
_RANGE = re.compile(r"[-\u2013\u2014]|\.\.+|\b(?:to|through|thru|au|à|a|bis)\b")


def holds_weekdays(column: Column) -> bool:
    """Return whether a column's choices are the days of the week."""
    return column.choices == _DAYS


def cast_weekdays(cells: ColumnCells) -> pl.Series:
    """Return each cell's days, as declared and with commas between them. What names no day is left as it is."""
    texts = cells.text.drop_nulls().unique().to_list()
    languages = [
        {text: days for text in texts if (days := _parse_days(text, names.split()))} for names in WEEKDAY_NAMES
    ]
    meanings: dict[str, str] = {}
    for text in texts:
        # "Di" is Sunday in French and Tuesday in German, so the language that reads the most cells decides.
        most = max((len(language) for language in languages if text in language), default=0)
        readings = {language[text] for language in languages if text in language and len(language) == most}
        if len(readings) == 1:
            meanings[text] = readings.pop()
    for text in meanings:
        if normalise_name(text) in _GROUPS:
            cells.note(cells.text == text, f"This was read as {meanings[text]}.", "For other days, name them.")
    cells.refuse(
        cells.text.str.contains(r"^\d$"),
        "Systems differ on which day of the week a number stands for.",
        'Write its name, or translate the numbers in a mapping file, like codes = { 0 = "mon", 1 = "tue" }.',
    )
    return cells.text.replace(meanings)


def repeat_rows_for_each_day(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """Repeat each row for each of the days that `cast_weekdays` put in its column `name`. The copies share `_row`."""
    is_list = pl.col(name).str.contains(f"^(?:(?:{'|'.join(_DAYS)}),?)+$")
    return frame.with_columns(
        pl.when(is_list).then(pl.col(name).str.split(",")).otherwise(pl.concat_list(name)).alias(name)
    ).explode(name)


def _parse_days(text: str, names: list[str]) -> str | None:
    """Return the days that a text names in one language, or None. A range may pass Sunday, as Fri-Mon does."""
    text = re.sub(r"^(?:du|de|from|le) ", "", _GROUPS.get(normalise_name(text), text).casefold())
    days: list[int] = []
    for item in _LIST.split(text):
        ends = [_find_day(word, names) for word in _RANGE.split(item)]
        first, last = ends[0], ends[-1]
        if first is None or last is None or None in ends:
            return None
        # Mon-Wed-Fri is a list.
        found = ends if len(ends) > 2 else [(first + step) % 7 for step in range((last - first) % 7 + 1)]
        days += [day for day in found if day is not None]
    return ",".join(_DAYS[day] for day in dict.fromkeys(days))


def _find_day(word: str, names: list[str]) -> int | None:
    """Return the number of the day whose name starts with `word`, which has two letters or more and may be plural."""
    start = normalise_name(word)
    return next((day for day, name in enumerate(names) if len(start) > 1 and f"{name}s".startswith(start)), None)
