"""Writes a release as CSV files and workbooks, which replace those of the release before: all of them, or none."""

import csv
import io
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from secrets import token_hex

from xlsxwriter import Workbook

from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.releasing.mapping import WORKBOOK_SUFFIX, OutboundSettings
from phosplan.tasks.releasing.records import TableOutcome
from phosplan.tasks.releasing.rows import SiteColumn, SiteTable
from phosplan.tasks.report.workbook import add_sheet

_FORMULA_START = re.compile(r"\s*[=+\-@]")
# Excel's limits on the rows of a sheet, and on a text within a formula.
_MAX_SHEET_ROWS, _MAX_FORMULA_TEXT = 1_048_575, 255


def release_to_files(
    folder: Path, tables: Sequence[SiteTable], settings: OutboundSettings, *, dry_run: bool
) -> list[TableOutcome]:
    """Write each table to its file in the folder. Tables that name the same workbook become its sheets."""
    if not folder.is_dir():
        # It is not made here, since it may be a share that is not mounted.
        raise PhosplanError(f"There is no folder {folder}. Make it, or correct the mapping's target.")
    by_file = defaultdict(list)
    for table in tables:
        by_file[folder / table.mapping.to].append(table)
    contents = {
        file: _render_workbook(own) if file.suffix.lower() == WORKBOOK_SUFFIX else _render_csv(own[0], settings)
        for file, own in by_file.items()
    }
    if not dry_run:
        try:
            _replace_files(contents)
        except OSError as error:
            raise PhosplanError(f"The files in {folder} cannot be replaced: {error}.") from None
    return [TableOutcome(table.name, table.mapping.to, len(table.released)) for table in tables]


def _replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file under a hidden name, and only then rename each. If a rename fails, undo those before it."""
    with ExitStack() as cleanup:

        def hidden_beside(file: Path) -> Path:
            hidden = file.with_name(f".phosplan-{token_hex(6)}.part")
            cleanup.callback(hidden.unlink, missing_ok=True)
            return hidden

        new = {file: hidden_beside(file) for file in contents}
        old = {file: shutil.copy2(file, hidden_beside(file)) for file in contents if file.exists()}
        for file, content in contents.items():
            with new[file].open("xb") as stream:
                if file in old:
                    _copy_access(file, new[file])
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        with ExitStack() as undo:
            for file in contents:
                new[file].replace(file)
                undo.callback(os.replace, old[file], file) if file in old else undo.callback(file.unlink)
            undo.pop_all()


def _copy_access(old: Path, new: Path) -> None:
    """Give a file the group and the mode of the one that it replaces, so that the same accounts can read it."""
    with suppress(OSError, AttributeError):  # only a member may give a file to a group, and Windows has no groups
        os.chown(new, -1, old.stat().st_gid)
    with suppress(OSError):  # some shares have no modes
        shutil.copymode(old, new)


def _render_csv(table: SiteTable, settings: OutboundSettings) -> bytes:
    text = io.StringIO()
    usual_delimiter = "\t" if table.mapping.to.lower().endswith(".tsv") else ","
    writer = csv.writer(text, delimiter=settings.delimiter or usual_delimiter)
    writer.writerow(column.heading for column in table.columns)
    for row in table.released:
        writer.writerow(_csv_field(value, column, settings) for value, column in zip(row, table.columns, strict=True))
    try:
        return text.getvalue().encode(settings.encoding)
    except UnicodeEncodeError as error:
        raise PhosplanError(
            f"{table.mapping.to} would hold {error.object[error.start : error.end]!r}, which the encoding "
            f"{settings.encoding} does not have. Choose another encoding, or give that value a code."
        ) from None


def _csv_field(value: object, column: SiteColumn, settings: OutboundSettings) -> str:
    if isinstance(value, str):
        return _csv_text(value, column, settings)
    if isinstance(value, date):
        return value.strftime(column.time_format)
    if isinstance(value, float):
        return f"{Decimal(str(value)):f}".replace(".", "," if settings.decimal_mark == "comma" else ".")
    return "" if value is None else str(value).lower()


def _csv_text(text: str, column: SiteColumn, settings: OutboundSettings) -> str:
    """Return a text for the reader that `csv_for` names. CSV has no types, so no one form suits both."""
    if settings.csv_for == "spreadsheet":
        # A formula that is only a quoted text shows that text, and computes nothing.
        fits = len(text) <= _MAX_FORMULA_TEXT and not re.search(r"[\r\n]", text)
        return '="' + text.replace('"', '""') + '"' if fits else f"'{text}"
    if settings.csv_for is None and _FORMULA_START.match(text):
        raise PhosplanError(
            f"The column {column.heading} would hold {text!r}, which a spreadsheet runs as a formula. Release to an "
            '.xlsx file, or say who reads this one, with csv_for = "program" or "spreadsheet" in [settings].'
        )
    return text


def _render_workbook(tables: Sequence[SiteTable]) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        layouts = {str: "@", date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm"}
        styles = {kind: workbook.add_format({"num_format": layout}) for kind, layout in layouts.items()}
        for table in tables:
            if len(rows := table.released) > _MAX_SHEET_ROWS:
                raise PhosplanError(f"{table.name} has {len(rows):,} rows, too many for a sheet. Release it as CSV.")
            sheet = add_sheet(workbook, table.name)
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, [column.heading for column in table.columns], workbook.add_format({"bold": True}))
            for place, column in enumerate(table.columns):
                sheet.set_column(place, place, max(len(column.heading) + 2, 18))
                for number, row in enumerate(rows, 1):
                    value = _cell_value(row[place], column)
                    sheet.write(number, place, value, styles.get(type(value)))
    return file.getvalue()


def _cell_value(value: object, column: SiteColumn) -> object:
    """Return a date or an instant as text if the mapping gives it a format, and else as Excel's own, with no zone."""
    if isinstance(value, date) and column.format:
        return value.strftime(column.format)
    return value.replace(tzinfo=None) if isinstance(value, datetime) else value
