"""Finds a grid's header and body, and what is out of place in them or not what it seems."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import polars as pl

from phosplan.models.core.tables import Column, ColumnKind
from phosplan.tasks.problems import MOST_ALIKE, InputProblem, UnreadableError, normalise_name, suggest_name
from phosplan.tasks.reading.delimited import TITLE_ROWS
from phosplan.tasks.reading.grids import Fault, Grid
from phosplan.tasks.reading.wanted import Wanted

_TEXTS = pl.col("^text_.*$")


@dataclass(frozen=True)
class Layout:
    wanted: Wanted
    file: str
    grid: Grid
    header_row: int | None
    header: list[str]
    body: pl.DataFrame
    titles: pl.DataFrame
    ignored: Collection[str]

    def index(self, heading: str) -> int | None:
        if normalise_name(heading) in self.ignored:
            return None
        return next(
            (at for at, cell in enumerate(self.header) if cell and normalise_name(cell) == normalise_name(heading)),
            None,
        )

    def problems(self) -> Iterator[InputProblem]:
        yield from self._header_problems()
        yield from self._rows_above()
        yield from self._long_rows()
        yield from self._stray_cells()
        yield from self._short_rows()
        yield from self._faulty_cells()

    def _header_problems(self) -> Iterator[InputProblem]:
        wanted, file, row = self.wanted, self.file, self.header_row
        names = [normalise_name(cell) for cell in self.header]
        absent = [heading for heading in wanted.headings.values() if self.index(heading) is None]
        meant = set()
        for cell, name in zip(self.header, names, strict=True):
            if name in wanted.known and names.count(name) > 1:
                message = "This column is there twice."
                yield InputProblem(file=file, row=row, column=cell, message=message, advice="Keep one.")
            elif cell and name not in wanted.known and name not in self.ignored:
                meant.add(suggest_name(cell, absent))
                # A site that names its columns has said which ones count.
                yield from unknown_name("column", cell, absent, file, row, cell, quiet=bool(wanted.own.columns))
        for heading, advice in self._required():
            if self.index(heading) is None and heading not in meant:
                yield InputProblem(file=file, row=row, column=heading, message="This column is missing.", advice=advice)

    def _required(self) -> Iterator[tuple[str, str]]:
        for column in self.wanted.table.columns:
            heading = self.wanted.headings.get(column.name)
            if heading and (not column.optional or column.name in self.wanted.own.columns):
                yield heading, f"Add it{'' if column.needs_value else '; its cells may be empty'}. {column.description}"
        for name, heading in self.wanted.unit_headings.items():
            yield heading, f"Add it. The mapping takes the unit of {name} from it."

    def _rows_above(self) -> Iterator[InputProblem]:
        """A sort that takes the header along, or two exports in one file, leave data where titles would be."""
        needed = [each for each in self._columns.items() if each[1].needs_value]
        filled = [
            pl.col(f"text_{index}").str.contains("." if column.kind is ColumnKind.TEXT else r"^\W*\d")
            for index, column in needed
        ]
        has_figures = any(column.kind is not ColumnKind.TEXT for _, column in needed)
        for row in self.titles.filter(filled)["_row"][:1] if needed[1:] else ():
            yield InputProblem(
                severity="error" if has_figures else "warning",
                file=self.file,
                row=row,
                message=f"This looks like data, but is above the header in row {self.header_row}, so it is not read.",
                advice="Put the header first, and keep one table in a file.",
            )

    def _long_rows(self) -> Iterator[InputProblem]:
        """An unquoted 10,5 pushes the cells after it along. If the last one is empty, only the width shows it."""
        last = self._columns.get(self._width - 1)
        if self.grid.localised or (last and last.needs_value) or self.body.is_empty():
            return
        usual = max(self._width, self.body["_width"].mode().sort()[0])
        message, advice = "This row has more cells than the others.", "Put quotation marks around a value with a comma."
        unnamed = (pl.col(f"text_{index}").is_null() for index, cell in enumerate(self.header) if not cell)
        for row in self.body.filter(pl.col("_width") > usual, *unnamed)["_row"][:MOST_ALIKE]:
            yield InputProblem(file=self.file, row=row, message=message, advice=advice)

    @property
    def _width(self) -> int:
        return max(index + 1 for index, cell in enumerate(self.header) if cell)

    @property
    def _columns(self) -> dict[int, Column]:
        """Those that are read, by their place."""
        headings = self.wanted.headings
        places = (
            (self.index(headings[each.name]), each) for each in self.wanted.table.columns if each.name in headings
        )
        return {index: column for index, column in places if index is not None}

    def _stray_cells(self) -> Iterator[InputProblem]:
        unnamed = [f"text_{index}" for index, cell in enumerate(self.header) if not cell]
        strays = self.body.select("_row", value=pl.coalesce(*unnamed, None)).drop_nulls()
        message = "This value is under no column name."
        advice = "Put quotation marks around a value that holds the separator, or give its column a name."
        for row, value in strays.head(MOST_ALIKE).iter_rows():
            yield InputProblem(file=self.file, row=row, value=value, message=message, advice=advice)

    def _short_rows(self) -> Iterator[InputProblem]:
        """Some programs leave out the empty cells that end a row. If only the last row does, it may be cut off."""
        width = max(index + 1 for index, cell in enumerate(self.header) if normalise_name(cell) in self.wanted.known)
        widths = self.body["_width"]
        is_short_end = (pl.int_range(pl.len()) == pl.len() - 1) & (
            pl.col("_width") < min([self._width, *widths[:-1].unique()])
        )
        short = self.body.filter((pl.col("_width") < width) | is_short_end)["_row"]
        if len(short):
            cut_off = short[0] == self.body["_row"][-1]
            effect = "the file may be cut off" if cut_off else "the rest count as empty"
            yield InputProblem(
                severity="error" if cut_off else "warning",
                file=self.file,
                row=short[0],
                message=f"This row has too few cells, so {effect}.",
                advice="Export the table again, or add a separator for each empty cell.",
            )

    def _faulty_cells(self) -> Iterator[InputProblem]:
        headings, columns = self.wanted.headings, self._columns
        places = {row: at for at, row in enumerate(self.body["_row"])} if self.grid.faults else {}
        for (row, index), fault in self.grid.faults.items():
            column = columns.get(index)
            if row not in places or column is None:
                continue
            # 73 % is stored as 0.73, which is right for a fraction.
            own = self.wanted.column(column.name)
            is_fraction = column.unit in ("fraction", "t per t") and not (own.unit or own.unit_from)
            if not (fault is Fault.PERCENT and is_fraction):
                (message, advice), value = fault.value, self.body[f"text_{index}"][places[row]]
                name = headings[column.name]
                yield InputProblem(file=self.file, row=row, column=name, value=value, message=message, advice=advice)


def find_layout(wanted: Wanted, file: str, grid: Grid, ignored: Collection[str]) -> Layout:
    """Titles, empty rows, rules, and the header where a new page repeats it, are no part of the body."""
    rows = grid.cells.filter(pl.any_horizontal(_TEXTS.is_not_null(), False))
    top = rows.head(TITLE_ROWS).select(_TEXTS).rows()
    scores = [wanted.header_score(cells) for cells in top]
    if not any(scores):
        names = ", ".join(wanted.headings.values())
        raise UnreadableError("There is no header row.", f"Start with the column names: {names}.")
    at = scores.index(max(scores))
    repeated = pl.all_horizontal(pl.col(f"text_{index}").eq_missing(cell) for index, cell in enumerate(top[at]))
    rule = pl.all_horizontal(_TEXTS.str.contains(r"^[-=+─┼]{2,}$").fill_null(True))
    header = [cell or "" for cell in top[at]]
    return Layout(
        wanted,
        file,
        grid,
        rows["_row"][at] or None,
        header,
        rows[at + 1 :].filter(~repeated & ~rule),
        rows[:at],
        ignored,
    )


def unknown_name(
    kind: str,
    name: str,
    absent: list[str],
    file: str,
    row: int | None = None,
    column: str | None = None,
    *,
    quiet: bool,
) -> Iterator[InputProblem]:
    """A name close to one that is absent is an error: ignoring it would silently drop a constraint."""
    if meant := suggest_name(name, absent):
        message = f"There is no such {kind}."
        advice = f"Did you mean {meant}? If not, rename it, or list it under `ignore` in a mapping file."
        yield InputProblem(file=file, row=row, column=column, message=message, advice=advice)
    elif not quiet:
        like = suggest_name(name, absent, cutoff=0.6)
        message = f"This {kind} is not used."
        advice = f"Did you mean {like}?" if like else f"If it should be, give it the name of a known {kind}."
        yield InputProblem(severity="warning", file=file, row=row, column=column, message=message, advice=advice)
