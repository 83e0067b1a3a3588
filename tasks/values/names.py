"""Finds what a database or a spreadsheet did to names: NULL for none, an apostrophe, a date or a number for an id."""

import re
from collections.abc import Sequence

import polars as pl

from phosplan.models.core.tables import SETTINGS_TABLE, ColumnKind
from phosplan.tasks.values.cells import NULL_WORDS, ColumnCells

_MONTHS = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|janv|févr|mars|avr|mai|juin|juil|août|sept|oct|nov|déc"
_SHOWN_AS_DATE = (
    rf"^(?:\d\d?[- ](?:{_MONTHS})\.?(?:[- ]\d\d(?:\d\d)?)?|(?:{_MONTHS})\.?-\d\d"
    r"|[0-3]?\d[/.][0-3]?\d[/.](?:19|20)\d\d|\d{4}-\d\d-\d\d[ T]00:00:00)$"
)
_STORED_AS_DATE = r"^\d{4}-\d\d-\d\d|^\d+:\d\d:\d\d$"
_SCIENTIFIC = r"^\d(?:[.,]\d+)?[eE]\+\d\d$|^\d\.\d+e\d\d$"
# Spreadsheets mark digits as text with an apostrophe, and Odoo so marks what could pass for a formula.
_MARKED_AS_TEXT = r"^'([-+=@\d][^']*)$"
_KEEP_AS_TEXT = "Export it again with this column formatted as text."


def clean_names(columns: Sequence[ColumnCells]) -> None:
    """Correct the text columns of a case where that is certain, and report the names that look damaged."""
    texts = [
        cells for cells in columns if cells.column.kind is ColumnKind.TEXT and cells.text.count() and not cells.exact
    ]
    for cells in texts:
        if cells.text.str.starts_with("'").any():
            marked = cells.text.str.contains(_MARKED_AS_TEXT)
            cells.note(marked, "The apostrophe was taken to mark text, and left out.", "Nothing needs to change.")
            cells.text = cells.text.str.replace(_MARKED_AS_TEXT, "$1")
    for cells in texts:
        # A long column has few different names, so these are looked at first.
        distinct = cells.text.drop_nulls().unique()
        related = [other for other in texts if other is not cells and _name_the_same(cells, other)]
        if distinct.is_in(NULL_WORDS).any():
            _read_null(cells, related)
        is_id = cells.table != SETTINGS_TABLE.name and not cells.column.choices
        if is_id and distinct.str.contains(r"^\d+[-./,: eE]|^\pL{3,4}\.?-\d\d$").any():
            _report_dates(cells, distinct)
            _report_scientific(cells, distinct)
            _read_point_zero(cells, distinct, related)


def _name_the_same(one: ColumnCells, other: ColumnCells) -> bool:
    """Return whether two columns name the same kind of thing, as current_product and product_id do."""

    def subject(cells: ColumnCells) -> str:
        name = re.sub(r"^(?:from|to|current|critical)_|_id$", "", cells.column.name)
        return "product" if name in ("item", "material") else name

    return subject(one) == subject(other) or (one.column.references == other.table and other.is_key)


def _read_null(cells: ColumnCells, related: Sequence[ColumnCells]) -> None:
    """Take NULL as empty where a cell may be empty, unless the case has something of that name."""
    is_null = cells.text.is_in(NULL_WORDS).fill_null(False)
    named = [other.text for other in related if other.column.needs_value]
    is_needed = cells.column.needs_value and cells.column.default is None
    if is_needed or any(cells.text.filter(is_null).is_in(each.implode()).any() for each in named):
        advice = "If the database had no value here, fill it in or leave it empty."
        cells.note(is_null, "This was read as a name, and not as an empty cell.", advice)
    else:
        cells.note(
            is_null, "This is how a database writes no value, so it counts as empty.", "Nothing needs to change."
        )
        cells.text = cells.text.clone().scatter(is_null.arg_true(), cells.column.default)


def _report_dates(cells: ColumnCells, distinct: pl.Series) -> None:
    """Warn of names that are dates. A spreadsheet makes one of the grade 10-26-26 as soon as it is typed."""
    message = "This name is a date, so a spreadsheet may have changed it, as it does the grade 10-26-26."
    if distinct.str.contains(_SHOWN_AS_DATE).any():
        cells.note(cells.text.str.contains(_SHOWN_AS_DATE), message, _KEEP_AS_TEXT)
    elif distinct.str.contains(_STORED_AS_DATE).any():
        native = cells.raw.native.get(cells.column.name, False)
        cells.note(cells.text.str.contains(_STORED_AS_DATE) & native, message, _KEEP_AS_TEXT)


def _report_scientific(cells: ColumnCells, distinct: pl.Series) -> None:
    """Warn of names like 4.50001E+11, and refuse those of a key that the lost digits may have made equal."""
    if distinct.str.contains(_SCIENTIFIC).any():
        found = cells.text.str.contains(_SCIENTIFIC)
        message = "A spreadsheet has saved this long id in scientific notation, which loses its last digits."
        cells.refuse(found & cells.text.is_duplicated() & cells.is_key, message, _KEEP_AS_TEXT)
        cells.note(found, message, _KEEP_AS_TEXT)


def _read_point_zero(cells: ColumnCells, distinct: pl.Series, related: Sequence[ColumnCells]) -> None:
    """Warn of ids like 5.0, and read them as 5 if that is how the case writes them elsewhere.

    A column that also has a name like 5.1 is left alone.
    """
    decimals = distinct.filter(distinct.str.contains(r"^\d+[.,]\d+$"))
    whole = decimals.str.extract(r"^(\d+)[.,]00?$")
    if decimals.is_empty() or whole.has_nulls() or whole.is_in(distinct.implode()).any():
        return
    found, message = cells.text.is_in(decimals.implode()), "This id is written as a decimal number."
    if any(whole.is_in(other.text.implode()).any() for other in related):
        cells.note(found, f"{message} It was read without its decimals, as the case has it elsewhere.", _KEEP_AS_TEXT)
        cells.text = cells.text.replace(decimals, whole)
    else:
        cells.note(found, f"{message} The plan names it so, which may not match the id in the ERP.", _KEEP_AS_TEXT)
