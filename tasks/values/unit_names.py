"""Lists the names of units as people and ERPs write them: in English, in French, and as SAP and UN/ECE codes."""

import re
import unicodedata
from fractions import Fraction

_POUND = Fraction(45359237, 10**11)


def _scale(sizes: dict[str, Fraction | int]) -> dict[str, Fraction]:
    """Return the size of each name, given the sizes of lists of names."""
    return {name: Fraction(size) for names, size in sizes.items() for name in names.split()}


# The size of each unit in tonnes, in hours, or as a fraction. The names are as `unit_key` returns them.
MASS = _scale(
    {
        "mg mgm milligram milligramme": Fraction(1, 10**9),
        "g gr grm gram gramme gramm": Fraction(1, 10**6),
        "kg kgs kgm kilo kilogram kilogramme kilogramm": Fraction(1, 1000),
        "lb lbs lbr pound": _POUND,
        "dtn quintal quintaux": Fraction(1, 10),
        "t to mt tne ton tonne tonnen metricton metrictonne tonmetric tonnemetrique tonnesmetrique": 1,
        "stn shortton uston tonus tonshort": 2000 * _POUND,
        "ltn longton ukton tonuk tonlong": 2240 * _POUND,
        "kt ktn kiloton kilotonne": 1000,
    }
)
TIME = _scale(
    {
        "s sec second seconde": Fraction(1, 3600),
        "min mn minute minuten": Fraction(1, 60),
        "h hr hrs hur std hour heure stunde stunden": 1,
        "d j day jour tag tage": 24,
        "wk wee week semaine": 168,
    }
)
SHARE = _scale(
    {
        "fraction ratio": 1,
        "% ٪ p1 pct percent percentage pourcent pourcentage": Fraction(1, 100),
        "‰": Fraction(1, 1000),
        "ppm": Fraction(1, 10**6),
    }
)
_RATES = {"tph": "t/h", "tpd": "t/d", "tpj": "t/d", "mtph": "t/h", "mtpd": "t/d", "per cent": "%"}
_RATES |= {"e18": "t/h", "l71": "t/d", "l78": "t/min", "e93": "kg/h", "f30": "kg/d", "f31": "kg/min"}

# The code of each currency, by the other ways to write it.
CURRENCIES = {"€": "EUR", "euro": "EUR", "euros": "EUR", "$": "USD", "us$": "USD", "£": "GBP", "₹": "INR", "rs": "INR"}
CURRENCIES |= {"dh": "MAD", "dhs": "MAD", "د.م.": "MAD", "dt": "TND", "r$": "BRL", "fcfa": "XOF", "cfa": "XOF"}
_CODES = "AED AUD BRL CAD CHF CNY DZD EGP EUR GBP ILS INR JOD JPY MAD MXN NOK PLN RUB SAR SEK TND TRY USD XOF ZAR"
CURRENCIES |= {code.lower(): code for code in _CODES.split()}


def split_unit(unit: str) -> list[str]:
    """Return the keys of a unit's numerator and, if it has one, its denominator, as in kg/h or "t per day"."""
    unit = unit.casefold().strip()
    return [_unit_key(part) for part in re.split(r"/|\b(?:per|par)\b", _RATES.get(unit, unit), maxsplit=1)]


def _unit_key(name: str) -> str:
    """Return a unit's name in the singular, without accents, spaces and punctuation: "Hour(s)" gives "hour"."""
    key = re.sub(r"[\s.()_\-\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    is_plural = len(key) > 3 and key.endswith("s") and any(key[:-1] in scale for scale in (MASS, TIME, SHARE))
    return key[:-1] if is_plural else key or name.strip()
