"""A case to fill in, as CSV files or as one workbook."""

import io
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl
from xlsxwriter import Workbook

from phosplan import examples
from phosplan.models.errors import UsageError
from phosplan.models.planner import Planner
from phosplan.models.tables import SETTINGS, Case, Kind, Table, settings_frame
from phosplan.models.view import clock_text
from phosplan.tasks import store
from phosplan.tasks.ingest import ingest
from phosplan.tasks.reference import input_reference, rules_text
from phosplan.tasks.report.wording import CLOCK, on_the_clock
from phosplan.tasks.report.workbook import add_sheet
from phosplan.tasks.run import Run

# Text cells keep the zeros of 00004500. Instants have no format, so that a date typed alone stays a date.
_CELL_FORMATS = {Kind.TEXT: "@", Kind.DATE: "yyyy-mm-dd", Kind.TIME: "hh:mm"}


def read_example(planner: str) -> Case:
    run = Run(planner, examples.FOLDER / planner)
    with store.scratch(run.out) as folder:
        return ingest(run, folder).case


def write_template(planner: Planner, folder: Path, *, workbook: bool, example: Case | None) -> None:
    """Blank, or filled with `example`. It never overwrites a file."""
    frames = {SETTINGS: settings_frame({setting.name: setting.default for setting in planner.settings})}
    frames |= {table: table.frame([]) for table in planner.inputs}
    if example:
        frames = _filled(planner, example)
    files = {"README.md": input_reference(planner).encode()}
    if workbook:
        files[f"{planner.name}.xlsx"] = _workbook(frames)
    else:
        files |= {f"{table.name}.csv": frame.write_csv().encode() for table, frame in frames.items()}
    if taken := [name for name in files if (folder / name).exists()]:
        raise UsageError(f"{folder / taken[0]} exists already, so nothing was written. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _filled(planner: Planner, case: Case) -> dict[Table, pl.DataFrame]:
    """With instants as they are typed: on the plant's clock."""
    zone = ZoneInfo(case.settings["timezone"])
    times = {name: clock_text(each, zone, CLOCK) for name, each in case.settings.items() if isinstance(each, datetime)}
    tables = {table: on_the_clock(case.tables[table.name], zone) for table in planner.inputs}
    return {SETTINGS: settings_frame({**case.settings, **times}), **tables}


def _workbook(frames: dict[Table, pl.DataFrame]) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        for table, frame in frames.items():
            _write_sheet(book, table, frame)
    return file.getvalue()


def _write_sheet(book: Workbook, table: Table, frame: pl.DataFrame) -> None:
    sheet = add_sheet(book, table.name)
    sheet.freeze_panes(1, 0)
    if table.optional and table is not SETTINGS:
        sheet.set_tab_color("#c5ccd3")
    for index, column in enumerate(table.columns):
        cells = book.add_format({"num_format": _CELL_FORMATS.get(column.kind, "General")})
        sheet.set_column(index, index, max(len(column.name) + 4, 18), cells)
        header = book.add_format({"bold": not column.optional, "italic": column.optional, "bg_color": "#e4e8ec"})
        sheet.write(0, index, column.name, header)
        notes = (column.description, column.unit and f"Unit: {column.unit}", rules_text(column))
        sheet.write_comment(0, index, "\n".join(filter(None, notes)), {"x_scale": 2})
        if column.choices:
            sheet.data_validation(1, index, 9999, index, {"validate": "list", "source": list(column.choices)})
        sheet.write_column(1, index, frame[column.name].to_list(), cells)
