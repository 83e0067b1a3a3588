"""Finds the source of each table in a case: a folder, a workbook, or frames."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from phosplan.models.tables import Table
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.reading import grids
from phosplan.tasks.reading.grids import Grid, Unreadable
from phosplan.tasks.reading.workbooks import read_workbook

CaseSource = str | Path | Mapping[str, pl.DataFrame]

_TEXT_FILES = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xlsm")
# Notes, hidden files and Excel's lock files.
_IGNORED = ("_", ".", "~$")


@dataclass(frozen=True)
class Source:
    name: str  # the table that it claims to be
    label: str  # how a message names it
    read: Callable[[], Grid]


def plain(name: str) -> str:
    """'Order Id' and 'ORDER-ID' are both order_id."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def header_score(table: Table, cells: Sequence[str]) -> int:
    return len({plain(cell) for cell in cells} & set(table.schema))


def describe(case: CaseSource) -> str:
    """A name for the case that is safe to publish."""
    if isinstance(case, Mapping):
        return "(frames)"
    scheme, separator, _ = str(case).partition("://")
    return f"{scheme}://..." if separator else str(Path(case).absolute())


def find_sources(case: CaseSource, tables: Mapping[str, Table]) -> Iterator[Source | InputProblem]:
    """Raises `Unreadable` if there is no case at all."""
    if isinstance(case, Mapping):
        yield from (Source(plain(name), name, partial(grids.from_frame, frame)) for name, frame in case.items())
        return
    path = Path(case)
    if "://" in str(case):
        raise Unreadable("This version does not read databases.", "Export the tables to a folder or a workbook.")
    if path.is_dir():
        for file in sorted(path.iterdir()):
            if not file.name.startswith(_IGNORED):
                yield from _in_file(file, tables)
    elif path.is_file() and path.suffix.lower() in _WORKBOOKS:
        yield from _sheets(path, read_workbook(path))
    else:
        message = "This is neither a folder nor a workbook." if path.exists() else "There is nothing at this path."
        raise Unreadable(message, "Give a folder with one file per table, or a workbook with one sheet per table.")


def _in_file(path: Path, tables: Mapping[str, Table]) -> Iterator[Source | InputProblem]:
    name, suffix = plain(path.stem), path.suffix.lower()
    if path.is_dir():
        yield from [Source(name, path.name, partial(_refuse, "A folder is"))] if name in tables else []
    elif suffix in _TEXT_FILES:
        yield Source(name, path.name, lambda: grids.from_text(path, partial(header_score, tables[name])))
    elif suffix == ".parquet":
        yield Source(name, path.name, partial(grids.from_parquet, path))
    elif suffix in _WORKBOOKS:
        yield from _in_workbook(path, name, tables)
    elif name in tables:
        yield Source(name, path.name, partial(_refuse, f"A '{suffix}' file is"))


def _in_workbook(path: Path, name: str, tables: Mapping[str, Table]) -> Iterator[Source | InputProblem]:
    """Its sheets say what it holds before its name does: lines.xlsx may be the table lines, or a whole case."""
    try:
        workbook = read_workbook(path)
    except (Unreadable, OSError) as error:
        yield Source(name, path.name, partial(_raise, error)) if name in tables else file_problem(path.name, error)
        return
    sheets = list(_sheets(path, workbook))
    if sum(sheet.name in tables for sheet in sheets) > (1 if name in tables else 0):
        yield from sheets
    else:
        yield Source(name, path.name, partial(_only_sheet, workbook, name))


def file_problem(file: str, error: Unreadable | OSError) -> InputProblem:
    if isinstance(error, OSError):
        return InputProblem(file=file, message=f"It cannot be read ({error}).", advice="Check its permissions.")
    return InputProblem(file=file, row=error.row, message=error.message, advice=error.advice)


def _sheets(path: Path, sheets: dict[str, Grid]) -> Iterator[Source]:
    for title in sheets:
        if not title.startswith(_IGNORED):
            yield Source(plain(title), f"{path.name} [{title}]", partial(sheets.__getitem__, title))


def _only_sheet(workbook: dict[str, Grid], name: str) -> Grid:
    filled = {title: grid for title, grid in workbook.items() if any(any(row) for _, row in grid.rows)}
    named = [grid for title, grid in filled.items() if plain(title) == name]
    if len(filled) > 1 and not named:
        raise Unreadable("The workbook has several sheets.", f"Name the one to read '{name}'.")
    return next(iter(named or filled.values()), Grid([]))


def _raise(error: Exception) -> Grid:
    raise error


def _refuse(subject: str) -> Grid:
    raise Unreadable(f"{subject} not read as a table.", "Save the table as one CSV, xlsx or Parquet file.")
