"""Converts the numbers of a case from the units that its cells, headings or mapping file state to the declared ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import polars as pl

from phosplan.tasks.values.cells import ColumnCells
from phosplan.tasks.values.unit_names import MASS, split_unit
from phosplan.tasks.values.units import (
    conversion_factor,
    declared_unit,
    factor_between,
    is_known_unit,
    takes_any_unit,
    unit_owner,
    units_advice,
)

col = pl.col


@dataclass(frozen=True)
class _StatedUnit:
    """A unit that some cells of a column are in."""

    cells: ColumnCells
    name: str
    where: pl.Series  # a mask of those cells
    factor: Fraction  # converts them to the column's unit

    @property
    def mass(self) -> Fraction:
        """Return the tonnes in the unit's numerator, or 1 if that is no mass."""
        return MASS.get(split_unit(self.name)[0], Fraction(1))


def convert_units(columns: Sequence[ColumnCells]) -> None:
    """Convert `value` in the interpretations of every column of numbers. `columns` are all those of the case."""
    stated = [unit for cells in columns if cells.is_numeric for unit in _find_units(cells)]
    kept_mass = _choose_unit_of_quantity(columns, stated)
    for unit in stated:
        cells = unit.cells
        factor = unit.factor / kept_mass if takes_any_unit(cells.column) else unit.factor
        if factor != 1 or unit_owner(cells.column):
            # Rounded, so that 1,100 kg is the very number that 1.1 t is.
            converted = (col("value") * float(factor) * _row_factors(cells, columns)).round_sig_figs(15)
            cells.interpretations = cells.interpretations.with_columns(
                value=pl.when(unit.where).then(converted).otherwise("value")
            )
        if "ton" in split_unit(unit.name):
            advice = 'For a US ton, write "short ton", or translate it with `codes` in a mapping file.'
            cells.note(unit.where, f"The unit '{unit.name}' was read as the tonne of 1,000 kg.", advice)


def _find_units(cells: ColumnCells) -> list[_StatedUnit]:
    """Return the units of a column's cells, and refuse the cells whose unit is unknown or in doubt."""
    name, outer = cells.column.name, cells.raw.units.get(cells.column.name)
    if outer is None and "unit" not in cells.interpretations:
        return []
    codes = dict(cells.raw.codes.get(name, {}))
    given = cells.is_written & cells.where(col("value").is_not_null())
    found = _units_in_cells(cells, given, codes) if "unit" in cells.interpretations else []
    bare = given & ~pl.select(pl.any_horizontal(False, *(unit.where for unit in found))).to_series()
    if outer is None:
        _report_bare_numbers(cells, bare & cells.where(col("value") != 0), found)
        return found
    outer, in_cells = outer.fill_null("").replace(codes), list(found)
    for unit in outer.filter(given).unique(maintain_order=True):
        factor, here = conversion_factor(unit, cells.column), outer == unit
        if factor is None:
            advice = f"{units_advice(cells.column)} A mapping file can translate it with `codes`."
            cells.refuse(here & bare, f"The unit '{unit}' of this row is not understood.", advice)
            continue
        found.append(_StatedUnit(cells, unit, here & bare, factor))
        for other in (each for each in in_cells if each.factor != factor):
            message = f"This cell says {other.name}, but its row or column is in {unit}."
            cells.refuse(here & other.where & ~cells.where(col("is_duration")), message, "Correct one of the two.")
    return found


def _units_in_cells(cells: ColumnCells, given: pl.Series, codes: dict[str, str]) -> list[_StatedUnit]:
    """Return the units that are written beside the numbers, and report those that do not suit the column."""
    found, units, column = [], cells.interpretations["unit"].replace(codes), cells.column
    for unit in units.filter(given).drop_nulls().unique(maintain_order=True):
        here = given & units.eq_missing(unit)
        # In a column of t/h, "50 t" leaves out only what the column's name says.
        numerator = declared_unit(column).replace("/", " per ").partition("per ")[0]
        if factor := conversion_factor(unit, column) or factor_between(unit, numerator):
            found.append(_StatedUnit(cells, unit, here, factor))
            continue
        # A workbook's number format may show any word, such as "batches", beside a number that is right as it is.
        is_label = here & cells.where(col("is_native") & (not is_known_unit(unit)))
        cells.note(is_label, f"The cell's format shows '{unit}', which is no known unit.", "Check the number's unit.")
        if not unit.strip("OoIl0123456789") and not is_known_unit(unit):  # such as 95OO, typed for 9500
            cells.refuse(here & ~is_label, "This number has a letter in it.", "Type 0 for O, and 1 for I or l.")
        else:
            cells.refuse(here & ~is_label, f"This is not a number in a unit of {column.name}.", units_advice(column))
    return found


def _report_bare_numbers(cells: ColumnCells, bare: pl.Series, found: Sequence[_StatedUnit]) -> None:
    """Report the numbers that have no unit, in a column where others have one that needs converting."""
    other = next((unit for unit in found if unit.factor != 1 and unit.name != "s"), None)
    if other is None:
        return
    message, advice = f"This has no unit, while other cells here are in {other.name}.", "Give every cell its unit."
    if other.mass != 1:
        cells.refuse(bare, message, advice)
    else:
        cells.note(bare, f"{message} It was read in the column's unit, {declared_unit(cells.column)}.", advice)


def _choose_unit_of_quantity(columns: Sequence[ColumnCells], stated: Sequence[_StatedUnit]) -> Fraction:
    """Return the tonnes in the unit of quantity of a planner that takes any one, and warn if that is in doubt.

    It is the tonne, unless the export itself names one other unit for some quantities and none for the rest. Then all
    are taken to be in that unit, and stay as they are written.
    """
    units = [unit for unit in stated if takes_any_unit(unit.cells.column) and unit.where.any()]
    other = next((unit for unit in units if unit.mass != 1), None)
    if other is None or any(cells.column.name == "quantity" and cells.column.unit == "t" for cells in columns):
        return Fraction(1)
    unstated = [
        cells
        for cells in columns
        if takes_any_unit(cells.column) and cells.is_written.any() and all(unit.cells is not cells for unit in units)
    ]
    is_mapped = any(unit.cells.column.name in unit.cells.raw.mapped_units for unit in units)
    kept = other.mass if unstated and not is_mapped and all(unit.mass == other.mass for unit in units) else Fraction(1)
    cause = f"This column has no unit, while {other.cells.column.name} in {other.cells.raw.file} is in {other.name}."
    effect = "That was converted to tonnes, so this counts in tonnes too." if kept == 1 else "Both count in that unit."
    for cells in unstated:
        advice = f"Give it its `unit` under [tables.{cells.table}.columns] in a mapping file."
        cells.warn(cells.is_written, f"{cause} {effect}", advice)
    return kept


def _row_factors(cells: ColumnCells, columns: Sequence[ColumnCells]) -> pl.Series | float:
    """Return, for a column whose rows each have their own unit, the factors from percent to those. Otherwise 1."""
    by_name = {(each.table, each.column.name): each for each in columns}
    owner = by_name.get((cells.table, unit_owner(cells.column) or ""))
    parent = (owner and owner.column.references) or ""
    if owner is None or (parent, "unit") not in by_name:
        return 1.0
    names, units = by_name[parent, owner.column.name].text, by_name[parent, "unit"].text
    factors = {
        name: float(factor_between("percent", unit or "") or 1) for name, unit in zip(names, units, strict=True) if name
    }
    return owner.text.replace_strict(factors, default=1.0, return_dtype=pl.Float64)
