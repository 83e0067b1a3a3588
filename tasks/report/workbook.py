"""The Excel workbook: a summary, then a sheet per table."""

import io

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from phosplan.models.tables import Frames
from phosplan.tasks.record import Record
from phosplan.tasks.report.wording import solver_line

_SHEET_ROWS = 1_048_575


def render_workbook(record: Record, common: Frames) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        _write_summary(workbook, record)
        for name, frame in {**record.plan, "problems": common["problems"], "checks": common["checks"]}.items():
            frame.head(_SHEET_ROWS).write_excel(
                workbook,
                add_sheet(workbook, name),
                dtype_formats={pl.Float64: "#,##0.00#", pl.Int64: "0", pl.Date: "yyyy-mm-dd"},
                table_style="Table Style Light 1",
                freeze_panes=(1, 0),
                autofit=True,
            )
    return file.getvalue()


def add_sheet(workbook: Workbook, name: str) -> Worksheet:
    sheet = workbook.add_worksheet(name)
    # Text stays text: an order named =1+1 or {=A1} is no formula.
    sheet.add_write_handler(str, Worksheet.write_string)
    return sheet


def _write_summary(workbook: Workbook, record: Record) -> None:
    rows: list[tuple[str, object]] = [
        (record.headline, record.message),
        ("Run", record.run.id),
        ("Solver", solver_line(record)),
        ("Objective", record.objective),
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
