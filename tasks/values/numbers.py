"""Parses columns of numbers, both with a decimal point and with a decimal comma."""

from functools import cache

import polars as pl

MAX_MAGNITUDE = 1e12  # every number in the input must be below this in absolute value

_DIGITS = {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0) for digit in range(10)}
_SIGNS = dict.fromkeys("\u2212\u2012\u2013", "-") | dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
_DIRECTION_MARKS = dict.fromkeys("\u200e\u200f\u061c", "")
# Like the apostrophe, the Arabic mark for thousands is never a decimal mark.
_GROUPING = dict.fromkeys("\u2019\u066c", "'")
_ARABIC_DECIMAL = "\u066b"


def normalise_digits(cells: pl.Series) -> pl.Series:
    """Replace Arabic digits and typographic minus signs, spaces and apostrophes with their ASCII forms.

    Invisible marks of direction are removed.
    """
    if (cells.str.len_bytes() == cells.str.len_chars()).all():  # all ASCII
        return cells
    return cells.str.replace_many(_DIGITS | _SIGNS | _DIRECTION_MARKS | _GROUPING)


def interpret_numbers(cells: pl.Series, native: pl.Series, *, localised: bool) -> pl.DataFrame:
    """Parse a column of numbers under both decimal marks, for `conventions.resolve_convention`.

    The result has a row for each cell. `first` is the number with a decimal point and `second` with a decimal comma,
    each null if it is not valid. A `native` cell was stored as a number, so it has the same value in both. `localised`
    says that the source may use a local format, so that the point is not assumed.
    """
    text = pl.col("text")
    # Accountants put a negative amount in brackets, and ERP lists put the minus behind it.
    signed = text.str.replace(r"^\(([^-+]+)\)$|^([^-+]+?) ?-$", "-$1$2").str.replace(r"^([-+]) ", "$1")
    return (
        pl.DataFrame({"text": normalise_digits(cells), "native": native})
        .with_columns(signed)
        .with_columns(first=_parse_with_marks(".", ","))
        .select(
            "first",
            second=pl.when("native").then("first").otherwise(_parse_with_marks(",", ".")),
            first_is_customary=~text.str.contains(",", literal=True) & (not localised),
            is_evidence=True,
        )
    )


@cache
def _parse_with_marks(decimal_mark: str, thousands_mark: str) -> pl.Expr:
    """Parse the column `text` with these marks, giving null where it is not a well-formed number."""
    groups = "|".join(rf"(?:[{each}][0-9]{{3}})+" for each in (thousands_mark, " ", "'"))
    # Indian grouping, as in 12,50,000.
    lakhs = "|(?:,[0-9]{2})+,[0-9]{3}" if thousands_mark == "," else ""
    point = f"[{decimal_mark}{_ARABIC_DECIMAL}]"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{groups}{lakhs}))"
    valid = pl.col("text").str.contains(f"^[-+]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?$")
    plain = pl.col("text").str.replace_many(
        {thousands_mark: "", " ": "", "'": "", decimal_mark: ".", _ARABIC_DECIMAL: "."}
    )
    return pl.when(valid).then(plain.cast(pl.Float64, strict=False))
