"""Holds what the rules on totals share: the words that label one, and a first reading of a column's numbers."""

import polars as pl

from phosplan.tasks.reading.table_structure import TableStructure
from phosplan.tasks.values.numbers import interpret_numbers

_WORDS = (
    r"(?:(?:grand|sub|sous|overall|running)[- ]?)?"
    r"(?:totals?|totaux|totale|sum|somme|result|r[ée]sultat|cumul|summe|zwischensumme|(?:gesamt)?ergebnis|gesamt"
    r"|(?:carried|brought) forward|[àa] reporter|report|المجموع|الإجمالي)(?: (?:g[ée]n[ée]ral|global|partiel))?"
)
# A cell that says only "Total", and one that may say more, as "Acid Total" and "Total for week 2" do.
PLAIN_TOTAL_LABEL = rf"(?i)^[*\s]*(?:{_WORDS}|\*|Σ)[\s:*]*$"
TOTAL_LABEL = rf"(?i)^[*\s]*{_WORDS}(?:[\s:(]|$)|\s{_WORDS}[\s:]*$|^\*+(?:\s|$)|^Σ"

RELATIVE_TOLERANCE = 1e-6
ROUNDING = 0.011  # a total may be that of values with more decimals than are shown


def name_in_label(cells: pl.Expr) -> pl.Expr:
    """Return what each label of a total is the total of: acid for "Total acid". It is null for any other cell."""
    rest = cells.str.replace(TOTAL_LABEL, "").str.strip_chars(" :()")
    return pl.when(cells.str.contains(TOTAL_LABEL)).then(rest.str.replace(r"^(?:for|of|pour|de|du) ", ""))


def is_about_equal(total: pl.Expr, value: pl.Expr) -> pl.Expr:
    """Return whether a sum is equal to a figure, but for rounding."""
    return (total - value).abs() <= ROUNDING + RELATIVE_TOLERANCE * value.abs()


def read_figures(table: TableStructure, index: int) -> list[pl.Series]:
    """Return a column's numbers under each decimal mark that gives different ones."""
    cells = table.body[f"text_{index}"].str.replace(r"(\d)\s*[^\d\s.,)-]+$", "$1").str.strip_prefix("'")
    native = table.body.get_column(f"native_{index}", default=cells.is_null()).fill_null(False)
    first, second = interpret_numbers(cells, native, localised=True).select("first", "second")
    return [first] if first.equals(second) else [first, second]
