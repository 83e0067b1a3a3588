"""Says which units a declared column accepts, and by what factor each is converted."""

import re
from fractions import Fraction

from phosplan.models.core.tables import Column, ColumnKind
from phosplan.tasks.values.unit_names import MASS, SHARE, TIME, split_unit

_SCALES_WITH_EXAMPLES = ((MASS, "kg"), (TIME, "min"), (SHARE, "%"), ({"": Fraction(1)}, ""))


def conversion_factor(unit: str, column: Column) -> Fraction | None:
    """Return the factor that converts a value in `unit` to the column's unit, or None if there is none."""
    declared = declared_unit(column)
    factor = factor_between(unit, declared)
    # A column such as cost_per_hour or conveyor_tonnes_per_day has the rest of its unit in its name.
    if factor is None and (per := re.search(r"_per_(hour|day)$", column.name)):
        return factor_between(unit, f"{declared}/{per[1]}")
    return factor


def factor_between(unit: str, target: str) -> Fraction | None:
    """Return the factor that converts a value from one unit to another, or None if they measure different things."""
    (size, measures), (target_size, target_measures) = _measure(unit), _measure(target)
    return size / target_size if measures and measures == target_measures else None


def _measure(unit: str) -> tuple[Fraction, list[str]]:
    """Return a unit's size, and an example unit for each of its parts. There are none if the unit is unknown."""
    parts = split_unit(unit)
    found = [(scale[part], example) for part in parts for scale, example in _SCALES_WITH_EXAMPLES if part in scale]
    if len(found) != len(parts) or not parts[-1]:
        return Fraction(1), []
    size, examples = found[0][0] / (found[1][0] if found[1:] else 1), [example for _, example in found]
    return size, ["%"] if examples == ["kg", "kg"] else examples  # kg/t is a share


def is_known_unit(unit: str) -> bool:
    """Return whether a text is a unit of anything."""
    return bool(_measure(unit)[1])


def units_advice(column: Column) -> str:
    """Return the advice on which units a column accepts, for an error message."""
    declared = declared_unit(column)
    if not is_known_unit(declared):
        return "This column is not converted, so give it no unit."
    example = "kg/t" if declared == "t per t" else "/".join(_measure(declared)[1])
    return f"Give a unit that converts to {declared}, such as {example}."


def declared_unit(column: Column) -> str:
    """Return the unit to which a column is converted.

    Where a planner takes any unit of quantity, it is tonnes. Where another table gives each row's unit, it is percent.
    """
    if column.kind not in (ColumnKind.NUMBER, ColumnKind.INTEGER):
        return ""
    if unit_owner(column):
        return "percent"
    return f"t {column.unit}".strip() if takes_any_unit(column) else column.unit


def takes_any_unit(column: Column) -> bool:
    """Return whether a column is a quantity, or a rate of one, whose declaration leaves the unit open."""
    return column.name.startswith(("quantity", "batch_size")) and not column.unit.startswith("t")


def unit_owner(column: Column) -> str | None:
    """Return the column that names what decides a row's unit: component_id, for a value in "component's unit"."""
    return column.unit.replace("'s unit", "_id") if column.unit.endswith("'s unit") else None
