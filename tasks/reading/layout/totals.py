"""Skips the totals and the group rows that lack what a record has, such as a product or a date."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import polars as pl

from phosplan.tasks.problems import MAX_SIMILAR_PROBLEMS
from phosplan.tasks.reading.layout.blocks import hand_down_names
from phosplan.tasks.reading.layout.places import find_place_columns
from phosplan.tasks.reading.layout.sums import (
    PLAIN_TOTAL_LABEL,
    RELATIVE_TOLERANCE,
    ROUNDING,
    TOTAL_LABEL,
    read_figures,
)
from phosplan.tasks.reading.layout.suspect_rows import find_suspects, names_its_group
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure, cells_at

_MOST_GROUPS = 200  # how many groups a total may span, unless it spans the whole table
_COUNTED = re.compile(r" \((\d+)\)$")  # a grouped list counts each group's rows, as in "Acid (3)"
_COUNT = re.compile(r"\d+ [^\W\d]{4,}")  # such as "3 orders"
_SUMMARY = (
    rf"{TOTAL_LABEL}|^(average|mean|moyenne|min|max|minimum|maximum|(\w+ )?count|rows|records|lignes"
    r"|(nombre|number)( \D+)?)[\s:]*$"
)
_FORMULA = re.compile(r"=\s*(SUM|SUBTOTAL|SOMME|SOUS\.TOTAL)\(", re.IGNORECASE)


@dataclass(frozen=True)
class _Total:
    """A row whose figure is the sum of the records next to it."""

    position: int
    heads_its_rows: bool
    is_certain: bool  # a row that equals the one record next to it may be a record with an empty cell


def skip_totals(table: TableStructure) -> TableStructure:
    """Skip each row that is not a whole record, and whose figure is the sum of the records above or below it."""
    suspects = find_suspects(table) if table.figures else pl.Series([False])
    if suspects.any() and not suspects.all():
        table = _skip_sums(table, suspects)
    return _report_doubtful_total(_skip_summaries(table) if table.figures else table)


def _skip_sums(table: TableStructure, suspects: pl.Series) -> TableStructure:
    found = list(_TotalFinder(table, suspects).find())
    # Two certain totals show that the list is grouped, and so vouch for those of groups with one record.
    is_grouped = sum(each.is_certain for each in found) > 1 or (len(found) > 1 and len(found) == suspects.sum())
    found = [each for each in found if each.is_certain or is_grouped]
    nothing = suspects & False
    if headings := [each.position for each in found if each.heads_its_rows]:
        table = hand_down_names(table, nothing.clone().scatter(headings, True))
    message = "A total of other rows would count them twice, and is skipped: {rows}."
    totals = nothing.clone().scatter([each.position for each in found], True)
    return table.skip_rows(totals, message, "If such a row is data, fill in its other cells.")


class _TotalFinder:
    """Compares each suspect row with the sums of the records between it and the other suspects."""

    def __init__(self, table: TableStructure, suspects: pl.Series) -> None:
        self._table, self._positions = table, suspects.arg_true().to_list()
        self._texts = table.body.select(TEXTS)
        self._records = (~suspects).arg_true()
        # The suspects divide the records. Each list has the table's start first, then each suspect, and its end last.
        self._counts = self._running(~suspects, suspects)
        # A spreadsheet's SUBTOTAL leaves out the rows that a filter hides.
        hidden = table.mask(pl.col("_row").is_in(list(table.grid.marked_rows)))
        # A whole row with a name such as "Total N" may be a record itself.
        has_name = [cells_at(at).is_not_null() for at in table.required_labels]
        is_plain = [~cells_at(at).str.contains(PLAIN_TOTAL_LABEL).fill_null(False) for at in table.labels]
        named = suspects & table.mask(pl.all_horizontal(True, *has_name, *is_plain))
        choices = [suspects, *[suspects | hidden] * hidden.any(), *[suspects & ~named] * named.any()]
        # An optional figure, such as a priority, may add up by chance.
        figures = [at for at in table.figures if table.columns[at].needs_value] or table.figures
        self._names_its_group = table.mask(names_its_group(table))
        self._sums = [
            (values.filter(suspects).to_list(), self._running(values.fill_null(0) * ~left_out, suspects))
            for index in figures
            for values in read_figures(table, index)
            for left_out in choices
        ]

    @staticmethod
    def _running(values: pl.Series, suspects: pl.Series) -> list[Any]:
        return [0, *values.cum_sum().filter(suspects), values.sum()]

    def find(self) -> Iterator[_Total]:
        """Yield the suspects that are totals."""
        mistakes, end = 0, len(self._counts) - 1
        for at in range(1, end):
            above = chain(range(at - 1, max(at - _MOST_GROUPS, 0), -1), [0])
            below = chain(range(at + 1, min(at + _MOST_GROUPS, end)), [end])
            cells = self._texts.row(self._positions[at - 1])
            others = chain(below, above) if any(_COUNTED.search(cell or "") for cell in cells) else chain(above, below)
            matches = (self._judge(at, other, cells) for other in others if self._is_sum(at, other))
            if total := next(filter(None, matches), None):
                yield total
            elif any(_FORMULA.match(cells[index] or "") for index in self._table.figures) and not self._own(cells):
                yield _Total(self._positions[at - 1], heads_its_rows=False, is_certain=True)
            elif (mistakes := mistakes + 1) > MAX_SIMILAR_PROBLEMS:
                return

    def _is_sum(self, at: int, other: int) -> bool:
        first, last = sorted((at, other))
        pairs = [(values[at - 1], sums[last] - sums[first]) for values, sums in self._sums]
        # A column of zeros adds up anywhere, so a 0 counts only in a row that has no other figure.
        pairs = [pair for pair in pairs if pair[0]] or pairs
        return self._counts[last] > self._counts[first] and any(
            value is not None and abs(total - value) <= ROUNDING + RELATIVE_TOLERANCE * abs(value)
            for value, total in pairs
        )

    def _own(self, cells: tuple[str | None, ...]) -> list[tuple[int, str]]:
        """Return a row's names and times with their indexes, without those that label it as a total or a group."""
        filled = ((at, cells[at]) for at in self._table.labels)
        return [(at, cell) for at, cell in filled if cell and not _is_label(cell)]

    def _judge(self, at: int, other: int, cells: tuple[str | None, ...]) -> _Total | None:
        """Return the total that a suspect is, or None if it has a name of its own, which its records do not share."""
        table, position = self._table, self._positions[at - 1]
        first, last = sorted((self._counts[at], self._counts[other]))
        own, ends = self._own(cells), [self._texts.row(self._records[each]) for each in (first, last - 1)]
        is_bold = table.body["_row"][position] in table.grid.bold_rows
        for index, cell in () if self._names_its_group[position] else own:
            is_shared = all(
                each[index] is None or cell in each or re.split(r"\s*:\s*|\s", cell)[-1] in each for each in ends
            )
            if not is_shared and not (len(own) == 1 and last - first > 1 and (is_bold or ":" in cell)):
                return None
        is_marked = any(_is_label(cell) for cell in cells if cell)
        is_whole = all(cells[index] for index in table.required_labels)
        is_end = position == table.body.height - 1
        if is_whole and other > at and (position, last) != (0, self._counts[-1]):
            return None
        is_certain = last - first > 1 or (is_end and not own) or (not is_whole and (is_marked or is_bold))
        return _Total(position, other > at, is_certain)


def _is_label(cell: str) -> bool:
    return bool(re.search(TOTAL_LABEL, cell) or _COUNTED.search(cell) or _COUNT.fullmatch(cell))


def _skip_summaries(table: TableStructure) -> TableStructure:
    """Skip the rows that have only a word such as Total or Average and figures, although these are no sums.

    Where one name makes a whole record, as in a stock, the word must end in a colon.
    """
    gaps = (cells_at(at).is_null() | cells_at(at).str.ends_with(":") for at in table.required_labels)
    if not (lacks_name := table.mask(pl.any_horizontal(False, *gaps))).any():
        return table
    labelled = {at: cells_at(at).str.contains(_SUMMARY).fill_null(False) for at in range(len(table.header))}
    is_summary = pl.all_horizontal(
        pl.any_horizontal(labelled.values()),
        *(cells_at(at).is_null() | labelled[at] for at in table.labels),
        # In a stock, a row with a warehouse belongs to the item above it.
        *(cells_at(at).is_null() | labelled[at] for at in find_place_columns(table)),
    )
    message = "A summary that is not the sum of the rows above it is skipped: {rows}."
    advice = "Check that no rows are missing. If such a row is data, fill in its other cells."
    return table.skip_rows(table.mask(is_summary) & lacks_name, message, advice)


def _report_doubtful_total(table: TableStructure) -> TableStructure:
    """Warn of a last row that is a whole record, but is named Total and is the sum of the others."""
    cells = table.body.select(TEXTS).row(-1) if table.body.height > 2 else ()
    if not any(re.search(PLAIN_TOTAL_LABEL, cell) for cell in cells if cell):
        return table
    columns = (values for index in table.figures for values in read_figures(table, index))
    if not any(values[-1] and abs(values.sum() - 2 * values[-1]) <= ROUNDING for values in columns):
        return table
    message = "The last row is the sum of the others, but it is a whole record, so it is used as data."
    return table.report(table.body["_row"][-1], message, "If it is their total, remove it.")
