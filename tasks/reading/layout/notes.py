"""Skips what is written around the data: footers, headings of groups, notes beside the rows, and row numbers."""

import re
from functools import cache, partial

import polars as pl

from phosplan.tasks.problems import MAX_SIMILAR_PROBLEMS
from phosplan.tasks.reading.layout.blocks import AROUND_NAME, find_block_columns, hand_down_names
from phosplan.tasks.reading.layout.sums import TOTAL_LABEL
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure, cells_at, name_rows

# A sentence, a caption with a colon, a footnote, a count of rows, or the words with which a report ends.
_PROSE = re.compile(
    r"\S+\s+\S+\s+\S|[^\W\d]\s?:|^[#*(]|^\d+ [^\W\d]{4}| \(\d+\)$|^(page|printed|exported|generated|created|source"
    r"|notes?|end|imprim[ée]|export[ée]|[ée]dit[ée]|g[ée]n[ée]r[ée]|remarques?|fin|count|nombre)\b",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"[-+(\u2212]?[\d.,' ]*\d[-)]?( ?\S{1,3})?")


def skip_notes(table: TableStructure) -> TableStructure:
    """Skip the rows that hold no record: those with nothing in a column that is read, footers, and headings of groups.

    A row that only lacks some values is a record with a mistake, and stays.
    """
    blocks = find_block_columns(table)
    required = [at for at, column in table.columns.items() if column.needs_value and at not in blocks]
    is_empty = pl.all_horizontal(cells_at(at).is_null() for at in table.columns)
    # A footer may reach into a column of numbers, as in "Printed on, 3 January, by the night shift".
    is_partial = pl.any_horizontal(False, *(cells_at(at).is_null() for at in required))
    is_last = pl.int_range(pl.len()) == table.body.height - 1
    suspects = table.mask(is_partial | is_empty | is_last)
    has_figure = pl.any_horizontal(
        False, *(cells_at(at).str.contains(f"^(?:{_FIGURE.pattern})$") for at in table.figures)
    )
    rows = table.body.with_row_index("_at").with_columns(_gap=pl.col("_row").diff() > 1).filter(suspects)
    rows = rows.filter(~has_figure.fill_null(False))
    records = table.body.filter(~is_partial, ~is_empty)
    if rows.is_empty() or records.is_empty():
        return table
    faulty = {row for row, index in table.grid.faults if index in table.columns}
    notes: list[int] = []
    judge, headings, mistakes = _RowJudge(table, records), [], 0
    for at, row, gap, cells in zip(
        rows["_at"], rows["_row"], rows["_gap"], rows.select(TEXTS).iter_rows(), strict=True
    ):
        if row not in faulty and judge.is_heading(at, cells):
            headings.append(row)
        elif row not in faulty and judge.is_note(row, cells, is_apart=bool(gap) or notes[-1:] == [row - 1]):
            notes.append(row)
        elif (mistakes := mistakes + 1) > MAX_SIMILAR_PROBLEMS:
            break
    if headings:
        table = hand_down_names(table, table.mask(pl.col("_row").is_in(headings)))
    message = "A heading, a note or a footer is not data, and is skipped: {rows}."
    advice = "If such a row is data, fill in its other cells."
    return table.skip_rows(table.mask(pl.col("_row").is_in([*notes, *headings])), message, advice)


class _RowJudge:
    """Tells a note from a record that lacks values, by comparing it with the table's whole `records`."""

    def __init__(self, table: TableStructure, records: pl.DataFrame) -> None:
        self._table, self._last_record = table, records["_row"][-1]
        self._values = cache(partial(_distinct_values, records))
        self._shapes = cache(lambda index: set(map(_shape, self._values(index))))
        self._banners = {each.first_row for each in table.grid.merged if each.last_column > each.first_column}

    def is_heading(self, position: int, cells: tuple[str | None, ...]) -> bool:
        """Return whether a row only names the group of rows below it."""
        table, filled = self._table, [(at, cell) for at, cell in enumerate(cells) if cell]
        if len(filled) != 1 or filled[0][0] not in table.labels or position + 1 >= table.body.height:
            return False
        (index, cell), below = filled[0], table.body.select(TEXTS).row(position + 1)
        if table.spec.table.required_key == (table.columns[index].name,) and _shape(cell) in self._shapes(index):
            return False
        name = re.sub(AROUND_NAME, "", cell)
        # Where the records have names of their own, a sentence among them is a note and must not become one.
        is_sentence = bool(self._values(index)) and _PROSE.search(name) and _shape(name) not in self._shapes(index)
        is_missing_below = below[index] is None and not is_sentence
        return any(below[at] for at in table.columns if at > index) and (is_missing_below or name in below)

    def is_note(self, row: int, cells: tuple[str | None, ...], *, is_apart: bool) -> bool:
        """Return whether a row is a note. One that `is_apart` follows an empty row or another note."""
        table = self._table
        read = {at: cell for at, cell in enumerate(cells) if cell and at in table.columns}
        if not read:
            return True
        is_whole = all(at in read for at, column in table.columns.items() if column.needs_value)
        (index, first), *rest = read.items()
        if is_whole:
            is_wordy = re.search(r"[^\W\d]{3}", first) and _PROSE.search(first) and not re.search(r"\d$", first)
            return bool(is_apart and is_wordy and row == self._last_record and self._is_like_no_other(read))
        if any(cell in self._values(at) for at, cell in read.items()):
            return False
        if not rest and (re.search(TOTAL_LABEL, first) or row in self._banners):
            return True
        if _shape(first) in self._shapes(index):
            return False
        stands_out = row in table.grid.bold_rows or (is_apart and row > self._last_record)
        return bool(_PROSE.search(first)) or (stands_out and not rest)

    def _is_like_no_other(self, read: dict[int, str]) -> bool:
        """Return whether a last row has figures that are not numbers, and no cell that the rows above it have."""
        above = self._table.body[:-1]
        is_shared = any((above[f"text_{at}"] == cell).any() for at, cell in read.items())
        return bool(self._table.figures) and not is_shared


def _distinct_values(records: pl.DataFrame, index: int) -> set[str]:
    return set(records[f"text_{index}"].drop_nulls().unique())


def _shape(cell: str) -> str:
    """Return the pattern of a name, which is the same for SO-17 and PO-2048."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell))


def skip_unnamed_columns(table: TableStructure) -> TableStructure:
    """Warn of the values under no heading, such as row numbers and notes.

    In a text file, such a value is an error if a stray separator may have pushed it there.
    """
    header_width = table.grid.cells.filter(_row=table.header_row or 0)["_width"][0]
    first = next(at for at, cell in enumerate(table.header) if cell)
    for index in (at for at, cell in enumerate(table.header) if not cell):
        cells = cells_at(index)
        is_in_line = (pl.col("_width") == header_width) & ~cells.str.contains(r"^\d+$")
        is_apart = cells_at(index - 1).is_null() & (not table.header[index - 1]) if index else pl.lit(True)
        is_note = is_in_line | is_apart | (index < first or table.grid.epoch is not None or not table.header_row)
        strays = table.body.select("_row", cells, is_note=is_note).filter(cells.is_not_null())
        for row, value, _ in strays.filter(~pl.col("is_note")).head(MAX_SIMILAR_PROBLEMS).iter_rows():
            advice = "Put quotation marks around a value that holds the separator, or give its column a name."
            table = table.report(row, "This value is under no column name.", advice, value=value, severity="error")
        if (notes := strays.filter("is_note")).height:
            rows = name_rows(notes["_row"].to_list())
            message = f"Column {index + 1} has no name, so it is skipped as row numbers or notes: {rows}."
            table = table.report(notes[0, 0], message, "If it is data, give the column a name.", value=notes[0, 1])
    return table
