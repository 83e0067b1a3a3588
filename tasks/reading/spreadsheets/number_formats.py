"""Interprets Excel's number formats, and writes a stored number as the text that it stands for.

A spreadsheet stores a date as a count of days, 24:00 as 1, 40% as 0.4 and 007 as 7. Only the format tells them apart.
"""

import re
from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum, auto

import polars as pl

# The formats that a file gives only by their number, as far as they are not plain numbers.
BUILT_IN_FORMATS = {
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((14, 15, 16, 17, *range(27, 32), 36, *range(50, 59), 71, 72, 73, 74, 81), "yyyy-mm-dd"),
    **dict.fromkeys((18, 19, 20, 21, *range(32, 36), 45, 47, 75, 76, 78, 80), "hh:mm"),
    **dict.fromkeys((22, 77), "yyyy-mm-dd hh:mm"),
    **dict.fromkeys((46, 79), "[h]:mm"),
}
# The formats that Excel's XML and HTML files give by a name.
NAMED_FORMATS = {
    "General Date": "yyyy-mm-dd hh:mm",
    **dict.fromkeys(("Long Date", "Medium Date", "Short Date"), "yyyy-mm-dd"),
    **dict.fromkeys(("Long Time", "Medium Time", "Short Time"), "hh:mm"),
    "Percent": "0%",
    **dict.fromkeys(("General Number", "Fixed", "Standard", "Scientific", "Currency", "Euro Currency"), "General"),
    **dict.fromkeys(("Yes/No", "True/False", "On/Off"), "General"),
}
# The day from which serial numbers count. That of 1900 holds from March 1900, as Excel has a 29 February 1900.
EPOCH_STARTS = {"1900": datetime(1899, 12, 30), "1904": datetime(1904, 1, 1)}
FIRST_TRUE_SERIAL = 61

_DAY_SECONDS = 86_400
_TOKEN = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].|general|am/pm|e[+-]|.', re.IGNORECASE | re.DOTALL)
# A currency, or a mark of thousands or millions. Neither changes what the stored number means.
_NO_UNIT = re.compile(
    r"[kKM]?\s?(\w{0,2}[$€£¥₹₽₺₩₪]|(?i:eur|euros?|usd|gbp|chf|cad|aud|mad|dhs?|dirhams?|tnd|dzd|egp|sar|aed|jod|inr|brl"
    r"|cny|jpy|zar|xof|f?cfa|kr|zł|rs)|د\.م)?"
)


class Shows(Enum):
    """What a number format shows a number as."""

    NUMBER = auto()
    DATE = auto()
    DATE_AND_TIME = auto()
    TIME = auto()
    DURATION = auto()


@dataclass(frozen=True)
class NumberFormat:
    """What a number format says about the meaning of a number."""

    shows: Shows = Shows.NUMBER
    suffix: str = ""  # the unit that follows the number, such as "%" or " kg"
    scale: float = 1  # the number that is shown with the unit, for a stored 1
    digits: int = 0  # a whole number is filled with zeros to this length


def parse_number_format(code: str) -> NumberFormat:
    """Interpret a number format by its first section, which is the one for positive numbers."""
    tokens = _TOKEN.findall(code)
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    symbols = "".join(token for token in tokens if len(token) == 1).lower()
    if any(re.fullmatch(r"\[(h+|m+|s+)]", token, re.IGNORECASE) for token in tokens):
        return NumberFormat(Shows.DURATION)
    if re.search("[dmyhs]", symbols) and not re.search("[0#?]", re.sub(r"s[.,]0+", "s", symbols)):
        has_date, has_time = re.search("[dy]|mmm", symbols), re.search("[hs]", symbols)
        return NumberFormat(Shows.DATE if not has_time else Shows.DATE_AND_TIME if has_date else Shows.TIME)
    if "%" in symbols:
        return NumberFormat(suffix="%", scale=100)
    if re.fullmatch("00+", code):
        return NumberFormat(digits=len(code))
    return _parse_unit(tokens)


def _parse_unit(tokens: list[str]) -> NumberFormat:
    """Return the format of a number, with the unit that follows its digits if there is one."""
    digits = [at for at, token in enumerate(tokens) if token.lower() in ("0", "#", "?", "general")]
    after = tokens[digits[-1] + 1 :] if digits else []
    unit = "".join(map(_shown_text, after)).strip(" \xa0\u202f\u200e\u200f.,()-+")
    if _NO_UNIT.fullmatch(unit) or not re.search(r"[^\W\d_]|%", unit):
        return NumberFormat()
    # Each comma after the digits divides by a thousand: with 0.0,"kt" the stored 1500 is shown as 1.5kt.
    return NumberFormat(suffix=f" {unit}", scale=1000.0 ** -after.count(","))


def _shown_text(token: str) -> str:
    """Return the text that one token of a format puts in the cell."""
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    return "" if token[0] in "[_*" else token.removeprefix("\\").strip('"')


def show_numbers(numbers: pl.Series, number_format: NumberFormat, epoch: str) -> pl.Series:
    """Return the text of numbers that have one format: ISO for dates and times, and with a decimal point otherwise."""
    number = pl.col("number")
    frame = numbers.to_frame("number")
    if number_format.shows is not Shows.NUMBER:
        return _show_moments(frame, number_format.shows, epoch)
    if number_format.scale != 1:
        number = (number * number_format.scale).round_sig_figs(15)
    text = _show_plain(number)
    if number_format.digits:
        text = pl.when(number == number.floor()).then(text.str.zfill(number_format.digits)).otherwise(text)
    return frame.select(text + number_format.suffix).to_series()


def _show_plain(number: pl.Expr) -> pl.Expr:
    """Write a number with all its digits. A spreadsheet's order 7 is not "7.0"."""
    return pl.when(number == 0).then(pl.lit("0")).otherwise(number.cast(pl.String).str.strip_suffix(".0"))


def _show_moments(frame: pl.DataFrame, shows: Shows, epoch: str) -> pl.Series:
    """Write serial numbers as dates, times or durations, to the nearest second."""
    number, seconds = pl.col("number"), pl.col("seconds")
    first_serial = (date.min - EPOCH_STARTS[epoch].date()).days
    last_serial = (date.max - EPOCH_STARTS[epoch].date()).days + 1
    is_clock = {
        Shows.DURATION: pl.lit(True),
        Shows.TIME: number < FIRST_TRUE_SERIAL,
        Shows.DATE_AND_TIME: number.is_between(0, 1, closed="left"),
        Shows.DATE: number.is_between(0, 1, closed="none"),
    }[shows]
    frame = frame.with_row_index().with_columns(
        seconds=(number * _DAY_SECONDS).round().cast(pl.Int64, strict=False),
        is_clock=is_clock,
        is_valid=number.is_between(first_serial, last_serial, closed="left"),
    )
    parts = [
        frame.filter(~pl.col("is_valid")).select("index", text=_show_plain(number)),
        frame.filter("is_valid", "is_clock").select("index", text=_show_clock(seconds)),
        frame.filter("is_valid", ~pl.col("is_clock")).select("index", text=_show_date(number, seconds, shows, epoch)),
    ]
    return pl.concat(parts).sort("index")["text"]


def _show_clock(seconds: pl.Expr) -> pl.Expr:
    """Write a time of day or a duration, such as 06:30:00 or 26:30:00."""
    length = seconds.abs()
    parts = (part.cast(pl.String).str.zfill(2) for part in (length // 3600, length // 60 % 60, length % 60))
    text = pl.concat_str(*parts, separator=":")
    return pl.when(seconds == _DAY_SECONDS).then(pl.lit("24:00")).when(seconds < 0).then("-" + text).otherwise(text)


def _show_date(number: pl.Expr, seconds: pl.Expr, shows: Shows, epoch: str) -> pl.Expr:
    """Write a date, with its time unless that is midnight and the format shows none."""
    is_midnight = seconds % _DAY_SECONDS == 0
    # 23:59:59.997 is how a database ends a day. It becomes 24:00 of that day, so that a last day stays the same.
    ends_day = is_midnight & (seconds - number * _DAY_SECONDS > 0.0005)
    ends_day &= shows is not Shows.DATE or seconds > pl.lit(date.max - EPOCH_STARTS[epoch].date()).dt.total_seconds()
    is_before_leap_day = number.is_between(1, FIRST_TRUE_SERIAL - 1, closed="left") & (epoch == "1900")
    elapsed = seconds + is_before_leap_day.cast(pl.Int64) * _DAY_SECONDS - ends_day.cast(pl.Int64)
    text = (pl.lit(EPOCH_STARTS[epoch]) + pl.duration(seconds=elapsed)).dt.to_string("iso").str.slice(0, 19)
    day = text.str.slice(0, 10)
    return pl.when(is_midnight & (shows is Shows.DATE)).then(day).when(ends_day).then(day + " 24:00:00").otherwise(text)
