"""One read-only transaction in each kind of database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

import duckdb

from phosplan.tasks.database import connect
from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import limits
from phosplan.tasks.reading.grids import Grid, from_frame, from_rows
from phosplan.tasks.reading.urls import Address

_LASTING = ("authentication failed", "no password supplied", "does not exist", "pg_hba.conf", "permission denied")
_CONNECT_SECONDS = 10
_QUERY_SECONDS = 600


class Passing(Exception):
    """A failure that may be gone in a moment."""


class Snapshot(Protocol):
    def tables(self) -> list[str]: ...

    def read(self, query: str) -> Grid: ...


def _failure(error: Exception, *, passing: bool) -> Exception:
    cause = " ".join(str(error).split())
    advice = "Check the URL, the login, and the mapping's query."
    return Passing(cause) if passing else UnreadableError(f"The database could not be read ({cause}).", advice)


def _grid(cursor: Any) -> Grid:
    names = [column[0] for column in cursor.description or ()]
    return Grid(from_rows(enumerate(chain([names], cursor))))


def _file(address: Address) -> Path:
    if not Path(address.rest).is_file():
        raise UnreadableError("There is no database file at this path.", "Correct the path.")
    return Path(address.rest)


class _Sqlite:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def tables(self) -> list[str]:
        with _sqlite_errors():
            found = self._connection.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
            return [name for (name,) in found]

    def read(self, query: str) -> Grid:
        with _sqlite_errors():
            return _grid(self._connection.execute(query))


@contextmanager
def _sqlite_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        raise _failure(error, passing=name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))) from None


@contextmanager
def sqlite(address: Address) -> Iterator[Snapshot]:
    uri = f"{_file(address).as_uri()}?mode=ro"
    with _sqlite_errors(), closing(sqlite3.connect(uri, uri=True, timeout=1, isolation_level=None)) as connection:
        connection.execute("BEGIN")
        yield _Sqlite(connection)


class _DuckDB:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    def tables(self) -> list[str]:
        return [name for (name,) in self._connection.execute("SHOW TABLES").fetchall()]

    def read(self, query: str) -> Grid:
        try:
            relation = self._connection.sql(query)
            if relation is None:
                raise UnreadableError("This query gives no table.", "Write a SELECT.")
            # Polars takes no intervals.
            columns = (
                f"#{n}::VARCHAR" if str(kind) == "INTERVAL" else f"#{n}" for n, kind in enumerate(relation.types, 1)
            )
            frame = (
                relation.select(", ".join(f"{each} AS c{n}" for n, each in enumerate(columns)))
                .limit(limits.MOST_ROWS + 1)
                .pl()
            )
            return from_frame(frame, relation.columns)
        except duckdb.Error as error:
            raise _failure(error, passing=False) from None


@contextmanager
def duck(address: Address) -> Iterator[Snapshot]:
    """The file's lock keeps every writer out until it is closed."""
    try:
        with connect(_file(address), read_only=True) as connection:
            yield _DuckDB(connection)
    except duckdb.Error as error:
        raise _failure(error, passing="set lock" in str(error)) from None


class _Postgres:
    def __init__(self, connection: Any) -> None:
        self._connection = connection

    def tables(self) -> list[str]:
        found = self._connection.execute(
            "SELECT relname FROM pg_class WHERE relkind IN ('r', 'v', 'm', 'p', 'f') AND pg_table_is_visible(oid)"
            " AND relnamespace != 'pg_catalog'::regnamespace"
        )
        return [name for (name,) in found]

    def read(self, query: str) -> Grid:
        # The savepoint keeps the snapshot for the other tables if this one fails. A named cursor streams.
        with _postgres_errors(), self._connection.transaction(), self._connection.cursor("phosplan") as cursor:
            cursor.itersize = 20_000
            return _grid(cursor.execute(query))


@contextmanager
def _postgres_errors() -> Iterator[None]:
    import psycopg

    try:
        yield
    except psycopg.Error as error:
        lasting = isinstance(error, psycopg.errors.QueryCanceled) or any(words in str(error) for words in _LASTING)
        raise _failure(error, passing=isinstance(error, psycopg.OperationalError) and not lasting) from None


@contextmanager
def postgres(address: Address) -> Iterator[Snapshot]:
    import psycopg
    from psycopg.types.string import TextLoader

    login: dict[str, Any] = {"password": address.password, "connect_timeout": _CONNECT_SECONDS}
    with _postgres_errors(), closing(psycopg.connect(address.url, client_encoding="utf8", **login)) as connection:
        connection.isolation_level, connection.read_only = psycopg.IsolationLevel.REPEATABLE_READ, True
        # Python's types have no 24:00 and no infinity.
        for kind in ("date", "time", "timestamp", "timestamptz"):
            connection.adapters.register_loader(kind, TextLoader)
        connection.execute(f"SET LOCAL datestyle = ISO; SET LOCAL statement_timeout = '{_QUERY_SECONDS}s'")
        yield _Postgres(connection)


DRIVERS = {"sqlite": sqlite, "duckdb": duck, "postgresql": postgres}
