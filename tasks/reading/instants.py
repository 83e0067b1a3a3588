"""Reads a date and time on the plant's clock."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from phosplan.tasks.reading.grids import Unreadable

_INSTANT = re.compile(
    r"(?P<year>\d{4})-(?P<month>\d\d?)-(?P<day>\d\d?)"
    r"(?:(?:T|\s+)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r"\s*(?P<offset>Z|UTC|[+-]\d\d(?::?[0-5]\d)?)?)?",
    re.ASCII,
)
_NOT_AN_INSTANT = (
    "This is not a date and time.",
    "Write it like 2027-01-04 06:30, or like 2027-01-04 for a whole day.",
)
_YEARS = range(1900, 3000)
_DAY = timedelta(days=1)


def find_zone(name: str) -> ZoneInfo | None:
    """Python's rules are the only ones used. Those built into Polars and DuckDB can be out of date."""
    return ZoneInfo(name) if name in available_timezones() else None


def read_instant(text: str, zone: tzinfo, *, closes: bool) -> datetime:
    """In UTC. A date alone is the start of that day, or its end if it `closes` something. Raises `Unreadable`."""
    parts = _INSTANT.fullmatch(text)
    if parts is None:
        raise Unreadable(*_NOT_AN_INSTANT)
    if int(parts["year"]) not in _YEARS:
        raise Unreadable("This year is out of range.", "Correct it. Where there is no limit, leave the cell empty.")
    hours, minutes, seconds = (float(parts[name] or 0) for name in ("hour", "minute", "second"))
    time = _DAY if closes and not parts["hour"] else timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if time > _DAY:
        raise Unreadable(*_NOT_AN_INSTANT)
    try:
        local = datetime(int(parts["year"]), int(parts["month"]), int(parts["day"])) + time
        if offset := parts["offset"]:
            return datetime.fromisoformat(local.isoformat() + offset.replace("UTC", "Z")).astimezone(UTC)
    except ValueError:
        raise Unreadable(*_NOT_AN_INSTANT) from None
    # A day has one start and one end, even where the clocks change at midnight.
    if parts["hour"] and time < _DAY:
        _require_once(local, zone)
    return local.replace(tzinfo=zone).astimezone(UTC)


def _require_once(local: datetime, zone: tzinfo) -> None:
    before, after = (local.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if before.timestamp() > after.timestamp():
        raise Unreadable(
            f"There is no such time in {zone}: the clocks go forward past it.",
            f"Write a time that the clocks show, such as {before.astimezone(UTC).astimezone(zone):%Y-%m-%d %H:%M}.",
        )
    if before.timestamp() < after.timestamp():
        first, second = (moment.isoformat(" ", "minutes") for moment in (before, after))
        raise Unreadable(
            f"This time comes twice in {zone}, since the clocks go back.",
            f"Write {first} for the first, or {second} for the second.",
        )
