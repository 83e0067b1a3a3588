"""Describes for the page how an upload differs from the last export that was planned."""

from datetime import tzinfo
from typing import Any

import polars as pl

from phosplan.board.uploads.review import Review
from phosplan.models.core.service import BEST_EFFORT
from phosplan.models.core.tables import READER_SETTINGS, SETTINGS_TABLE, Table
from phosplan.tasks.export_changes import TableChanges, compare_tables, read_stored_export
from phosplan.tasks.reading.grids import as_text
from phosplan.tasks.report.wording import format_instants
from phosplan.tasks.stored_runs import StoredRun

_LISTED_ROWS = 100  # of each kind, for each table
# These say how an export is read or planned, and nothing about the plant.
_UNCOMPARED_SETTINGS = {each.name for each in (BEST_EFFORT, *READER_SETTINGS)}


def differences_json(review: Review, last: StoredRun) -> dict[str, Any]:
    """Return each table's rows that are new, gone and changed since the export that the run `last` has read."""
    stored, tables = read_stored_export(last), []
    for name, loaded in review.tables.items():
        table, before, after = loaded.table, stored.tables[name], loaded.typed.drop("_row")
        if name == SETTINGS_TABLE.name:
            table, before, after = SETTINGS_TABLE, *(_list_settings(each, loaded.zone) for each in (before, after))
        if before.height or after.height:
            tables.append(_table_json(compare_tables(table, before, after), loaded.zone) | {"total": after.height})
    return {"since": round(1000 * last.finished_at.timestamp()), "is_exact": stored.is_exact, "tables": tables}


def _list_settings(row: pl.DataFrame, zone: tzinfo) -> pl.DataFrame:
    (texts,) = _as_texts(row, zone)
    pairs = zip(row.columns, texts, strict=True)
    return SETTINGS_TABLE.frame(
        [{"name": name, "value": text} for name, text in pairs if name not in _UNCOMPARED_SETTINGS]
    )


def _table_json(changes: TableChanges, zone: tzinfo) -> dict[str, Any]:
    parts = {"new": changes.new, "gone": changes.gone, "changed": changes.after}
    columns = _shown_columns(changes.table, pl.concat([*parts.values(), changes.before]))
    texts = {kind: _as_texts(frame.select(columns), zone) for kind, frame in (parts | {"was": changes.before}).items()}
    rows = [
        {"kind": kind, "texts": row, "was": texts["was"][at] if kind == "changed" else row}
        for kind in parts
        for at, row in enumerate(texts[kind])
    ]
    counts = {kind: frame.height for kind, frame in parts.items()}
    return {"table": changes.table.name, "columns": columns, "rows": rows} | counts


def _shown_columns(table: Table, rows: pl.DataFrame) -> list[str]:
    """Leave out the optional columns in which these rows have nothing but the default."""
    blank = table.blank_row
    return [
        each.name for each in table.columns if each.needs_value or set(rows[each.name].unique()) - {blank[each.name]}
    ]


def _as_texts(frame: pl.DataFrame, zone: tzinfo) -> list[list[str]]:
    return [[*map(as_text, row)] for row in format_instants(frame.head(_LISTED_ROWS), zone).rows()]
