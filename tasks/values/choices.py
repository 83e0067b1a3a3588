"""Reads the words of a column that has a fixed set of choices, such as an order's status."""

import polars as pl

from phosplan.models.core.tables import Column
from phosplan.tasks.problems import MAX_SIMILAR_PROBLEMS, match_name
from phosplan.tasks.values.cells import ColumnCells


def spell_choices(cells: ColumnCells) -> pl.Series:
    """Return the texts with each choice spelt as declared. An unknown word stays, unless the column says otherwise."""
    column = cells.column
    found = {word: _find_choice(column, word) for word in cells.text.drop_nulls().unique(maintain_order=True)}
    unknown = [word for word, choice in found.items() if choice is None]
    for word in unknown[:MAX_SIMILAR_PROBLEMS] if column.unknown_means else ():
        cells.warn(
            (cells.text == word).fill_null(False),
            f"This is not a known {column.name}, so every row that has it counts as {column.unknown_means}.",
            f"Write {' or '.join(map(str, column.choices))}, or translate it with `codes` in a mapping file.",
        )
    return cells.text.replace({word: choice or column.unknown_means or word for word, choice in found.items()})


def _find_choice(column: Column, text: str) -> str | None:
    """Return the choice that a cell stands for, or None.

    SAP lists several codes in one cell, such as "REL PCNF PRC". The one whose choice is declared last then decides.
    """
    choices = [str(choice) for choice in column.choices]
    meanings = {choice: choice for choice in choices} | dict(column.synonyms)
    if word := match_name(text.replace("%", "percent"), meanings):
        return meanings[word]
    listed = (choice for code, choice in column.synonyms if code.isupper() and code in text.split())
    return max(listed, key=choices.index, default=None)
