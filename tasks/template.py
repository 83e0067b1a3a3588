"""Writes a template of a planner's input for the user to fill in, as CSV files or as one workbook."""

import io
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl
from xlsxwriter import Workbook

from phosplan import examples
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.errors import UsageError
from phosplan.models.core.service import BEST_EFFORT
from phosplan.models.core.tables import SETTINGS_TABLE, Case, ColumnKind, Table, settings_frame
from phosplan.models.core.views import format_local_time
from phosplan.tasks import output_folder
from phosplan.tasks.ingest import ingest
from phosplan.tasks.reference import input_reference, rules_text
from phosplan.tasks.report.wording import TIME_FORMAT, format_instants
from phosplan.tasks.report.workbook import add_sheet
from phosplan.tasks.run import RunRequest

# Text cells keep the zeros of 00004500. Instants have no format, so that a date typed alone stays a date.
_CELL_FORMATS = {ColumnKind.TEXT: "@", ColumnKind.DATE: "yyyy-mm-dd", ColumnKind.TIME: "hh:mm"}

README_FILE = "README.md"


def read_example(planner: str) -> Case:
    """Read the example case that comes with the planner of this name."""
    run = RunRequest(planner, examples.FOLDER / planner)
    with output_folder.staging_folder(run.out) as folder:
        return ingest(run, folder).case


def write_template(planner: Planner, folder: Path, *, workbook: bool, example: Case | None) -> None:
    """Write a planner's input tables and their README into `folder`, blank or filled with `example`.

    If any of the files exists, raise `UsageError` and write nothing.
    """
    files = {README_FILE: input_reference(planner).encode()}
    if workbook:
        files[f"{planner.name}.xlsx"] = template_workbook(planner, example)
    else:
        frames = _template_frames(planner, example)
        files |= {f"{table.name}.csv": frame.write_csv().encode() for table, frame in frames.items()}
    if taken := [name for name in files if (folder / name).exists()]:
        raise UsageError(f"{folder / taken[0]} exists already, so nothing was written. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _template_frames(planner: Planner, example: Case | None) -> dict[Table, pl.DataFrame]:
    """Return the tables of a template. `best_effort` is on, so that a bad week still gets a plan."""
    values = {setting.name: setting.in_template or setting.default for setting in planner.settings}
    frames = {SETTINGS_TABLE: settings_frame(values)}
    frames |= {table: table.frame([]) for table in planner.inputs}
    if example:
        frames = _example_frames(planner, example)
    is_best_effort = pl.col("name") == BEST_EFFORT.name
    frames[SETTINGS_TABLE] = frames[SETTINGS_TABLE].with_columns(
        value=pl.when(is_best_effort).then(pl.lit("true")).otherwise("value")
    )
    return frames


def _example_frames(planner: Planner, case: Case) -> dict[Table, pl.DataFrame]:
    """Return a case's settings and tables, with instants as a user types them: as text in the plant's local time."""
    zone = ZoneInfo(case.settings["timezone"])
    times = {
        name: format_local_time(each, zone, TIME_FORMAT)
        for name, each in case.settings.items()
        if isinstance(each, datetime)
    }
    tables = {table: format_instants(case.tables[table.name], zone) for table in planner.inputs}
    return {SETTINGS_TABLE: settings_frame({**case.settings, **times}), **tables}


def template_workbook(planner: Planner, example: Case | None) -> bytes:
    """Return the content of an Excel file with a sheet for each table, blank or filled with `example`."""
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        for table, frame in _template_frames(planner, example).items():
            _write_sheet(workbook, table, frame)
    return file.getvalue()


def _write_sheet(workbook: Workbook, table: Table, frame: pl.DataFrame) -> None:
    """Add a table's sheet, with a comment that explains each column, and a drop-down list where it has choices."""
    sheet = add_sheet(workbook, table.name)
    sheet.freeze_panes(1, 0)
    if table.optional and table is not SETTINGS_TABLE:
        sheet.set_tab_color("#c5ccd3")
    for index, column in enumerate(table.columns):
        cells = workbook.add_format({"num_format": _CELL_FORMATS.get(column.kind, "General")})
        sheet.set_column(index, index, max(len(column.name) + 4, 18), cells)
        header = workbook.add_format({"bold": not column.optional, "italic": column.optional, "bg_color": "#e4e8ec"})
        sheet.write(0, index, column.name, header)
        notes = (column.description, column.unit and f"Unit: {column.unit}", rules_text(column))
        sheet.write_comment(0, index, "\n".join(filter(None, notes)), {"x_scale": 2})
        if column.choices:
            sheet.data_validation(1, index, 9999, index, {"validate": "list", "source": list(column.choices)})
        sheet.write_column(1, index, frame[column.name].to_list(), cells)
