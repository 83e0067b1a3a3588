"""Writes a run's results as an Excel workbook: a summary, then a sheet for each table."""

import io
from collections.abc import Callable
from datetime import datetime, tzinfo
from functools import cache
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from phosplan.models.core.tables import Frames
from phosplan.tasks.record import RunRecord
from phosplan.tasks.report.wording import objective_label, solver_line

# A longer table would take longer to write than the plan to make, and is for BI tools.
_MAX_SHEET_ROWS = 25_000
_MAX_ALERTS = 20


def render_workbook(record: RunRecord, common: Frames) -> bytes:
    """Return the content of a run's Excel file.

    `common` holds the result tables that all planners share, such as `problems` and `checks`.
    """
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        _write_summary(workbook, record)
        for name, frame in {
            **record.plan,
            **record.shared_tables,
            "problems": common["problems"],
            "checks": common["checks"],
        }.items():
            sheet = add_sheet(workbook, name)
            sheet.add_write_handler(datetime, _instant_writer(workbook, record.plant_zone))
            if frame.height > _MAX_SHEET_ROWS and name != "schedule":
                sheet.write(0, 0, f"This table has {frame.height:,} rows. It is in {name}.parquet, beside this file.")
                continue
            frame.write_excel(
                workbook,
                sheet,
                column_widths=_column_widths(frame),
                dtype_formats={pl.Float64: "#,##0.00#", pl.Int64: "0", pl.Date: "yyyy-mm-dd"},
                table_style="Table Style Light 1",
                freeze_panes=(1, 0),
                autofit=True,
            )
    return file.getvalue()


def add_sheet(workbook: Workbook, name: str) -> Worksheet:
    """Add a worksheet in which strings are always written as text, and never as formulas."""
    sheet = workbook.add_worksheet(name)
    # Text stays text: an order named =1+1 or {=A1} is no formula.
    sheet.add_write_handler(str, Worksheet.write_string)
    return sheet


def _column_widths(frame: pl.DataFrame) -> dict[Any, int]:
    """Return widths in pixels for the columns of times and decimals.

    Autofit ignores a cell's format, and a number that does not fit is shown as ####.
    """
    least = {pl.Datetime: 165, pl.Float64: 105}
    return {
        name: max(pixels, 7 * len(name) + 30)
        for name, dtype in frame.schema.items()
        for kind, pixels in least.items()
        if dtype == kind
    }


def _instant_writer(workbook: Workbook, zone: tzinfo | None) -> Callable[..., object]:
    """Return an XlsxWriter handler that writes an instant as the local time in `zone`.

    Excel has no time zones, so the cell's format names the zone.
    """
    cell_format = cache(lambda name: workbook.add_format({"num_format": f'yyyy-mm-dd hh:mm "{name}"'}))

    def write(sheet: Worksheet, row: int, column: int, moment: datetime, *_: object) -> object:
        local = moment.astimezone(zone)
        return sheet.write_datetime(row, column, local.replace(tzinfo=None), cell_format(local.tzname()))

    return write


def _write_summary(workbook: Workbook, record: RunRecord) -> None:
    """Add the summary sheet, with the run's outcome, alerts, objective and key figures."""
    rows: list[tuple[str, object]] = [
        (record.headline, record.message),
        *(("Note", note) for note in record.notes),
        *(("Alert", alert) for alert in record.alerts[:_MAX_ALERTS]),
        ("Run", record.run.id),
        ("Time zone", record.zone and str(record.zone)),
        ("Solver", solver_line(record)),
        (objective_label(record), record.objective),
        ("Lower bound", record.bound),
        ("Proven gap (%)", None if record.gap is None else 100 * record.gap),
    ]
    for figure in record.view.figures if record.view else ():
        rows.append((f"{figure.label} ({figure.unit})" if figure.unit else figure.label, figure.value))
    sheet = add_sheet(workbook, "summary")
    sheet.set_column(0, 0, 24, workbook.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 90, workbook.add_format({"align": "left", "text_wrap": True, "num_format": "#,##0.00"}))
    for index, row in enumerate(row for row in rows if row[1] is not None):
        sheet.write_row(index, 0, row)
