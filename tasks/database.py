"""Opens connections to DuckDB."""

from pathlib import Path

import duckdb

from phosplan import sql

INPUTS_FILE = "inputs.duckdb"  # the file in a run's folder that holds its input tables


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
