"""Parses a single date or time of day, in the many formats and languages in which people and programs write it."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from phosplan.tasks.problems import normalise_name

DAY = timedelta(days=1)

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "يناير فبراير مارس أبريل مايو يونيو يوليو أغسطس سبتمبر أكتوبر نوفمبر ديسمبر",
    "يناير فبراير مارس أبريل ماي يونيو يوليوز غشت شتنبر أكتوبر نونبر دجنبر",
)
_MONTHS = {normalise_name(name): month for names in _MONTH_NAMES for month, name in enumerate(names.split(), start=1)}
_MONTHS["mrz"] = 3
WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
)
_WEEKDAYS = {name: weekday for names in WEEKDAY_NAMES for weekday, name in enumerate(names.split())}

_NAME = r"(?P<name>[^\W\d_]+)\.?"
_DAY_NUMBER = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY_PATTERNS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<two>\d\d?)(?P=mark) ?{_YEAR}",
        rf"{_DAY_NUMBER}(?: de |[-/ ]?){_NAME}(?: de |,? |[-/]?){_YEAR}",
        rf"{_NAME}[-/ ]{_DAY_NUMBER}(?:,? |[-/,]){_YEAR}",
    )
)
_SERIAL = re.compile(r"[2-7]\d{4}")  # 1954 to 2119
_SERIAL_ZERO = date(1899, 12, 30)
_ZONE = r" ?(?:(?P<utc>Z|UTC|GMT)|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?)?"
_AM_PM = r"(?: ?(?:(?P<half>[ap])\.? ?m\.?|(?P<arabic>[صم])|Uhr))"
_ARABIC_AM_PM: dict[str | None, str] = {"ص": "a", "م": "p"}
_SECOND = r"(?P<second>[0-5]\d(?:[.,]\d+|:\d{3})?)"
_TIME_PATTERNS = tuple(
    re.compile(pattern + _ZONE, re.IGNORECASE)
    for pattern in (
        rf"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::{_SECOND})?{_AM_PM}?",
        rf"(?P<hour>\d\d?)\.(?P<minute>[0-5]\d)\.{_SECOND}{_AM_PM}?",
        r"(?P<hour>\d\d?)\.(?P<minute>[0-5]\d)(?: Uhr)?",
        rf"(?P<hour>\d\d)(?P<minute>[0-5]\d){_SECOND}",
        r"(?P<hour>\d\d?) ?h ?(?P<minute>[0-5]\d)?",
        rf"(?P<hour>\d\d?){_AM_PM}",
    )
)


@dataclass(frozen=True)
class ParsedDay:
    """The date that a text means under each order of day and month, or None where that order gives no date."""

    day_first: date | None = None
    month_first: date | None = None
    dotted: bool = False  # written like 04.01.2027, which is customary only with the day first
    serial: bool = False  # a spreadsheet's serial number, counted here from 1900
    short_year: bool = False  # the year has two digits, so that it may also be the first number
    year_first: date | None = None


def parse_day(text: str) -> ParsedDay:
    """Parse a date with no time: in digits, with a month's name, or as a spreadsheet's serial number.

    If it starts with a weekday, only the dates that fall on that weekday are kept.
    """
    text = " ".join(text.split())
    if _SERIAL.fullmatch(text):
        day = _SERIAL_ZERO + int(text) * DAY
        return ParsedDay(day, day, serial=True)
    if found := _parse_day_without_weekday(text):
        return found
    word, _, rest = text.partition(" ")
    weekdays, found = _match_abbreviation(word, _WEEKDAYS, 2), _parse_day_without_weekday(rest) or ParsedDay()
    readings = (found.day_first, found.month_first, found.year_first)
    first, second, year_first = (day if day and day.weekday() in weekdays else None for day in readings)
    return ParsedDay(first, second, found.dotted, short_year=found.short_year, year_first=year_first)


def parse_time_of_day(text: str) -> tuple[timedelta | None, timedelta | None]:
    """Return the time since midnight, of at most 24:00, and the offset from UTC if one is written.

    Both are None if the text is not a time.
    """
    if re.fullmatch(r"\.\d+", text):  # a serial date's fraction of a day, whose last digits are noise
        minutes = float(text) * 1440
        # 10:00 may be cut or rounded to .4166 or .4167.
        is_whole = len(text) > 3 and abs(minutes - round(minutes)) < 1440 / 10 ** (len(text) - 1)
        return timedelta(seconds=60 * round(minutes) if is_whole else round(minutes * 60)), None
    parts = next((match.groupdict() for pattern in _TIME_PATTERNS if (match := pattern.fullmatch(text))), None)
    if parts is None:
        return None, None
    hour, half = int(parts["hour"]), (parts.get("half") or _ARABIC_AM_PM.get(parts.get("arabic")) or "").lower()
    if half and not 1 <= hour <= 12:
        return None, None
    time = timedelta(
        hours=hour % 12 + (12 if half == "p" else 0) if half else hour,
        minutes=int(parts.get("minute") or 0),
        seconds=float((parts.get("second") or "0").replace(",", ".").replace(":", ".")),
    )
    offset = timedelta(hours=int(parts["hours"] or 0), minutes=int(parts["minutes"] or 0))
    # No zone is further from UTC than this, so 06:00-14:00 is a span and not a time with an offset.
    if time > DAY or offset > timedelta(hours=12 if parts["sign"] == "-" else 14):
        return None, None
    return time, (-offset if parts["sign"] == "-" else offset) if parts["sign"] or parts["utc"] else None


def _parse_day_without_weekday(text: str) -> ParsedDay | None:
    """Parse a date by the first pattern that matches it, or return None if none does."""
    parts = next((match.groupdict() for pattern in _DAY_PATTERNS if (match := pattern.fullmatch(text))), None)
    if parts is None:
        return None
    is_short = len(parts["year"]) == 2
    year = _full_year(parts["year"]) if is_short else int(parts["year"])
    if "one" in parts:
        one, two = int(parts["one"]), int(parts["two"])
        readings = _date_or_none(year, two, one), _date_or_none(year, one, two)
        leading, month = parts["one"], two
    else:
        months = _match_abbreviation(parts["name"], _MONTHS, 3) if "name" in parts else {int(parts["month"])}
        month = months.pop() if len(months) == 1 else 0
        readings = (_date_or_none(year, month, int(parts["day"])),) * 2
        leading = parts["day"] if text[0].isdigit() else ""
    year_first = _date_or_none(_full_year(leading), month, year % 100) if is_short and len(leading) == 2 else None
    is_dotted = "one" in parts and parts["mark"] == "."
    return ParsedDay(*readings, dotted=is_dotted, short_year=is_short, year_first=year_first)


def _full_year(digits: str) -> int:
    """Return the year from 1970 to 2069 that ends in these two digits."""
    return int(digits) + (2000 if int(digits) < 70 else 1900)


def _match_abbreviation(word: str, names: dict[str, int], shortest: int) -> set[int]:
    """Return the numbers of the months or weekdays whose names start with `word`, if it has `shortest` letters."""
    start = normalise_name(word)
    return {value for name, value in names.items() if len(start) >= shortest and name.startswith(start)}


def _date_or_none(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None
