"""Puts a case into a database, with the types that an ERP would give it."""

from datetime import datetime

import polars as pl

from phosplan.models.core.tables import settings_frame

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
