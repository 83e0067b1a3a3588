"""The board's own records, in SQLite or PostgreSQL. A change is on disk before it is acknowledged."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, MetaData, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from phosplan.models.core.errors import PhosplanError, UsageError

FILE = "board.sqlite"
_LOCK = 0x70686F73


class Database:
    def __init__(self, out: Path, url: str | None) -> None:
        address = _address(out, url)
        self._is_sqlite = address.get_backend_name() == "sqlite"
        self._engine = create_engine(address, pool_pre_ping=True, pool_size=10, max_overflow=40, hide_parameters=True)
        if self._is_sqlite:
            event.listen(self._engine, "connect", _prepare_sqlite)
        tables = MetaData()
        try:
            with self.writing() as connection:
                config = Config(attributes={"connection": connection})
                config.set_main_option(
                    "script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%")
                )
                command.upgrade(config, "head")
                tables.reflect(connection, only=lambda name, _: name.startswith("board_"))
        except DBAPIError as error:
            raise PhosplanError(f"The board's database {address} cannot be opened: {error.orig}") from None
        except CommandError:
            raise PhosplanError(f"The board's database {address} is of a later phosplan. Upgrade phosplan.") from None
        names = ("users", "sessions", "attempts", "tokens", "drafts", "log")
        self.users, self.sessions, self.attempts, self.tokens, self.drafts, self.log = (
            tables.tables[f"board_{name}"] for name in names
        )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One writer at a time, across processes. Each takes milliseconds, and none can act on what another changes."""
        with self._engine.begin() as connection:
            connection.execute(text("BEGIN IMMEDIATE" if self._is_sqlite else f"SELECT pg_advisory_xact_lock({_LOCK})"))
            yield connection

    def record(self, connection: Connection, user: str, action: str, planner: str = "", detail: str = "") -> None:
        """In the transaction of the change itself."""
        connection.execute(
            self.log.insert().values(time=time.time(), user=user, action=action, planner=planner, detail=detail)
        )

    def close(self) -> None:
        self._engine.dispose()


def _address(out: Path, url: str | None) -> URL:
    if url is None:
        out.mkdir(parents=True, exist_ok=True)
        # The output folder is shared with BI, and this file holds the hashes of passwords.
        (out / FILE).touch(0o600)
        return URL.create("sqlite", database=str(out / FILE))
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        address = URL.create("")
    if address.drivername not in ("sqlite", "postgresql", "postgres"):
        raise UsageError("The board's database is a URL like postgresql://user@host/name or sqlite:///file.")
    return address if address.drivername == "sqlite" else address.set(drivername="postgresql+psycopg")


def _prepare_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None
    for pragma in ("busy_timeout = 30000", "journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
