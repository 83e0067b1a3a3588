"""Opens one writing transaction in SQLite or PostgreSQL, and hides how their SQL differs."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.reading.urls import DatabaseAddress

_CONNECT_SECONDS, _LOCK_SECONDS, _STATEMENT_SECONDS = 10, 30, 600
# The numbers by which PostgreSQL knows its types date, time, timestamp and timestamptz.
_TIME_TYPES = (1082, 1083, 1114, 1184)


@dataclass(frozen=True)
class Transaction:
    """An open transaction. A statement marks each of its parameters with `marker`."""

    cursor: Any
    marker: str
    row_id: tuple[str, ...]  # the hidden columns that tell a table's rows apart while it is locked
    quotation_mark: str
    lock_statement: str | None = None

    def quote(self, name: str) -> str:
        """Return a name as SQL writes it."""
        quoted = self.quotation_mark + name.replace(self.quotation_mark, 2 * self.quotation_mark) + self.quotation_mark
        return quoted.replace("%", "%%") if "%" in self.marker else quoted

    def run(self, statement: str, parameters: Sequence[object] = ()) -> list[tuple[Any, ...]]:
        """Run a statement, and return its rows if it has any."""
        self.cursor.execute(statement, parameters)
        return list(self.cursor.fetchall()) if self.cursor.description else []

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """Add rows to a table. The names are quoted already."""
        markers = ", ".join([self.marker] * len(columns))
        self.cursor.executemany(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({markers})", rows)

    def delete(self, table: str, row_ids: Sequence[Sequence[object]]) -> None:
        """Remove rows from a table, by their values of `row_id`."""
        condition = " AND ".join(f"{name} = {self.marker}" for name in self.row_id)
        self.cursor.executemany(f"DELETE FROM {table} WHERE {condition}", row_ids)

    def lock(self, table: str) -> None:
        """Keep other writers out of a table, so that the ERP cannot take up a row that is about to be removed."""
        if self.lock_statement:
            self.run(self.lock_statement.format(table))

    def find_time_columns(self, table: str, columns: Sequence[str]) -> list[bool]:
        """Return for each column whether it has a type for dates or times, which in SQLite none has."""
        self.run(f"SELECT {', '.join(columns)} FROM {table} LIMIT 0")
        return [column[1] in _TIME_TYPES for column in self.cursor.description]


def open_transaction(address: DatabaseAddress, *, commit: bool) -> AbstractContextManager[Transaction]:
    """Open a transaction. It is committed at the end if `commit` is set and nothing has failed."""
    return (_open_sqlite if address.kind == "sqlite" else _open_postgres)(address, commit)


@contextmanager
def _open_sqlite(address: DatabaseAddress, commit: bool) -> Iterator[Transaction]:
    uri = f"{Path(address.location).as_uri()}?mode=rw"
    with (
        _translate_errors(address, sqlite3.Error),
        closing(sqlite3.connect(uri, uri=True, timeout=_LOCK_SECONDS, isolation_level=None)) as connection,
    ):
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("BEGIN IMMEDIATE" if commit else "BEGIN")
        # In double quotation marks, SQLite would take the name of a missing column for a text.
        yield Transaction(connection.cursor(), "?", ("_rowid_",), "`")
        connection.execute("COMMIT" if commit else "ROLLBACK")


@contextmanager
def _open_postgres(address: DatabaseAddress, commit: bool) -> Iterator[Transaction]:
    import psycopg

    login: dict[str, Any] = {"password": address.password, "connect_timeout": _CONNECT_SECONDS}
    with (
        _translate_errors(address, psycopg.Error),
        closing(psycopg.connect(address.url, client_encoding="utf8", prepare_threshold=None, **login)) as connection,
    ):
        connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
        connection.execute(
            f"SET LOCAL datestyle = ISO; SET LOCAL lock_timeout = '{_LOCK_SECONDS}s';"
            f" SET LOCAL statement_timeout = '{_STATEMENT_SECONDS}s'"
        )
        lock = "LOCK TABLE {} IN SHARE ROW EXCLUSIVE MODE" if commit else None
        yield Transaction(connection.cursor(), "%s", ("tableoid", "ctid"), '"', lock)
        connection.commit() if commit else connection.rollback()


@contextmanager
def _translate_errors(address: DatabaseAddress, kind: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kind as error:
        cause = " ".join(str(error).partition("\nLINE ")[0].split())
        raise PhosplanError(f"The release to {address.label} has failed ({cause}). It is safe to repeat.") from None
