"""Opens a read-only snapshot of a SQLite, DuckDB or PostgreSQL database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

import duckdb
import polars as pl

from phosplan import sql
from phosplan.tasks.database import connect
from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import Grid, cells_from_rows, grid_from_frame
from phosplan.tasks.reading.urls import DatabaseAddress

# Phrases in PostgreSQL's connection errors that mean that another attempt would fail too.
_PERMANENT_FAILURES = (
    "authentication failed",
    "no password supplied",
    "does not exist",
    "pg_hba.conf",
    "permission denied",
)
_CONNECT_SECONDS = 10
_QUERY_SECONDS = 600


class TransientError(Exception):
    """A database failure that may be gone on the next attempt, such as a lock or a lost connection."""


class Snapshot(Protocol):
    """A read-only view of a database, in which every query sees the same moment."""

    def table_names(self) -> list[str]:
        """Return the names of the tables and views."""

    def quote(self, name: str) -> str:
        """Return a table's name as the database's SQL writes it."""
        return '"' + name.replace('"', '""') + '"'

    def read(self, query: str) -> Grid:
        """Run a query, and return its result as a grid with the column names in the first row."""


def _translate_error(error: Exception, *, transient: bool) -> Exception:
    """Turn a driver's error into a `TransientError`, which is retried, or an `UnreadableError`, which is not."""
    cause = " ".join(str(error).split())
    advice = "Check the URL, the login, and the mapping's query."
    return TransientError(cause) if transient else UnreadableError(f"The database could not be read ({cause}).", advice)


def _read_cursor(cursor: Any) -> Grid:
    """Fetch an executed cursor's column names and rows into a grid."""
    names = [column[0] for column in cursor.description or ()]
    return Grid(cells_from_rows(enumerate(chain([names], cursor))))


def _existing_file(address: DatabaseAddress) -> Path:
    if not Path(address.location).is_file():
        raise UnreadableError("There is no database file at this path.", "Correct the path.")
    return Path(address.location)


class _SqliteSnapshot(Snapshot):
    """Reads a SQLite file within an open transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def table_names(self) -> list[str]:
        with _translate_sqlite_errors():
            found = self._connection.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
            return [name for (name,) in found]

    def read(self, query: str) -> Grid:
        with _translate_sqlite_errors():
            return _read_cursor(self._connection.execute(query))


@contextmanager
def _translate_sqlite_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        raise _translate_error(error, transient=name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))) from None


@contextmanager
def open_sqlite(address: DatabaseAddress) -> Iterator[Snapshot]:
    """Open a SQLite file read-only, and yield a snapshot of it."""
    uri = f"{_existing_file(address).as_uri()}?mode=ro"
    with (
        _translate_sqlite_errors(),
        closing(sqlite3.connect(uri, uri=True, timeout=1, isolation_level=None)) as connection,
    ):
        connection.execute("BEGIN")
        yield _SqliteSnapshot(connection)


class _DuckDBSnapshot(Snapshot):
    """Reads a DuckDB file through an open read-only connection."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, file: Path) -> None:
        self._connection, self._file = connection, file

    def table_names(self) -> list[str]:
        return [name for (name,) in self._connection.execute("SHOW TABLES").fetchall()]

    def read(self, query: str) -> Grid:
        try:
            try:
                return _read_relation(self._connection.sql(query))
            except (duckdb.BinderException, duckdb.CatalogException):
                return self._read_under_own_name(query)
        except duckdb.Error as error:
            raise _translate_error(error, transient=False) from None

    def _read_under_own_name(self, query: str) -> Grid:
        """Run a query with the file's name as the catalogue's, which a view may use, as in erp.main.orders.

        This is only the second attempt, since it makes erp.orders ambiguous if erp.duckdb has a schema erp.
        """
        with connect() as connection:
            connection.execute(f"ATTACH {sql.literal(str(self._file))} (READ_ONLY)")
            ((name,),) = connection.execute("SELECT database_name FROM duckdb_databases() WHERE readonly").fetchall()
            connection.execute(f"USE {self.quote(name)}.main")
            return _read_relation(connection.sql(query))


def _read_relation(relation: duckdb.DuckDBPyRelation | None) -> Grid:
    if relation is None:
        raise UnreadableError("This query gives no table.", "Write a SELECT.")
    return grid_from_frame(fetch_frame(relation), relation.columns)


def fetch_frame(relation: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """Fetch a DuckDB result, up to one row over the limit. The columns are named by their places."""
    # Polars cannot import DuckDB's intervals, and its times have no 24:00.
    casts = ("::VARCHAR" * (str(kind) in ("INTERVAL", "TIME", "TIME_NS")) for kind in relation.types)
    columns = ", ".join(f"#{n}{cast} AS c{n}" for n, cast in enumerate(casts, 1))
    return pl.DataFrame(relation.select(columns).limit(read_limits.MAX_ROWS + 1).pl())


@contextmanager
def open_duckdb(address: DatabaseAddress) -> Iterator[Snapshot]:
    """Open a DuckDB file read-only, and yield a snapshot of it. The file's lock keeps writers out meanwhile."""
    try:
        with connect(_existing_file(address), read_only=True) as connection:
            yield _DuckDBSnapshot(connection, Path(address.location))
    except duckdb.Error as error:
        raise _translate_error(error, transient="set lock" in str(error)) from None


class _PostgresSnapshot(Snapshot):
    """Reads a PostgreSQL database within an open repeatable-read transaction."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection

    def table_names(self) -> list[str]:
        found = self._connection.execute(
            "SELECT relname FROM pg_class WHERE relkind IN ('r', 'v', 'm', 'p', 'f') AND pg_table_is_visible(oid)"
            " AND relnamespace != 'pg_catalog'::regnamespace"
        )
        return [name for (name,) in found]

    def read(self, query: str) -> Grid:
        # The savepoint keeps the snapshot for the other tables if this one fails. A named cursor streams.
        with (
            _translate_postgres_errors(),
            self._connection.transaction(),
            self._connection.cursor("phosplan") as cursor,
        ):
            cursor.itersize = 20_000
            return _read_cursor(cursor.execute(query))


@contextmanager
def _translate_postgres_errors() -> Iterator[None]:
    import psycopg

    try:
        yield
    except psycopg.Error as error:
        cancelled = isinstance(error, psycopg.errors.QueryCanceled)
        permanent = cancelled or any(words in str(error) for words in _PERMANENT_FAILURES)
        raise _translate_error(error, transient=isinstance(error, psycopg.OperationalError) and not permanent) from None


@contextmanager
def open_postgres(address: DatabaseAddress) -> Iterator[Snapshot]:
    """Connect to PostgreSQL, and yield a snapshot in a read-only, repeatable-read transaction."""
    import psycopg
    from psycopg.types.string import TextLoader

    login: dict[str, Any] = {"password": address.password, "connect_timeout": _CONNECT_SECONDS}
    with (
        _translate_postgres_errors(),
        closing(psycopg.connect(address.url, client_encoding="utf8", **login)) as connection,
    ):
        connection.isolation_level, connection.read_only = psycopg.IsolationLevel.REPEATABLE_READ, True
        # Load dates and times as text, since Python's types have no 24:00 and no infinity.
        for kind in ("date", "time", "timestamp", "timestamptz"):
            connection.adapters.register_loader(kind, TextLoader)
        connection.execute(f"SET LOCAL datestyle = ISO; SET LOCAL statement_timeout = '{_QUERY_SECONDS}s'")
        yield _PostgresSnapshot(connection)


# The function that opens each kind of database, by `DatabaseAddress.kind`.
DRIVERS = {"sqlite": open_sqlite, "duckdb": open_duckdb, "postgresql": open_postgres}
