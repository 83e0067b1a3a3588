"""Writes a run's results as an Excel workbook: a summary, a sheet for each table, and two sheets for people to read."""

import io
from collections.abc import Callable
from datetime import UTC, datetime, tzinfo
from functools import cache
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.tables import Frames
from phosplan.tasks.record import RunRecord
from phosplan.tasks.report.readable_tables import readable_tables
from phosplan.tasks.report.wording import objective_label, solver_line

# A longer table would take longer to write than the plan to make, and is for BI tools.
_MAX_SHEET_ROWS = 25_000
_MAX_ALERTS = 20
# The most characters in a line of a readable sheet's cell. Longer text is wrapped.
_MAX_TEXT_WIDTH = 70
_A4 = 9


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
                dtype_formats={pl.Float64: "#,##0.00#", pl.Int64: "0", pl.Date: "yyyy-mm-dd", pl.String: "@"},
                table_style="Table Style Light 1",
                freeze_panes=(1, 0),
                autofit=True,
            )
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
        local = frame.with_columns(pl.col(pl.Datetime).dt.convert_time_zone(str(zone)).dt.replace_time_zone(None))
        for number, column in enumerate(local):
            width, style = _column_style(column)
            sheet.set_column(number, number, max(width, len(column.name) + 4))
            sheet.write_column(1, number, column.to_list(), workbook.add_format(style))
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
    longest = max(map(len, column.drop_nulls()))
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
