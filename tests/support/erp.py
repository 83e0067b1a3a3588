"""Puts a case into a database, with the types that an ERP would give it, and reads one exported table."""

from datetime import datetime

import polars as pl

from phosplan.models.core.tables import SETTINGS_TABLE, Table, settings_frame
from phosplan.models.registry import get_planner
from phosplan.tasks.ingest import refuse_secret_lookup
from phosplan.tasks.reading.case import read_case
from phosplan.tasks.values.tables import type_tables

LINES = get_planner("lines")
MOVEMENTS = next(table for table in LINES.inputs if table.name == "movements")
_TYPES = {pl.Float64: "NUMERIC(20, 9)", pl.Int64: "BIGINT", pl.Datetime: "TIMESTAMP", pl.Date: "DATE", pl.Time: "TIME"}


def fill(connection, case, placeholder="?"):
    """Create and fill a database table for each table of the case. `placeholder` is the driver's parameter marker."""
    for name, frame in {"settings": settings_frame(case.settings), **case.tables}.items():
        columns = (
            f'"{column.upper()}" {_TYPES.get(kind.base_type(), "TEXT")}' for column, kind in frame.schema.items()
        )
        connection.execute(f"CREATE TABLE {name} ({', '.join(columns)})")
        for row in frame.rows():
            values = [str(cell.replace(tzinfo=None)) if isinstance(cell, datetime) else cell for cell in row]
            connection.execute(f"INSERT INTO {name} VALUES ({', '.join([placeholder] * frame.width)})", values)


def read_movements(folder, **stated):
    """Read and type only the movements table in a folder, and return its rows and the problems."""
    declared = Table(SETTINGS_TABLE.name, "", LINES.settings)
    raw, problems = read_case(
        folder, declared, [MOVEMENTS], {"horizon_start": "2027-01-01", **stated}, refuse_secret_lookup
    )
    typed, cell_problems = type_tables((declared, MOVEMENTS), raw)
    return typed["movements"]["item_id", "time", "quantity"].rows(), [
        *problems,
        *(problem for *_, problem in cell_problems),
    ]
