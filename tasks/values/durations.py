"""Parses a length of time that is written like a clock, in several units, or as in ISO 8601."""

import re

_AMOUNT = r"\d+(?:[.,]\d\d?)?"  # three decimals could be thousands
_DAYS = r"(?:(?P<days>\d+) ?(?:days?|jours?|d|j),? ?)?"
_PATTERNS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_DAYS}(?P<hours>\d+):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?(?: ?h)?",
        r"(?P<days>\d+)[. ](?P<hours>\d\d?):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:\.\d+)?)",
        rf"{_DAYS}(?P<hours>\d+) ?h ?(?P<minutes>[0-5]\d)",
        rf"{_DAYS}(?:(?P<hours>{_AMOUNT}) ?(?:h|hrs?|hours?|heures?),? ?)?"
        rf"(?:(?P<minutes>{_AMOUNT}) ?(?:m|mn|mins?|minutes?),? ?)?(?:(?P<seconds>\d+) ?(?:s|secs?|seconde?s?))?",
        rf"P(?:(?P<days>{_AMOUNT})D)?(?:T(?:(?P<hours>{_AMOUNT})H)?(?:(?P<minutes>{_AMOUNT})M)?"
        r"(?:(?P<seconds>\d+(?:\.\d+)?)S)?)?",
    )
)
_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def parse_duration(text: str) -> float | None:
    """Return the seconds in a duration such as 26:30:00, 2h30, "1 day, 2:00:00" or PT2H30M, or None if it is none."""
    parts = next((match.groupdict() for pattern in _PATTERNS if (match := pattern.fullmatch(text))), {})
    amounts = [float(amount.replace(",", ".")) * _SECONDS[name] for name, amount in parts.items() if amount]
    # A workbook or a database stores a duration with a few milliseconds of noise.
    return float(round(sum(amounts))) if amounts else None
