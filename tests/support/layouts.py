"""Writes small tables in any layout, as text files or workbooks, and reads them back."""

from dataclasses import dataclass
from datetime import datetime

import openpyxl
from openpyxl.styles import Font

from phosplan.models.registry import get_planner
from phosplan.tasks.ingest import IngestedTable, refuse_secret_lookup
from phosplan.tasks.reading.case import read_case
from phosplan.tasks.stock_sums import sum_stocks
from phosplan.tasks.values.tables import type_tables


@dataclass(frozen=True)
class Sheet:
    """A workbook. `rows` is text like any other table, and row numbers start at 1."""

    rows: str
    merged: tuple = ()
    bold: tuple = ()
    hidden: tuple = ()
    struck: tuple = ()

    def save(self, path):
        book = openpyxl.Workbook()
        sheet = book.active
        for line in self.rows.split(" | "):
            sheet.append([_stored(cell) for cell in line.split(",")])
        for rows, font in ((self.bold, Font(bold=True)), (self.struck, Font(strike=True))):
            for cell in (cell for row in rows for cell in sheet[row]):
                cell.font = font
        for row in self.hidden:
            sheet.row_dimensions[row].hidden = True
        for cells in self.merged:
            sheet.merge_cells(cells)
        book.save(path)


def _stored(cell):
    for kind in (int, float, datetime.fromisoformat):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell or None


@dataclass(frozen=True)
class Reading:
    """One table as it was read: its rows without their empty cells, and the messages about its file."""

    rows: list
    errors: list
    warnings: list

    def warns(self, words):
        return any(words in str(problem) for problem in self.warnings)


def write_tables(folder, mapping="", **tables):
    """Write each table, whose rows are divided by " | ", in place of any file of that name."""
    folder.mkdir(exist_ok=True)
    for name, content in tables.items():
        (folder / f"{name}.csv").unlink(missing_ok=True)
        if isinstance(content, Sheet):
            content.save(folder / f"{name}.xlsx")
        else:
            (folder / f"{name}.csv").write_text(content.replace(" | ", "\n") + "\n", encoding="utf-8")
    if mapping:
        (folder / "mapping.toml").write_text(mapping, encoding="utf-8")
    return folder


def read_table(folder, planner, name, content, *, settings=None, mapping="", **others):
    """Read one table beside some `others`. Each row is returned as text, such as "A 01-04 06:00 12.5"."""
    case, declared = write_tables(folder / "case", mapping, **{name: content}, **others), get_planner(planner)
    tables = {each.name: each for each in declared.inputs if each.name in (name, *others)}
    stated = {"horizon_start": "2027-01-04", **(settings or {})}
    raw, problems = read_case(case, declared.settings_table, [*tables.values()], stated, refuse_secret_lookup)
    typed, cell_problems = type_tables((declared.settings_table, *tables.values()), raw)
    loaded = IngestedTable(tables[name], raw[name], typed[name])
    for _, column, found in (each for each in cell_problems if each[0] == name):
        numbers = loaded.raw.frame["_row"].gather(found.positions).to_list()
        problems += loaded.locate_problems(numbers, column, found.message, found.advice, found.severity)
    summed, warnings = sum_stocks(loaded.table, loaded.raw, loaded.typed)
    given = [each.name for each in loaded.table.columns if each.name not in loaded.raw.absent_columns]
    rows = [" ".join(_shown(cell) for cell in row if cell is not None) for row in summed.select(given).rows()]
    problems = [problem for problem in (*problems, *warnings) if problem.file.startswith(f"{name}.")]
    return Reading(rows, *([each for each in problems if each.severity == kind] for kind in ("error", "warning")))


def _shown(cell):
    if isinstance(cell, datetime):
        return f"{cell:%m-%d %H:%M}".removesuffix(" 00:00")
    return f"{cell:g}" if isinstance(cell, float) else str(cell).removesuffix(":00:00")
