"""Opens connections to DuckDB."""

from pathlib import Path

import duckdb
import polars as pl

from phosplan import sql

INPUTS_FILE = "inputs.duckdb"  # the file in a run's folder that holds its input tables
_SQL_TYPES: dict[pl.DataType, str] = {
    pl.String(): "VARCHAR",
    pl.Float64(): "DOUBLE",
    pl.Int64(): "BIGINT",
    pl.Date(): "DATE",
    pl.Datetime("us", "UTC"): "TIMESTAMPTZ",
    pl.Boolean(): "BOOLEAN",
}


def connect(file: Path | None = None, *, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """Open a DuckDB connection to a file, or to an in-memory database. It works in UTC and downloads no extension."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
    if file is not None:
        # With the default block size, fifty small tables take over 10 MB in every run.
        # The storage version is an old one, since a site's BI tools may bring an older DuckDB.
        option = "READ_ONLY" if read_only else "BLOCK_SIZE 16384, STORAGE_VERSION 'v1.0.0'"
        connection.execute(f"ATTACH {sql.literal(str(file))} AS inputs ({option}); USE inputs")
    return connection


def create_table(connection: duckdb.DuckDBPyConnection, name: str, frame: pl.DataFrame) -> None:
    """Store a frame as a new table. `name` and the frame's column names go into the SQL, so they must be trusted."""
    if frame.is_empty() and all(kind in _SQL_TYPES for kind in frame.dtypes):
        # Most optional tables are empty, and declaring one takes a sixth of the time of handing it over.
        columns = ", ".join(f'"{column}" {_SQL_TYPES[kind]}' for column, kind in frame.schema.items())
        connection.execute(f"CREATE TABLE {name} ({columns})")
    else:
        connection.register("cells", frame.to_arrow())
        connection.execute(f"CREATE TABLE {name} AS FROM cells")
