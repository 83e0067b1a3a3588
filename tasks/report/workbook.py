"""Writes a run's results as an Excel workbook: a summary, a sheet for each table, and two sheets for people to read."""

import io
from datetime import UTC, datetime, tzinfo
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.utility import cell_autofit_width
from xlsxwriter.worksheet import Worksheet

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.tables import Frames
from phosplan.tasks.record import RunRecord
from phosplan.tasks.report.frame_sheet import ColumnFormat, FrameSheet
from phosplan.tasks.report.readable_tables import readable_tables
from phosplan.tasks.report.wording import objective_label, solver_line

# A longer table would take longer to write than the plan to make, and is for BI tools.
_MAX_SHEET_ROWS = 25_000
# The schedule is written at any length that Excel can open.
_MAX_SCHEDULE_ROWS = 1_048_575
_MAX_ALERTS = 20
# The most characters in a line of a readable sheet's cell. Longer text is wrapped.
_MAX_TEXT_WIDTH = 70
_A4 = 9
# For a table's columns of each type but text: the number format, and the least width in pixels.
_TABLE_COLUMNS: dict[type[pl.DataType], tuple[str, int]] = {
    pl.Float64: ("#,##0.00#", 105),
    pl.Int64: ("0", 0),
    pl.Date: ("yyyy-mm-dd", 75),
    pl.Time: ("hh:mm:ss", 75),
    pl.Datetime: ("yyyy-mm-dd hh:mm", 165),
    pl.Boolean: ("General", 43),
}
# In pixels: the room for a heading's filter button, and the widest column that Excel allows.
_FILTER_BUTTON, _MAX_COLUMN_WIDTH = 16, 1790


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
            _add_table_sheet(workbook, name, frame, record.plant_zone)
        title = plan_title(record.run.planner_name, record.finished_at or datetime.now(UTC), record.plant_zone)
        for sheet in workbook.worksheets():
            _set_up_printing(sheet, title, has_headings=sheet.name != "summary")
        # These come last, since a script may read the other sheets by their position.
        add_readable_sheets(workbook, _readable_tables(record), record.plant_zone, title)
    return file.getvalue()


def plan_title(planner: str, published_at: datetime, zone: tzinfo | None) -> str:
    """Name a plan for the top or the foot of a page, as in "Plan of 4 Jan 2027, 06:10 CET (PLANNER)"."""
    return f"Plan of {published_at.astimezone(zone or UTC):%-d %b %Y, %H:%M %Z} ({planner})"


def add_readable_sheets(workbook: Workbook, tables: Frames, zone: tzinfo | None, title: str) -> None:
    """Add a sheet for each of these tables, whose column names are headings. `title` is printed on every page."""
    heading = workbook.add_format({"bold": True, "bg_color": "#DCE6F1", "bottom": 1})
    for name, frame in tables.items():
        sheet = add_sheet(workbook, name)
        sheet.set_tab_color("#2563A8")
        _set_up_printing(sheet, f"{title}. Times are in {zone}.", has_headings=True)
        if not 0 < frame.height <= _MAX_SHEET_ROWS:
            sheet.write(
                0, 0, f"This list has {frame.height:,} rows, too many for a sheet." if frame.height else "Empty."
            )
            continue
        sheet.write_row(0, 0, frame.columns, heading)
        widths, styles = zip(*map(_column_style, frame), strict=True)
        for number, (column, width) in enumerate(zip(frame.columns, widths, strict=True)):
            sheet.set_column(number, number, max(width, len(column) + 4))
        sheet.write_frame(frame, [workbook.add_format(style) for style in styles], zone)
        sheet.autofilter(0, 0, frame.height, frame.width - 1)
        sheet.freeze_panes(1, 0)


def _readable_tables(record: RunRecord) -> Frames:
    """Return the work list and the order list of a run, or nothing if it has no plan."""
    if record.ingested is None or record.order_status is None or record.objective is None:
        return {}
    planner, planned = record.run.planner, PlannedCase(record.ingested.case, record.plan)
    return readable_tables(planner.draft_type.from_published(planner, planned, record.objective), record.order_status)


def _column_style(column: pl.Series) -> tuple[int, dict[str, Any]]:
    """Return the width in characters and the format of a column of a readable sheet."""
    style = {"valign": "top"}
    if column.dtype.is_temporal():
        layout = "ddd d mmm yyyy" if column.dtype == pl.Date else "ddd d mmm yyyy hh:mm"
        return len(layout) + 3, style | {"num_format": layout, "align": "left"}
    if column.dtype.is_numeric():
        return 12, style | {"num_format": "#,##0" if (column == column.round()).all() else "#,##0.00"}
    longest = column.str.len_chars().to_frame().max().item()
    return min(longest + 3, _MAX_TEXT_WIDTH), style | {"num_format": "@", "text_wrap": True, "indent": 1}


def _set_up_printing(sheet: Worksheet, title: str, *, has_headings: bool) -> None:
    """Print a sheet in landscape and one page wide, with its headings and a footer on every page."""
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.hide_gridlines(0)  # which means that they are printed too
    sheet.set_footer(f"&L{title.replace('&', '&&')}&R&A, page &P of &N")
    if has_headings:
        sheet.repeat_rows(0)


def add_sheet(workbook: Workbook, name: str) -> FrameSheet:
    """Add a worksheet in which strings are always written as text, and never as formulas."""
    sheet: FrameSheet = workbook.add_worksheet(name, FrameSheet)
    # Text stays text: an order named =1+1 or {=A1} is no formula.
    sheet.add_write_handler(str, Worksheet.write_string)
    return sheet


def _add_table_sheet(workbook: Workbook, name: str, frame: pl.DataFrame, zone: tzinfo | None) -> None:
    """Add a sheet that has a result table as an Excel table, or a pointer to its Parquet file if it is too long."""
    sheet = add_sheet(workbook, name)
    if frame.height > (_MAX_SCHEDULE_ROWS if name == "schedule" else _MAX_SHEET_ROWS):
        sheet.write(0, 0, f"This table has {frame.height:,} rows. It is in {name}.parquet, beside this file.")
        return
    table_count = sum(len(each.tables) for each in workbook.worksheets())
    sheet.declare_table(frame, f"Frame{table_count}", "Table Style Light 1")
    sheet.write_frame(frame, [_table_format(workbook, dtype) for dtype in frame.dtypes], zone)
    sheet.freeze_panes(1, 0)
    for number, column in enumerate(frame):
        sheet.set_column_pixels(number, number, _table_column_width(column))


def _table_format(workbook: Workbook, dtype: pl.DataType) -> ColumnFormat:
    """Return the format of a table's column. Excel has no time zones, so that of an instant names the zone."""
    layout, _ = _TABLE_COLUMNS.get(dtype.base_type(), ("@", 0))

    def with_zone(name: str) -> Format:
        return workbook.add_format({"num_format": f'{layout} "{name}"'})

    return with_zone if dtype == pl.Datetime else workbook.add_format({"num_format": layout, "valign": "vcenter"})


def _table_column_width(column: pl.Series) -> int:
    """Return the pixels that a table's column needs. A number that does not fit would be shown as ####."""
    _, least = _TABLE_COLUMNS.get(column.dtype.base_type(), ("@", 0))
    texts = []
    if column.dtype.is_numeric():
        layout = ",.3f" if column.dtype.is_float() else "d"
        texts = [format(each, layout) for each in (column.min(), column.max()) if each is not None]
    elif column.dtype == pl.String:
        # Letters differ in width, so the text with the most of them need not be the widest.
        texts = sorted(column.drop_nulls().unique(maintain_order=True), key=len)[-20:]
    widths: list[int] = [cell_autofit_width(column.name) + _FILTER_BUTTON, *map(cell_autofit_width, texts)]
    return min(max(least, *widths), _MAX_COLUMN_WIDTH)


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
