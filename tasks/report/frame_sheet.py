"""Writes the rows of a frame to a worksheet, a whole column at a time.

XlsxWriter keeps and writes each cell by itself, which takes seconds for a plan's tables. Here it still writes the
headings, the formats and the file, and Polars makes the XML of the cells. This is the only code that uses XlsxWriter's
private members, and tests/tasks/test_frame_sheet.py compares its result with XlsxWriter's own.
"""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from typing import TypeAlias

import numpy as np
import polars as pl
from xlsxwriter.format import Format
from xlsxwriter.utility import xl_col_to_name, xl_range
from xlsxwriter.worksheet import Worksheet

# A column's format, or a function that gives it for an instant from the name of its time zone, such as CEST.
ColumnFormat: TypeAlias = Format | Callable[[str], Format]

_MICROSECONDS_A_DAY = 86_400_000_000
_DAYS_BEFORE_1970 = 25_569  # as Excel counts them
_MAX_TEXT_BYTES = 2 * 32_767  # in UTF-16


class FrameSheet(Worksheet):  # type: ignore[misc]
    """A worksheet that has a frame's rows under one row of headings. Text is always text, and never a formula."""

    _frame_xml = ""

    def declare_table(self, frame: pl.DataFrame, name: str, style: str) -> None:
        """Write a frame's headings, and make them and its rows an Excel table."""
        columns = [{"header": heading} for heading in frame.columns]
        # XlsxWriter would note every cell of a table to find overlaps, so the table gets its full length afterwards.
        self.add_table(0, 0, 1, frame.width - 1, {"name": name, "style": style, "columns": columns})
        cells = xl_range(0, 0, max(frame.height, 1), frame.width - 1)
        self.tables[-1] |= {"range": cells, "autofilter": cells}

    def write_frame(self, frame: pl.DataFrame, formats: Sequence[ColumnFormat], zone: tzinfo | None) -> None:
        """Write all rows from the second on, with a format for each column, and with instants as times in `zone`."""
        if frame.is_empty():
            return
        row = pl.int_range(2, frame.height + 2, eager=True).cast(pl.String)
        parts = [pl.lit('<row r="'), pl.lit(row), pl.lit('">')]
        for number, (column, column_format) in enumerate(zip(frame, formats, strict=True)):
            values, styles = self._values_and_styles(column, column_format, zone)
            parts += [pl.lit(f'<c r="{xl_col_to_name(number)}'), pl.lit(row), pl.lit('" s="'), styles]
            parts.append(self._cell_end(values).fill_null('"/>'))
        self._frame_xml = pl.select(pl.concat_str(*parts, pl.lit("</row>")).str.join("")).item()
        self._check_dimensions(frame.height, frame.width - 1)

    def _values_and_styles(
        self, column: pl.Series, column_format: ColumnFormat, zone: tzinfo | None
    ) -> tuple[pl.Series, pl.Expr]:
        """Return a column with its dates and times as Excel's numbers, and the number of each cell's format."""

        @cache
        def style_for(zone_name: str) -> str:
            cell_format = column_format(zone_name) if callable(column_format) else column_format
            return str(cell_format._get_xf_index())

        if column.dtype == pl.Datetime:
            return _on_local_clock(column, zone, style_for)
        if column.dtype == pl.Date:
            column = column.dt.epoch("d") + _DAYS_BEFORE_1970
        elif column.dtype == pl.Time:
            column = column.cast(pl.Int64) / (1000 * _MICROSECONDS_A_DAY)
        return column, pl.lit(style_for(""))

    def _cell_end(self, values: pl.Series) -> pl.Expr:
        """Return each cell's XML from its type on, or null for an empty one."""
        if values.dtype == pl.Boolean:
            return pl.format('" t="b"><v>{}</v></c>', pl.lit(values).cast(pl.Int8))
        if values.dtype.is_numeric():
            number = pl.format('"><v>{}</v></c>', pl.lit(values).cast(pl.String).str.strip_suffix(".0"))
            return pl.when(~pl.lit(values).is_finite()).then(pl.lit('" t="e"><v>#NUM!</v></c>')).otherwise(number)
        texts = values.cast(pl.String)
        distinct = texts.drop_nulls().unique(maintain_order=True)
        indexes = [self.str_table._get_shared_string_index(_cut_text(each)) for each in distinct]
        numbers = pl.Series(indexes, dtype=pl.Int64)
        return pl.format('" t="s"><v>{}</v></c>', pl.lit(texts).replace_strict(distinct, numbers, default=None))

    def _write_rows(self) -> None:
        super()._write_rows()
        self.fh.write(self._frame_xml)


def _on_local_clock(
    instants: pl.Series, zone: tzinfo | None, style_for: Callable[[str], str]
) -> tuple[pl.Series, pl.Expr]:
    """Return instants as Excel's days on the clocks of `zone`, and for each the style of the zone's name then."""
    microseconds = instants.dt.epoch("us")
    seconds, positions = np.unique(microseconds.fill_null(0).to_numpy() // 1_000_000, return_inverse=True)
    # Python's rules for time zones are used, as everywhere else, since those of Polars may be older.
    moments = [datetime.fromtimestamp(each, zone or UTC) for each in seconds.tolist()]
    offsets = np.array([(moment.utcoffset() or timedelta()) // timedelta.resolution for moment in moments])
    styles = pl.Series([style_for(moment.tzname() or "") for moment in moments]).gather(positions)
    return (microseconds + pl.Series(offsets[positions])) / _MICROSECONDS_A_DAY + _DAYS_BEFORE_1970, pl.lit(styles)


def _cut_text(text: str) -> str:
    """Return as much of a text as a cell can hold."""
    if 4 * len(text) <= _MAX_TEXT_BYTES:
        return text
    return text.encode("utf-16-le")[:_MAX_TEXT_BYTES].decode("utf-16-le", "ignore")
