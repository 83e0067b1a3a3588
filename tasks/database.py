"""Connections to DuckDB."""

from pathlib import Path

import duckdb

from phosplan import sql

INPUTS_FILE = "inputs.duckdb"


def connect(file: Path | None = None, *, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """To a run's file, or to memory. It never downloads an extension."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
    if file is not None:
        # With the default block size, fifty small tables take over 10 MB in every run.
        option = "READ_ONLY" if read_only else "BLOCK_SIZE 16384"
        connection.execute(f"ATTACH {sql.literal(str(file))} AS inputs ({option}); USE inputs")
    return connection
