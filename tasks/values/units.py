"""Converts a site's units to those of the declared columns."""

import re
from fractions import Fraction

from phosplan.models.core.tables import Column, ColumnKind

# The size of each unit in tonnes, in hours, or as a fraction.
_MASS = {"g": Fraction(1, 10**6), "kg": Fraction(1, 1000), "lb": Fraction(45359237, 10**11), "kt": Fraction(1000)}
_MASS |= dict.fromkeys(("t", "to", "mt", "tonne", "tonnes"), Fraction(1))
_TIME = {"s": Fraction(1, 3600), "min": Fraction(1, 60), "h": Fraction(1), "d": Fraction(24)}
_TIME |= dict.fromkeys(("day", "days"), Fraction(24))
_SHARE = {"fraction": Fraction(1), "%": Fraction(1, 100), "percent": Fraction(1, 100)}
_NO_UNIT = {"": Fraction(1)}
_SCALES_WITH_EXAMPLES = ((_MASS, "kg"), (_TIME, "min"), (_SHARE, "%"), (_NO_UNIT, ""))


def conversion_factor(unit: str, column: Column) -> Fraction | None:
    """Return the factor that converts a value in `unit` to the column's unit, or None if there is none."""
    given, declared = _split_unit(unit), _split_unit(_declared_unit(column))
    if len(given) != len(declared) or declared == [""]:
        return None
    ratios = []
    for declared_part, given_part in zip(declared, given, strict=True):
        scale = next(
            (scale for scale, _ in _SCALES_WITH_EXAMPLES if declared_part in scale and given_part in scale), None
        )
        if scale is None:
            return None
        ratios.append(scale[given_part] / scale[declared_part])
    return ratios[0] / ratios[1] if ratios[1:] else ratios[0]


def units_advice(column: Column) -> str:
    """Return the advice on which units a column accepts, for an error message."""
    declared = _declared_unit(column)
    if conversion_factor(declared, column) is None:
        return "This column is not converted, so give it no unit."
    example = "/".join(
        next(name for scale, name in _SCALES_WITH_EXAMPLES if part in scale) for part in _split_unit(declared)
    )
    return f"Give a unit that converts to {declared}, such as {example}."


def _declared_unit(column: Column) -> str:
    """Return the unit to which a column is converted. Where a planner takes any unit of quantity, it is tonnes."""
    if column.kind not in (ColumnKind.NUMBER, ColumnKind.INTEGER):
        return ""
    is_any_unit = column.name.startswith(("quantity", "batch_size")) and not column.unit.startswith("t")
    return f"t {column.unit}".strip() if is_any_unit else column.unit


def _split_unit(unit: str) -> list[str]:
    """Split a unit such as kg/h or "t per day" into its numerator and, if it has one, its denominator."""
    return [part.strip() for part in re.split(r"/|\bper\b", unit.casefold(), maxsplit=1)]
