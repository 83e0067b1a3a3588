"""Shows the cells of an uploaded file or sheet a page at a time, and records the corrections to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import polars as pl
from pydantic import BaseModel, Field

from phosplan.board.rights import RequestError
from phosplan.tasks.problems import InputProblem, normalise_name
from phosplan.tasks.reading.amendments import SheetCorrections
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.layout.headers import find_table_structure
from phosplan.tasks.reading.table_spec import TableSpec, split_unit
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure

PAGE_ROWS = 50
MAX_CORRECTIONS = 2000  # for each file or sheet


class Correction(BaseModel):
    """One correction to a file or sheet. `restore_row` takes back the removal of a row."""

    sheet: str
    kind: Literal["set_cell", "add_row", "remove_row", "restore_row"]
    row: int | None = None  # its number in the file
    column: int | None = None  # its index, from 0
    text: Annotated[str, Field(max_length=1000)] = ""


@dataclass(frozen=True)
class Sheet:
    """An uploaded file or sheet, as it was before any correction."""

    label: str  # as problems name it
    title: str  # the file's stem or the sheet's title
    grid: Grid
    spec: TableSpec  # the table that it was read as

    @cached_property
    def _structure(self) -> TableStructure:
        return find_table_structure(self.spec, self.label, self.grid, ())

    @cached_property
    def headings(self) -> list[str]:
        """The heading of each column, which is empty where there is none."""
        return self._structure.header or [""] * self.grid.cells.select(TEXTS).width

    @cached_property
    def _rows(self) -> pl.DataFrame:
        """The number and the texts of each row that is not empty, but for the header."""
        header_row = self._structure.header_row or 0
        is_filled = pl.any_horizontal(TEXTS.is_not_null(), False)
        return self.grid.cells.filter(pl.col("_row") != header_row, is_filled).select("_row", TEXTS)

    def _find_texts(self, row: int) -> list[str] | None:
        at = self._rows["_row"].index_of(row)
        return None if at is None else [text or "" for text in self._rows.row(at)[1:]]

    def find_column(self, problem: InputProblem) -> int | None:
        """Return the index of the column that a problem is in: by its heading, or else by its value."""
        # A column that is made of two is called "Date with Time".
        names = {normalise_name(each) for each in (problem.column or "", (problem.column or "").split(" with ")[0])}
        tests = (
            [heading == problem.column for heading in self.headings],
            [bool(heading) and normalise_name(heading) in names for heading in self.headings],
            [bool(heading) and normalise_name(split_unit(heading)[0]) in names for heading in self.headings],
            [text == problem.value for text in self._find_texts(problem.row or 0) or ()],
        )
        return next((fits.index(True) for fits in tests if any(fits)), None)

    def page_json(self, corrections: SheetCorrections, row: int) -> dict[str, Any]:
        """Return the page that has this row, or the nearest one. `previous` and `next` are rows of those pages."""
        numbers = pl.concat([self._rows["_row"], pl.Series(corrections.added, dtype=pl.Int64)])
        start = max(min(numbers.search_sorted(row), len(numbers) - 1), 0) // PAGE_ROWS * PAGE_ROWS
        return {
            "headings": self.headings,
            "rows": [self._row_json(number, corrections) for number in numbers[start : start + PAGE_ROWS]],
            "start": start,
            "total": len(numbers),
            "previous": numbers[start - PAGE_ROWS] if start else None,
            "next": numbers[start + PAGE_ROWS] if start + PAGE_ROWS < len(numbers) else None,
        }

    def _row_json(self, row: int, corrections: SheetCorrections) -> dict[str, Any]:
        original, corrected = self._find_texts(row) or [""] * len(self.headings), corrections.cells.get(row, {})
        return {
            "row": row,
            "texts": [corrected.get(index, text) for index, text in enumerate(original)],
            "was": {index: original[index] for index in corrected if index < len(original)},
            "is_added": row in corrections.added,
            "is_removed": row in corrections.removed,
        }

    def correct(self, corrections: SheetCorrections, correction: Correction) -> tuple[int, str]:
        """Add a correction to `corrections`. Return the number of its row, and a description for the log."""
        if correction.kind == "add_row":
            row = max([0, *self.grid.cells["_row"][-1:], *corrections.added]) + 1
            corrections.added.append(row)
            words = "added"
        elif (row := correction.row or 0) not in corrections.added and self._find_texts(row) is None:
            raise RequestError(422, f"{self.label} has no row {row} that can be corrected.")
        elif correction.kind == "set_cell":
            words = self._set_cell(corrections, row, correction.column, correction.text)
        else:
            words = _remove_or_restore(corrections, row, is_removal=correction.kind == "remove_row")
        if corrections.count > MAX_CORRECTIONS:
            raise RequestError(422, f"A file can have {MAX_CORRECTIONS:,} corrections at most. Export it again.")
        return row, f"{self.label}, row {row}: {words}"

    def _set_cell(self, corrections: SheetCorrections, row: int, column: int | None, text: str) -> str:
        if column is None or not 0 <= column < len(self.headings):
            raise RequestError(422, f"{self.label} has no such column.")
        texts = self._find_texts(row)
        original, corrected = texts[column] if texts else "", corrections.cells.setdefault(row, {})
        corrected[column] = text
        # Typing the file's own text takes a correction back, unless it stands in for a formula that has failed.
        if text == original and (row, column) not in self.grid.faults:
            del corrected[column]
        return f"{self.headings[column] or f'column {column + 1}'} is '{text}', and the file has '{original}'"


def _remove_or_restore(corrections: SheetCorrections, row: int, *, is_removal: bool) -> str:
    corrections.removed = [each for each in corrections.removed if each != row]
    if is_removal and row in corrections.added:
        corrections.added.remove(row)
        corrections.cells.pop(row, None)
    elif is_removal:
        corrections.removed.append(row)
    return "removed" if is_removal else "restored"
